"""Files of several matrices, and tables whose labels or layout must be told by their values."""

import pytest

from tests.ingest_support import follow, notes, read, refusal, values

FIRST, SECOND = ["A,90,9,1", "B,10,80,10"], ["A,70,25,5", "B,5,65,30"]


def text(*lines):
    return "\n".join([*lines, ""])


def keyed(header, first, second):
    rows = [f"{key},{row}" for key, rows in ((first, FIRST), (second, SECOND)) for row in rows]
    return text(f"{header},From,A,B,D", *rows)


def cells_of(rows):
    return [f"{r[0]},{to},{n}" for r in rows for to, n in zip("ABD", r[2:].split(","), strict=True)]


def pds(reading):
    rows = reading.rows.query("from_rating == 'A' and to_rating == 'D'")
    return {row.segment: (row.horizon_years, row.probability) for row in rows.itertuples()}


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (keyed("Sparte", "Auto", "Haus"), ["sparte=Auto", "sparte=Haus"]),
        (keyed("Year", 2021, 2022), ["year=2021", "year=2022"]),
        (keyed("Book", "x", "y").replace("x,B", ",B").replace("y,B", ",B"), ["book=x", "book=y"]),
        (keyed("Bank,Book", "Z,x", "Z,y").replace("From", "Von"), ["book=x", "book=y"]),
        (
            text("Car loans,,,", ",A,B,D", *FIRST, "Home loans,,,", ",A,B,D", *SECOND),
            ["table=Car loans", "table=Home loans"],
        ),
        (text("Cars,A,B,D", *FIRST, "Homes,A,B,D", *SECOND), ["table=Cars", "table=Homes"]),
        (
            text(
                "from,to,count,book",
                *(f"{cell},x" for cell in cells_of(FIRST)),
                *(f"{cell},y" for cell in cells_of(SECOND)),
            ),
            ["book=x", "book=y"],
        ),
    ],
)
def test_each_matrix_has_its_own_name(content, names):
    first, second = (f"matrix=file;{name}" for name in names)
    assert pds(read("matrices", content)) == {first: (1, 0.01), second: (1, 0.05)}


@pytest.mark.parametrize(
    "content",
    [
        keyed("Horizon", "6M", "3Y"),
        text("6-month transitions", ",A,B,D", *FIRST, "3-year transitions,,,", ",A,B,D", *SECOND),
    ],
)
def test_matrices_by_horizon(content):
    assert pds(read("matrices", content)) == {
        "matrix=file;horizon=6m": (0.5, 0.01),
        "matrix=file;horizon=3y": (3, 0.05),
    }
    assert pds(read("matrices", content, horizon_years=3)) == {"matrix=file": (3, 0.05)}


def test_matrices_that_cannot_be_told_apart_or_lined_up_are_refused():
    assert "given twice" in refusal("matrices", text(",A,B,D", *FIRST, ",A,B,D", *SECOND))
    assert "other columns" in refusal("matrices", text("x,A,B,D", *FIRST, "y,B,A,D", *SECOND))


@pytest.mark.parametrize("header", [["Von,Nach,Anzahl"], []])
def test_a_list_of_cells_in_other_words_is_read_by_the_advice(header):
    assert pds(follow("matrices", text(*header, *cells_of(FIRST)))[0]) == {"matrix=file": (1, 0.01)}


@pytest.mark.parametrize(
    ("title", "years"),
    [("Smoothed 30 year view,,,\nOne-year", 1), ("5 Jahre", 5), ("Fitch 3-year matrix", 3)],
)
def test_a_title_gives_the_horizon_where_nothing_else_could_be_meant(title, years):
    assert pds(read("matrices", text(title, ",A,B,D", *FIRST)))["matrix=file"][0] == years


@pytest.mark.parametrize("title", ["Smoothed 8 year view", "Moyenne sur 10 ans", "25 year matrix"])
def test_any_other_length_of_time_is_asked_about(title):
    assert 'horizon_years = "<1 or' in refusal("matrices", text(title, ",A,B,D", *FIRST))


