import pandas as pd
import pytest
from pydantic import ValidationError

from schemas.settings import Settings
from tasks.ingest import reading_options
from tests.ingest_support import notes, read, reasons, refusal, values


def history(*ratings):
    return "id,date,rating\n" + "".join(f"{i},2020-03-04,{r}\n" for i, r in enumerate(ratings))


def snapshots(header="id,date,rating", every="QE", issuers=8):
    days = pd.date_range("2019-01-01", periods=5, freq=every)
    return header + "\n" + "".join(f"{i},{d:%F},BB\n" for i in range(issuers) for d in days)


def test_every_row_is_kept_merged_or_set_aside_with_its_line():
    reading = read(
        "ratings",
        "obligor,date,rating\n007,2020-01-15,A\n007,2020-01-15,A2\n\nNA,2020-01-15,Baa1\n"
        "x,2020-02-30,A\n,2020-01-15,A\nx,2020-01-15,ZZ\nx,2020-01-15,\nx,2020-01-15,P-1\n"
        "x,2020-01-15,Aaa.mx\n007,2020-01-15,B\n",
    )
    assert values(reading, "issuer_id", "rating", "source_line") == [
        ("007", "A", 2),
        ("NA", "BBB+", 5),
        ("007", "B", 12),
    ]
    assert reading.rows_merged == 1
    assert reasons(reading) == {
        6: "unreadable date",
        7: "no issuer id",
        8: "unknown rating symbol",
        9: "no rating",
        10: "short-term rating",
        11: "national-scale rating",
    }
    assert reading.quarantine["faulty"].tolist() == [True] * 4 + [False] * 2
    assert reading.quarantine["text"][0] == "x,2020-02-30,A"


@pytest.mark.parametrize(
    "header",
    [
        "gvkey,datadate,splticrm",
        "Global Company Key,Data Date,S&P Domestic Long Term Issuer Credit Rating",
    ],
)
def test_compustat_is_an_sp_panel_in_which_a_blank_is_a_withdrawal(header):
    reading = read("ratings", f"{header}\n001,20200131,AA\n001,20200229,\n")
    assert values(reading, "agency", "rating", "panel") == [
        ("S&P", "AA", "Compustat"),
        ("S&P", "NR", "Compustat"),
    ]


def test_a_compustat_extract_of_changes_is_not_a_panel():
    days = pd.date_range("2000-01-31", periods=60, freq="ME")
    rows = "".join(f"{i % 7},{day:%F},A\n" for i, day in enumerate(days))
    reading = read("ratings", "gvkey,datadate,splticrm\n" + rows)
    assert set(values(reading, "panel")) == {""}
    assert notes(reading)["panel"].status == "warning"


def test_regular_snapshots_are_a_panel_unless_the_settings_say_not():
    assert "" not in values(read("ratings", snapshots()), "panel")
    assert set(values(read("ratings", snapshots(), panel=False), "panel")) == {""}
    assert set(values(read("ratings", snapshots(issuers=2)), "panel")) == {""}
    assert "" not in values(read("ratings", snapshots(issuers=2), panel=True), "panel")


def test_agencies_have_one_name_and_their_own_default_symbols():
    reading = read(
        "ratings",
        "id,agency,date,rating\n1,Moody's Investors Service,2012-03-02,C\n"
        "1,Standard & Poor's,2012-03-02,C\n1,FITCH RATINGS,2012-03-02,WD\n1,KBRA,2012-03-02,B\n",
        settings={"ratings": {"default_symbols": {"Moodys": ["C"]}}},
    )
    assert values(reading, "agency", "rating") == [
        ("Moody's", "D"),
        ("S&P", "C"),
        ("Fitch", "NR"),
        ("KBRA", "B"),
    ]


def test_on_an_own_scale_d_may_be_the_fourth_grade():
    text = history("A", "d", "E", "X", "W")
    own = {"scale": list("ABCDE"), "default_symbols": ["X"], "withdrawal_symbols": ["W"]}
    reading = read("ratings", text, settings={"ratings": own})
    assert values(reading, "rating") == ["A", "grade D", "E", "D", "NR"]
    assert reading.rows["own_scale"].all()
    assert "ratings.scale" in refusal("ratings", history(*"ABCDE"))
    assert "Is D default" in refusal("ratings", history(*"ABCD"))
    assert values(read("ratings", history(*"ABCD"), agency="S&P"), "rating") == [*"ABCD"]


def test_numbered_grades_need_a_scale():
    assert "scale = " in refusal("ratings", history(1, 2, 3))
    own = {"scale": [1, 2], "default_symbols": [3]}
    reading = read("ratings", history(1, "2.0", 3), settings={"ratings": own})
    assert values(reading, "rating") == ["1", "2", "D"]


