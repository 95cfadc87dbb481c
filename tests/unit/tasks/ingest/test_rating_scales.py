"""Symbols are read as their agency means them, and a scale is known by all of its symbols."""

import pytest
from pydantic import ValidationError

from migratrix.ratings.symbols import translate_symbol
from tests.ingest_support import follow, notes, read, reasons, refusal, values


def paths(*ratings, header="id,date,rating", extra=""):
    """An issuer for each string of ratings, reviewed on days of its own."""
    rows = [
        f"i{issuer},{2010 + year}-03-{10 + issuer},{rating}{extra}"
        for issuer, path in enumerate(ratings)
        for year, rating in enumerate(path.split("|") if "|" in path else path.split())
    ]
    return "\n".join([header, *rows, ""])


def of_agency(name, *ratings):
    return paths(*ratings, header="id,date,rating,agency", extra=f",{name}")


@pytest.mark.parametrize(
    ("symbol", "state"),
    [
        ("BB-/B", "BB-"),
        ("CCC-/C", "CCC-"),
        ("SD/SD", "D"),
        ("RD/C", "D"),
        ("NR/NR", "NR"),
        ("Ba2/NP", "BB"),
        ("A (low)/R-1 (low)", "A-"),
        ("R", "D"),
        ("LD", "D"),
        ("AA/B", None),
    ],
)
def test_a_long_and_a_short_rating_in_one_cell(symbol, state):
    assert translate_symbol(symbol) == state


@pytest.mark.parametrize(
    ("ratings", "scale"),
    [
        (["A1 A2 B1", "B1 B2 Default"], ["A1", "A2", "B1", "B2"]),  # all of them fit Moody's
        (["A+ A A- B+", "B+ B D"], ["A+", "A", "A-", "B+", "B"]),  # and these S&P's
        (["R2 R10 R1", "R10 D"], ["R1", "R2", "R10"]),
        (["9 7 8", "8 5 D", "7 5 D"], ["9", "8", "7", "5"]),  # defaults come from the low end
        (["1 2 3 4", "2 1 3 4", "3 2 4"], ["1", "2", "3"]),  # nobody leaves 4
    ],
)
def test_the_advice_for_an_own_scale_lists_its_grades_from_the_best(ratings, scale):
    reading, settings = follow("ratings", paths(*ratings))
    assert settings["ratings"]["scale"] == scale
    assert set(values(reading, "rating")) == {*scale, "D"}


@pytest.mark.parametrize("ratings", [["1 2 3", "3 2 1"], ["Pass Watch Loss", "Watch Pass"]])
def test_advice_never_guesses_a_default_or_the_order_of_words(ratings):
    with pytest.raises(ValidationError, match="your own symbols in place of <"):
        follow("ratings", paths(*ratings))


def test_another_agencys_scale_is_asked_about_and_symbols_translate_it():
    text = of_agency("A.M. Best", "A+ B+", "A- B++")
    assert "ratings.scale" in refusal("ratings", text)
    symbols = {"A+": "AA", "A-": "A-", "B++": "BBB+", "B+": "BBB-"}
    assert values(read("ratings", text, symbols=symbols), "rating") == ["AA", "BBB-", "A-", "BBB+"]


def test_symbols_can_say_that_a_lookalike_is_an_agencys_scale_after_all():
    reading = read("ratings", paths("A1 A2", "B1 B2"), symbols={"A1": "A1"})
    assert values(reading, "rating") == ["A+", "A", "B+", "B"]


def test_an_unknown_symbol_that_ends_histories_is_asked_about_but_a_slip_is_not():
    text = paths("BBB BB Konkurs", "BB Konkurs", "A BBB Konkurs")
    assert 'symbols."Konkurs"' in refusal("ratings", text)
    assert values(read("ratings", text, symbols={"Konkurs": "default"}), "rating").count("D") == 3
    assert reasons(read("ratings", paths("BBB ?x BB"))) == {3: "unknown rating symbol"}


@pytest.mark.parametrize("header", ["id,date,rating", "id,date,rating,remark"])
def test_a_name_before_the_rating_is_its_agency(header):
    ratings = "VARUNA AA-/Stable|VARUNA A1+|VARUNA A2", "[Indus]BBB+|[Indus]D", "S&P: BB|S&P: B"
    reading = read("ratings", paths(*ratings, header=header, extra="," * ("remark" in header)))
    assert values(reading, "agency", "rating") == [
        ("VARUNA", "AA-"),
        ("Indus", "BBB+"),
        ("Indus", "D"),
        ("S&P", "BB"),
        ("S&P", "B"),
    ]
    assert set(reasons(reading).values()) == {"short-term rating"}


@pytest.mark.parametrize("header", ["rating_action_class", "Klasse"])
def test_action_classes_end_a_rating_whatever_stands_beside_them(header):
    rows = [
        "1,2015,B,NW",
        "1,2016,CCC,WD",
        "2,2015,A,NW",
        "2,2016,,WE",
        "3,2015,A,HS",
        "3,2016,A,WO",
    ]
    restored = ["4,2015,NR,WO", "4,2016,BB,WO"]
    reading = read("ratings", "\n".join([f"id,year,rating,{header}", *rows, *restored, ""]))
    assert values(reading, "rating") == ["B", "D", "A", "NR", "A", "NR", "NR", "BB"]


@pytest.mark.parametrize(
    ("header", "kept", "other"),
    [("Ebene", "Issuer", "Instrument"), ("Devise", "Foreign", "Local"), ("x", "LT", "ST")],
)
def test_kinds_of_rating_are_known_by_their_values(header, kept, other):
    rows = f"a,2015-03-17,BB+,{kept}\na,2016-05-19,B,{other}\na,2017-06-21,BB+,{kept}\n"
    assert values(read("ratings", f"id,date,rating,{header}\n{rows}"), "rating") == ["BB+", "BB+"]


def test_the_same_words_are_harmless_where_they_describe_the_issuer():
    text = "id,date,rating,charter\na,2015-03-17,A,National\nb,2016-05-19,B,Foreign\n"
    assert read("ratings", text).rows_kept == 2


def test_issuers_that_flip_between_two_ratings_are_two_series():
    text = paths("A BBB A BBB A BBB", "BB B BB B BB")
    assert "flip between two ratings" in refusal("ratings", text)
    assert read("ratings", text, columns={"series": ""}).rows_kept == 11
    assert read("ratings", paths("A A BBB A BBB A A A", "BB B B B BB BB")).rows_kept == 14


def test_columns_in_another_language_are_known_by_their_values():
    text = paths("AA A A", "BBB BB D", header="Partner,Tag,Note")
    reading = read("ratings", text)
    assert '"Partner" as the issuer_id' in notes(reading)["by_values"].message
    assert values(reading, "rating") == ["AA", "A", "A", "BBB", "BB", "D"]
    assert follow("ratings", text.partition("\n")[2])[0].rows_kept == 6


def test_a_bad_cell_in_a_panel_leaves_no_gap_to_pass_for_a_withdrawal():
    reading = read("ratings", "Issuer,2019,2020,2021,2022\nx,A,A,oops,A\ny,BB,BB,BB,BB\n")
    of_x = [(year[:4], bool(panel)) for year, panel in values(reading, "date", "panel")[:3]]
    assert of_x == [("2019", True), ("2020", False), ("2022", True)]


def test_an_agencys_unknown_symbol_that_may_be_a_default_is_not_just_set_aside():
    assert 'symbols."C/D"' in refusal("ratings", of_agency("S&P", "BBB BB B C/D"))
