"""Every column and every setting is accounted for."""

import random
from datetime import date, timedelta

import pandas as pd
import pytest

from migratrix.scales import AGENCY_SCALES
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.store.intake import take_in
from tasks.store.workspace import Workspace
from tests.ingest_support import notes, read, reasons, refusal, values
from tests.unit.tasks.ingest.test_any_bytes import SAMPLES

NOTCHES = AGENCY_SCALES["notch21"].grades[:16]
CURVES = (
    "Date,Book,Tenor,Zero Rate (%)\n2024-03-14,Disc,1Y,5.0\n2024-03-14,Disc,5Y,4.0\n"
    "2024-03-14,3ML,1Y,5.3\n2024-03-14,3ML,2Y,4.9\n"
)
QUOTES = "date,ticker,5Y\n2024-03-14,A,120bp\n2024-03-14,B,80bp\n"
HARMLESS = {
    "Ansprechpartner": lambda r: f"{r.choice('KLMN')}. {r.choice(['Oak', 'Elm', 'Ash', 'Yew'])}",
    "Sitz": lambda r: f"{r.randint(1, 300)} {r.choice(['Mill', 'Quay'])} Road",
    "Comment": lambda r: r.choice(["", "checked", "see the file", "late"]),
    "Huomautus": lambda r: r.choice(["Reviewed by the committee.", "No news since the last call."]),
    "Ref": lambda r: f"x{r.getrandbits(40):x}",
    "Desk": lambda r: "North",
}


def history(r, issuers, offset=0):
    """Rating actions that wander by a notch, on days of their own."""
    rows = []
    for issuer in range(issuers):
        notch, day = 4 + issuer % 4 + offset, date(2010, 1, 1)
        for _ in range(7):
            day += timedelta(r.randint(200, 400))
            rows.append({"issuer": f"i{issuer}", "date": day, "rating": NOTCHES[notch]})
            notch = min(max(notch + r.choice([-1, 0, 1]), 0), 15)
    return pd.DataFrame(rows)


def quotes(r, names, offset=0):
    points = [(n, d, t) for n in range(names) for d in (12, 13, 14) for t in (1, 5)]
    return pd.DataFrame(
        {"ticker": f"N{n}", "date": f"2024-03-{d}", "tenor": f"{t}Y", "spread_bp": spread}
        for n, d, t in points
        for spread in [90 + 10 * t + 20 * offset + r.randint(0, 9)]
    )


def rates(r, days, offset=0):
    return pd.DataFrame(
        {"date": date(2024, 3, 1) + timedelta(d), "tenor": f"{t}Y", "zero rate %": rate}
        for d in range(days)
        for t in (1, 2, 5, 10)
        for rate in [round(3 + offset / 5 + r.random() / 10, 3)]
    )


def bonds(r, count, offset=0):
    return pd.DataFrame(
        {"date": f"2024-03-{d}", "isin": f"X{n}", "maturity": "2030-06-15", "coupon %": 5}
        | {"price": 95 + offset + r.randint(0, 9) / 10}
        for n in range(count)
        for d in (12, 13, 14)
    )


MAKERS = {"ratings": history, "quotes": quotes, "rates": rates, "bonds": bonds}


def same_rows(first, second):
    return first.rows.equals(second.rows)


@pytest.mark.parametrize("kind", SAMPLES)
def test_harmless_columns_change_nothing_in_any_kind_of_file(kind):
    r = random.Random(1)
    header, *rows = SAMPLES[kind].splitlines()
    lines = [",".join([header, *HARMLESS])]
    lines += [",".join([row, *(cell(r) for cell in HARMLESS.values())]) for row in rows]
    assert same_rows(read(kind, "\n".join(lines) + "\n"), read(kind, SAMPLES[kind]))


@pytest.mark.parametrize("size", [1, 3, 30])
@pytest.mark.parametrize("kind", MAKERS)
def test_harmless_columns_change_nothing_in_a_series(kind, size):
    for seed in range(3):
        r = random.Random(seed)
        frame = MAKERS[kind](r, size)
        wider = frame.assign(**{h: [cell(r) for _ in frame.index] for h, cell in HARMLESS.items()})
        plain, more = (read(kind, f.to_csv(index=False)) for f in (frame, wider))
        assert same_rows(plain, more)
        assert '"Sitz"' in notes(more)["columns"].message.partition("harmless")[2]