def test_a_grade_cannot_be_both_live_and_default():
    with pytest.raises(ValidationError, match="live grades only"):
        Settings.model_validate({"ratings": {"scale": [1, 2], "default_symbols": [2]}})


def test_two_rating_columns_are_a_question_that_sources_answers():
    text = "id,date,S&P Rating,Moody's Rating,Previous Rating\n1,2020-03-04,A,Baa1,AA\n"
    assert '"<choose one>"  # "S&P Rating" or "Moody\'s Rating"' in refusal("ratings", text)
    reading = read("ratings", text, columns={"rating": "Moody's Rating"})
    assert values(reading, "agency", "rating") == [("Moody's", "BBB+")]
    assert "Did you mean rating?" in refusal("ratings", text, columns={"ratng": "x"})


def test_splits_are_alphabetical_and_known_at_is_kept():
    text = "id,date,rating,Sector,Region,known_at\n1,2020-03-04,A,Oil;Gas,NA,2020-04-01\n"
    settings = {"ratings": {"segment_by": ["sector", "region"]}}
    assert values(read("ratings", text, settings=settings), "splits", "known_at") == [
        ("region=NA;sector=Oil,Gas", "2020-04-01")
    ]
    assert "columns.region" in refusal("ratings", history("A"), settings=settings)


def test_a_17g7_export_gives_one_long_term_series_for_each_obligor():
    rows = [
        "B1,2015-01-05,NW,Organization,LT Corporate Family Ratings,",
        "B2-PD,2015-01-05,NW,Organization,Probability of Default,",
        "Ba3,2015-01-05,NW,Instrument,Senior Secured,LOAN",
        "WR,2015-06-05,WO,Organization,ST Issuer Rating,",
        "B3,2016-01-05,NW,Organization,LT Issuer Rating,",
        "WR,2017-01-05,WD,Organization,LT Corporate Family Ratings,",
    ]
    reading = read(
        "ratings",
        "rating_agency_name,obligor_identifier,rating,rating_action_date,rating_action_class,"
        "rating_type,rating_type_term,instrument_name\n"
        + "".join(f"Moody's,9,{row}\n" for row in rows),
    )
    assert values(reading, "date", "rating") == [("2015-01-05", "B+"), ("2017-01-05", "D")]
    assert not reading.quarantine["faulty"].any()


def test_reading_options_change_only_with_what_can_change_the_reading():
    def options(**settings):
        return reading_options("inbox/ratings/a.csv", "ratings", Settings.model_validate(settings))

    assert options() == options(ratings={"scale": "notch", "window_years": 5})
    assert options() == options(sources=[{"match": "quotes/*", "units": "bp"}])
    assert options() != options(sources=[{"match": "ratings/A.*", "panel": True}])
    assert options() != options(ratings={"scale": ["1", "2"]})
    assert options() != options(ratings={"default_symbols": ["C"]})


def test_kinds_of_rating_are_never_mixed_in_one_series():
    text = (
        "id,date,Standard & Poor's Rating,rating_type\n1,2020-03-04,A,Local Currency LT\n"
        "1,2020-03-04,BBB,Foreign Currency LT\n1,2020-03-04,B,Foreign Currency ST\n"
    )
    assert values(read("ratings", text), "agency", "rating") == [("S&P", "BBB")]
    actions = "id,date,rating,type\n1,2020-03-04,A,New\n1,2021-03-04,B,Downgrade\n"
    assert read("ratings", actions).rows_kept == 2


def test_neither_a_row_number_nor_a_country_passes_for_the_issuer():
    rows = "".join(f"{i},Acme,20{i}-03-04,A\n" for i in range(10, 20))
    assert 'issuer_id = "<choose one>"  # "issuer" or' in refusal(
        "ratings", "id,issuer,date,rating\n" + rows
    )
    assert "columns.issuer_id" in refusal("ratings", "Partner,country,date,rating\n" + rows)


def test_ids_that_look_alike_are_one_issuer():
    rows = "".join(f"{name},2020-03-04,A\n" for name in ("Café 1", "Cafe\u0301\u00a01", "Ｃafé １"))
    assert values(read("ratings", "id,date,rating\n" + rows), "issuer_id") == ["Café 1"]


def test_a_numbered_copy_of_the_rating_is_no_rival_but_an_internal_grade_is():
    assert values(read("ratings", "id,date,Rating,RatingNum\n1,2020-03-04,B,6\n"), "rating") == [
        "B"
    ]
    assert "columns.rating" in refusal("ratings", "id,date,rating,our_grade\n1,2020-03-04,B,6\n")
