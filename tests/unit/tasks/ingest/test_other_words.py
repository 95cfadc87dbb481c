"""Files whose headers and labels are not in the readers' own words."""

import pytest

from tests.ingest_support import first_choices, follow, pasted, read, refusal, values

DAY = "2024-03-14"
MATRIX = ("From,A,BBB,D", "A,93,6,1", "BBB,4,92,4")


def lines(*rows):
    return "\n".join(rows) + "\n"


def chosen(kind, content, **source):
    message = refusal(kind, content, **source)
    assert '"<choose one>"' in message
    return pasted(kind, content, first_choices(message[message.rindex("[[") :]), **source)


@pytest.mark.parametrize(
    "points",
    [
        ["14,a,1Y,3.5", "14,a,5Y,2.6", "14,b,2Y,3.6", "14,b,10Y,2.7"],
        ["13,a,1Y,3.5", "13,a,5Y,2.6", "14,b,1Y,4.2", "14,b,5Y,3.7"],
    ],
    ids=["no tenor in common", "no date in common"],
)
def test_two_curves_that_never_meet_are_not_one(points):
    content = lines("date,Jeu,tenor,zero %", *(f"2024-03-{point}" for point in points))
    assert values(chosen("rates", content), "value") == pytest.approx([0.035, 0.026])


def test_labels_along_one_smooth_curve_are_harmless():
    points = ["a,1Y,3.5", "b,2Y,3.1", "a,5Y,2.6", "b,10Y,2.5", "a,30Y,2.45"]
    content = lines("date,Desk,tenor,zero %", *(f"{DAY},{point}" for point in points))
    assert read("rates", content).rows_kept == 5


@pytest.mark.parametrize("labels", [("Emittent", "Anleihe"), ("Entity", "Senior Secured Bond")])
def test_ratings_of_an_issuers_debt_are_not_its_own(labels):
    rows = [f"a,2018-03-14,BB,{labels[0]}", f"a,2019-03-14,BBB,{labels[1]}"]
    assert values(read("ratings", lines("id,date,rating,Objekt", *rows)), "rating") == ["BB"]


def test_several_securities_of_one_issuer_are_asked_about():
    content = lines("id,date,rating,Code", "a,2018-03-14,BB,", "a,2019-03-14,B,XS0000000011")
    assert "different securities" in refusal("ratings", content)
    assert values(read("ratings", content, where={"Code": ""}), "rating") == ["BB"]


def test_actions_in_another_language_end_a_rating():
    rows = ["a;15.01.2019;B;Neu", "a;15.01.2020;B;Ausfall", "b;15.01.2020;A;Zurückgezogen"]
    reading = read("ratings", lines("Emittent;Datum;Rating;Aktion", *rows))
    assert values(reading, "rating") == ["B", "D", "NR"]


def test_a_failed_lookup_between_two_ratings_is_no_withdrawal():
    reading = read("ratings", lines("id,2019,2020,2021", "a,BBB,#N/A,BBB", "b,A,A,#N/A"))
    assert values(reading, "rating") == ["BBB", "BBB", "A", "A", "NR"]


def test_a_later_rating_beside_the_chosen_one_is_not_dropped():
    content = lines("id,date,rating,Folge", f"a,{DAY},A,BBB", f"b,{DAY},BB,D", f"c,{DAY},A,A")
    assert "previous_rating" in refusal("ratings", content, columns={"rating": "rating"})


def test_a_kind_of_rating_is_not_offered_as_the_issuer():
    rows = ["N,2015-03-17,BB,x", "N,2016-03-17,A,y", "N,2017-03-17,BB,x"]
    assert 'issuer_id = "<' in refusal("ratings", lines("Land,date,rating,Art", *rows))


def test_a_horizon_in_words_is_not_passed_over():
    assert '"<1 or 5>"' in refusal("matrices", lines("Matrice de transition à cinq ans", *MATRIX))
    assert values(read("matrices", lines("Dreijährige Matrix", *MATRIX)), "horizon_years")[0] == 3


def test_a_list_of_cells_may_begin_with_its_counts():
    cells = ["80,A,A", "19,B,A", "1,D,A", "10,A,B", "70,B,B", "20,D,B"]
    reading, _ = follow("matrices", lines("n,Ende,Anfang", *cells))
    assert values(reading, "from_rating", "to_rating", "probability")[2] == ("A", "D", 0.01)