@pytest.mark.parametrize("size", [1, 3, 30])
@pytest.mark.parametrize("kind", MAKERS)
def test_a_second_series_never_changes_the_first_in_silence(kind, size):
    for seed in range(3):
        r = random.Random(seed)
        first = MAKERS[kind](r, size).assign(Lähde="yksi")
        second = MAKERS[kind](r, size, offset=3).assign(Lähde="kaksi")
        both = pd.concat([first, second]).to_csv(index=False)
        with pytest.raises(InputError, match='column "Lähde": it tells apart'):
            read(kind, both)
    assert same_rows(
        read(kind, both, where={"Lähde": "yksi"}), read(kind, first.to_csv(index=False))
    )


@pytest.mark.parametrize(
    ("kind", "header", "level"), [("quotes", "spread_bp", 120), ("rates", "zero rate %", 3)]
)
@pytest.mark.parametrize("cut", [1, 2, 3])
def test_nor_does_a_second_curve_that_runs_on_where_the_first_ends(kind, header, level, cut):
    frame = pd.DataFrame({"date": "2024-03-14", "tenor": ["1Y", "2Y", "5Y", "10Y"], header: level})
    frame = frame.assign(ticker="A", Lähde=["yksi"] * cut + ["kaksi"] * (4 - cut))
    assert 'column "Lähde": it tells apart' in refusal(kind, frame.to_csv(index=False))


def test_a_second_agency_is_seen_though_each_rates_an_issuer_only_once():
    rows = ["1,2020-01-15,A,x", "1,2020-03-15,BBB,y", "2,2020-02-15,B,y", "2,2020-05-15,BB,x"]
    assert "it tells apart" in refusal("ratings", "\n".join(["id,date,rating,Quelle", *rows]))


def test_a_title_with_two_dates_that_could_be_meant_gives_none():
    text = "Ratings as of 2023-12-31; prices of 2024-03-14\nticker,5Y\nA,120bp\n"
    assert "recognised as the date" in refusal("quotes", text)
    assert values(read("quotes", text.replace("prices of", "printed")), "date") == ["2023-12-31"]


def test_columns_that_follow_the_rating_are_no_series():
    frame = history(random.Random(0), 40)
    place = frame["rating"].map(NOTCHES.index)
    frame["Stufe"], frame["Gruppe"] = place + 1, (place < 6).map({True: "gut", False: "mittel"})
    step = place.groupby(frame["issuer"]).diff()
    frame["Richtung"] = step.map({-1: "hoch", 0: "gleich", 1: "runter"}).fillna("neu")
    assert read("ratings", frame.to_csv(index=False)).rows_kept == len(frame)


def test_a_stray_conflict_is_set_aside_though_a_reference_differs():
    frame = quotes(random.Random(0), 3)
    frame = pd.concat([frame, frame[:1].assign(spread_bp=55)], ignore_index=True)
    reading = read("quotes", frame.assign(Ref=[f"r{i}" for i in frame.index]).to_csv(index=False))
    assert set(reasons(reading).values()) == {"conflicts with another row"}


@pytest.mark.parametrize(
    ("kind", "text", "role"),
    [
        ("ratings", "id,date,rating,Zweit\n1,2020-01-15,A,BBB+\n1,2021-01-15,BB,BB-\n", "rating"),
        ("ratings", "id,date,rating,Valuta\n1,2020-01-15,A,2019-03-01\n", "date"),
        ("quotes", "date,ticker,5Y,Munt\n2024-03-14,A,120bp,EUR\n", "currency"),
        ("quotes", "date,ticker,tenor,spread,Koers\n2024-03-14,A,5Y,120,118.5\n", "spread"),
    ],
)
def test_a_rival_is_known_by_its_values(kind, text, role):
    assert f"so it could be the {role}" in refusal(kind, text)
    assert read(kind, text, ignore=[text.split("\n")[0].split(",")[-1]]).rows_kept


def test_where_keeps_some_rows_and_counts_the_rest():
    assert 'where."Book" = "<choose one>"  # "Disc" or "3ML"' in refusal("rates", CURVES)
    reading = read("rates", CURVES, where={"book": "3m*"})
    assert values(reading, "tenor_years", "value") == [(1, 0.053), (2, 0.049)]
    assert reasons(reading) == {2: "left out by where", 3: "left out by where"}
    assert reading.rows_read == 4
    assert 'holds only "Disc", "3ML"' in refusal("rates", CURVES, where={"2": ["OIS"]})
    assert "must name one of the columns" in refusal("rates", CURVES, where={"Desk": "Disc"})