def test_whole_percents_may_be_as_far_out_as_their_rounding_allows():
    content = text("From,A,BB,B,D", "A,91.0,7.0,2.0,2.0", "BB,5.0,87.0,6.0,2.0", "B,0,9.0,86.0,5.0")
    assert read("matrices", content).layout == "matrix in percent"


def test_grades_that_only_look_like_moodys_keep_their_names():
    rows = [f"{grade},5,5,5,5,1" for grade in ("A1", "A2", "B1", "B2")]
    reading = read("matrices", text("From,A1,A2,B1,B2,D", *rows))
    assert values(reading, "to_rating")[:5] == ["A1", "A2", "B1", "B2", "D"]


def test_limited_default_is_default_and_a_worst_live_grade_is_not():
    reading = read("matrices", text("From,A,BB,LD,D", "A,35,1,3,1", "BB,2,30,4,4"))
    assert pds(reading)["matrix=file"] == (1, 0.1)
    reading = read("matrices", text("From,K1,K2,Withdrawn", "K1,40,6,13", "K2,5,50,28"))
    assert set(values(reading, "to_rating")) == {"K1", "K2", "NR"}
    assert "no defaults" in notes(reading)["no_default"].message


def test_a_column_with_no_row_is_default_once_symbols_say_so():
    content = text("From,K1,K2,Verlust", "K1,45,4,1", "K2,5,50,5")
    assert 'symbols."Verlust"' in refusal("matrices", content)
    reading = read("matrices", content, symbols={"Verlust": "default"})
    assert values(reading, "to_rating", "probability")[2] == ("D", 0.02)


def test_roll_rates_have_no_assumed_horizon_and_their_grades_are_put_in_order():
    cells = ["dpd_31_60,Charged off,5", "Current,Current,90", "dpd_1_30,Current,6"]
    cells += ["dpd_31_60,dpd_31_60,5", "Current,dpd_1_30,10", "dpd_1_30,dpd_31_60,4"]
    content = text("from_bucket,to_bucket,accounts", *cells)
    assert "period_months" in refusal("matrices", content)
    reading = read("matrices", content, period_months=1)
    assert values(reading, "to_rating")[:4] == ["Current", "dpd_1_30", "dpd_31_60", "D"]
    assert set(values(reading, "horizon_years")) == {1 / 12}


def test_words_in_the_order_of_the_alphabet_are_not_taken_as_best_first():
    grades = ["Doubtful", "Pass", "Substandard", "Watch"]
    content = text(f"From,{','.join(grades)},D", *(f"{grade},5,5,5,5,1" for grade in grades))
    assert "ratings.scale" in refusal("matrices", content)
    scale = {"ratings": {"scale": ["Pass", "Watch", "Substandard", "Doubtful"]}}
    assert values(read("matrices", content, settings=scale), "from_rating")[0] == "Pass"


def test_rows_without_labels_follow_the_header_where_the_diagonal_shows_it():
    assert pds(read("matrices", "A,B,D\n.9,.09,.01\n.1,.8,.1\n")) == {"matrix=file": (1, 0.01)}
    assert "no matrix" in refusal("matrices", "A,B,D\n.1,.8,.1\n.9,.09,.01\n")


def test_whole_numbers_beside_shares_are_the_cohorts_sizes():
    reading = read("matrices", text("From,Anzahl,A,B,D", "A,200,.9,.09,.01", "B,50,.1,.8,.1"))
    assert values(reading, "count") == [180, 18, 2, 5, 40, 5]


def test_two_sparse_columns_of_a_square_matrix_are_no_list_of_cells():
    rows = ["AA,0,0,9,0,1", "A,5,5,0,1,1", "BBB,0,5,2,7,1", "BB,5,0,0,8,1"]
    assert read("matrices", text("From,AA,A,BBB,BB,D", *rows)).rows_kept == 4


@pytest.mark.parametrize("corner", ["From", "Von"])
def test_the_labels_may_be_in_the_last_column(corner):
    content = text(f"D,B,A,{corner}", "1,9,90,A", "10,80,10,B")
    assert pds(read("matrices", content)) == {"matrix=file": (1, 0.01)}