def test_a_tier_is_known_by_its_values():
    content = lines("date,name,Prelación,5Y", f"{DAY},Z,Subordinada,250", f"{DAY},Q,Sénior,90")
    assert values(read("quotes", content), "tier") == ["SUBORDINADA", "SÉNIOR"]


def test_headers_that_repeat_take_the_heading_above():
    content = lines(",,EUR,,USD,", "date,name,1Y,5Y,1Y,5Y", f"{DAY},Z,45,120,55,130")
    reading = chosen("quotes", content)
    assert values(reading, "currency", "spread_bp") == [("EUR", 45), ("EUR", 120)]
    content = lines(",Z,,Q,", "date,Geld,Brief,Geld,Brief", f"{DAY},118,122,248,252")
    assert "across" in refusal("quotes", content, tenor_years=5)
    reading = read("quotes", content, tenor_years=5, across="entity")
    assert values(reading, "entity", "spread_bp") == [("Z", 120), ("Q", 250)]


def test_a_price_in_another_language_overrules_a_spread_that_it_contradicts():
    content = lines(
        "Datum;ISIN;Kupon;Fälligkeit;Kurs;Spread;Rendite",
        "31.01.2020;XS0000000011;4,5;15.06.2029;108,25;0,35%;3,46%",
        "31.01.2020;XS0000000029;6,5;01.02.2027;106,00;0,52%;5,45%",
    )
    reading = read("bonds", content)
    assert values(reading, "clean_price") == [108.25, 106]
    assert reading.rows["spread_bp"].isna().all()


@pytest.mark.parametrize("second", ["Date", ""])
def test_each_macro_series_may_have_dates_of_its_own(second):
    rows = ["2020-03-31,1.1,2021-03-31,5.1", "2020-06-30,1.2,2021-06-30,5.2"]
    reading = read("macro", lines(f"Date,GDP,{second},Jobless", *rows))
    assert ("Jobless", "2021-03-31", 5.1) in values(reading, "series", "date", "value")


def test_a_legend_need_be_only_a_little_narrower_than_its_table():
    legend = ("Code;Libellé;Unité", "ZC01;Zéro 1 an;%", "ZC02;Zéro 2 ans;%", "")
    content = lines(*legend, "Date;ZC01;ZC02;ZC05", "14/03/2024;3,4;2,9;2,5")
    reading = read("rates", content, columns={"rate": "ZC*"}, curve_type="zero_rate")
    assert values(reading, "tenor_years") == [1, 2, 5]


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Stempel", ["2024-03-20 10:00", "2024-03-20 10:01"]), ("Last review", [DAY, "2024-01-15"])],
)
def test_unrelated_dates_stop_nothing(header, cells):
    rows = [f"a,2023-03-14,A,{cells[0]}", f"a,2024-02-14,BBB,{cells[1]}"]
    assert read("ratings", lines(f"id,date,rating,{header}", *rows)).rows_kept == 2


def test_a_column_of_next_ratings_does_not_hide_the_last_move():
    content = lines("id,year,rating,Folge", "a,2020,A,BBB", "a,2021,BBB,BB", "b,2020,BB,D")
    assert "no other row shows" in refusal("ratings", content, columns={"rating": "rating"})
    columns = {"rating": "Folge", "previous_rating": "rating"}
    assert "D" in values(read("ratings", content, columns=columns, period_months=12), "rating")


def test_a_second_column_of_numbered_grades_is_asked_about():
    content = lines("id,date,Alt,rating", f"a,{DAY},1,2", f"b,{DAY},2,4", f"c,{DAY},3,3")
    settings = {"ratings": {"scale": ["1", "2", "3"], "default_symbols": ["4"]}}
    assert "previous_rating" in refusal("ratings", content, settings=settings)


def test_signs_of_currencies_and_tiers_in_names_are_not_dropped():
    content = lines("date,name,5Y,Whg", f"{DAY},Z,120,€", f"{DAY},Q,130,£")
    assert values(follow("quotes", content)[0], "currency") == ["EUR", "GBP"]
    reading = read("quotes", lines("date,Q 5Y nachrangig", f"{DAY},210"), across="entity")
    assert values(reading, "entity", "tier") == [("Q", "SUBORDINATED")]