def test_symbols_apply_to_ratings_and_tenors_but_not_to_ids():
    text = "id,date,rating\n1,2020-01-15,1\n1,2021-01-15,Aus\n"
    reading = read("ratings", text, symbols={"1": "AA", "aus": "D"})
    assert values(reading, "issuer_id", "rating") == [("1", "AA"), ("1", "D")]
    wide = read("quotes", "date,ticker,fünf\n2024-03-14,A,80bp\n", symbols={"fünf": "5Y"})
    assert values(wide, "tenor_years", "spread_bp") == [(5, 80)]


def test_a_table_with_no_header_is_read_by_position():
    text = "2024-03-14|x|A|5Y|120\n2024-03-14|y|B|5Y|80\n"
    assert "header_row = 0" in refusal("quotes", text)
    columns = {"date": 1, "entity": 3, "tenor": 4, "spread": 5}
    reading = read("quotes", text, header_row=0, columns=columns, ignore=[2], units="bp")
    assert values(reading, "entity", "spread_bp") == [("A", 120), ("B", 80)]


def test_a_row_of_whole_numbers_is_not_taken_for_the_header():
    reading = read("default_rates", "Klasse,0.5,1,2\nA,0.1,0.2,0.5\nB,3,7,15\n", units="percent")
    assert values(reading, "horizon_years", "cumulative_pd")[:2] == [(0.5, 0.001), (1, 0.002)]


def test_the_header_is_found_below_a_legend_or_where_the_settings_say():
    text = "Name,Currency\nticker,the name\n\ndate,ticker,x,y,z,5 ans\n2024-03-14,A,,,,120bp\n"
    for options in ({"header_row": 4}, {}):
        reading = read("quotes", text, symbols={"5 ans": "5Y"}, **options)
        assert values(reading, "entity", "spread_bp") == [("A", 120)]
    assert "that line is empty" in refusal("quotes", text, header_row=3)


@pytest.mark.parametrize(
    ("setting", "status"),
    [
        ({"horizon_years": 1}, "info"),
        ({"sheet": "Data"}, "info"),
        ({"ignore": ["Desk"]}, "info"),
        ({"units": {"probability": "percent"}}, "info"),
        ({"date": date(2024, 3, 1)}, "warning"),
        ({"entity": "C"}, "warning"),
        ({"tenor_years": 3}, "warning"),
    ],
)
def test_a_setting_that_is_not_obeyed_is_refused_unless_a_glob_brought_it(setting, status):
    """Then it is a warning wherever the file says something else."""
    own = {"sources": [{"match": "file.csv", **setting}]}
    assert f"[[sources]] sets {next(iter(setting))}" in refusal("quotes", QUOTES, settings=own)
    shared = read("quotes", QUOTES, **setting)
    assert same_rows(shared, read("quotes", QUOTES))
    assert [note.status for note in shared.notes if "was not applied" in note.message] == [status]


def test_a_setting_that_no_file_obeys_is_reported(tmp_path):
    (tmp_path / "inbox/quotes").mkdir(parents=True)
    (tmp_path / "inbox/quotes/eod.csv").write_text(QUOTES)
    sources = [{"match": "*", "currency": "EUR", "panel": True}, {"match": "oed.csv"}]
    settings = Settings.model_validate({"inbox": {"settle_seconds": 0}, "sources": sources})
    assert take_in(Workspace(tmp_path), settings).idle_settings == (
        'panel applies to none of the files of match = "*"',
        'match = "oed.csv" fits no file in the inbox',
    )


def test_a_list_of_holdings_is_dated_by_its_title_or_the_setting():
    text = (
        "isin,currency,price,maturity,coupon (%),Effective Date\n"
        "X1,USD,96.2,2030-06-15,4.1,2020-06-15\nX2,USD,101.4,2033-02-01,5.8,2023-02-01\n"
    )
    assert 'date = "<' in refusal("bonds", text)
    assert values(read("bonds", text, date=date(2024, 3, 14)), "date") == ["2024-03-14"] * 2
    assert values(read("bonds", f"As of 14 Mar 2024\n{text}"), "date") == ["2024-03-14"] * 2
