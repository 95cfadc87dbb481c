import pytest

from tests.ingest_support import notes, read, reasons, refusal, values

PERCENT = "from,A,BBB,D\nA,90.0,9.0,1.0\nBBB,5.0,85.0,10.0\n"
CELLS = [
    ("A", "A", 0.9),
    ("A", "BBB", 0.09),
    ("A", "D", 0.01),
    ("BBB", "A", 0.05),
    ("BBB", "BBB", 0.85),
    ("BBB", "D", 0.1),
]


def cells(reading):
    return values(reading, "from_rating", "to_rating", "probability")


@pytest.mark.parametrize(
    "text",
    [
        PERCENT,
        PERCENT.replace("from,A,BBB,D", "from,a,bbb,d"),
        "A BBB D\nA 0.9 0.09 0.01\nBBB 0.05 0.85 0.1\n",
        "from,A,BBB,D,Remarks\nA,90,9,1,seen\nBBB,5,85,10,\nData as of 31 December, 2024\n",
        "Start,End,,Default\n,A,BBB,\nA,90,9,1\nBBB,5,85,10\n",
        ",A,Baa,Default\nA,.9,.09,.01\nBaa,.05,.85,.1\nDefault,0,0,1\n",
        'from,A,BBB,D\nA,"1,800",180,20\nBBB,10,170,20\n',
        "From/To;D;BBB;A;Total\nBBB;10,0%;85,0%;5,0%;100%\nA;1,0%;9,0%;90,0%;100%\n",
        "One-year rates\n\nfrom,A,BBB,D\nA,90,9,1\n,(1.2),(0.8),(0.1)\nBBB,5,85,10\nSource: us\n",
        "from_rating,to_rating,probability\n" + "".join(f"{a},{b},{p}\n" for a, b, p in CELLS),
    ],
)
def test_every_form_of_a_matrix_gives_the_same_cells(text):
    reading = read("matrices", text, name="study.csv")
    assert cells(reading) == CELLS
    assert set(values(reading, "segment", "horizon_years")) == {("matrix=study", 1)}


def test_rounding_is_accepted_and_more_is_refused():
    assert cells(read("matrices", PERCENT.replace("90.0", "89.9")))[0][2] == 0.899
    assert cells(read("matrices", PERCENT.replace("90.0", "89.900000000000006")))[0][2] == 0.899
    assert 'line 2: the row "A" sums to 99.5' in refusal(
        "matrices", PERCENT.replace("90.0", "89.5")
    )


def test_a_dropped_withdrawal_column_must_be_declared():
    text = "from,A,BBB,D\nA,86.0,9.0,1.0\nBBB,5.0,80.0,10.0\n"
    assert "missing_mass" in refusal("matrices", text)
    withdrawn = read("matrices", text, missing_mass="withdrawn").rows.query("to_rating == 'NR'")
    assert withdrawn["probability"].tolist() == pytest.approx([0.04, 0.05])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PERCENT.replace("85.0", "8x"), 'line 3, column "BBB"'),
        (PERCENT[:-6], "cut off"),
        ("from,A,BBB,D\nA,90.0,9.0,1.0\n", "no row"),
        ("from,A,BBB,D\nA,-0.1,0.09,0.01\nBBB,0.05,-0.15,0.1\n", "not a count or a probability"),
        (PERCENT + "A,80.0,18.0,2.0\n", "given twice"),
        ("from,A,BBB,Loss\nA,90,9,1\nBBB,5,90,5\n", "no column is recognised as default"),
        (",A,BBB,D\nA,90,5,0\nBBB,9.5,85,0\nD,.5,10,100\n", "transpose"),
    ],
)
def test_a_matrix_is_read_whole_or_not_at_all(text, cause):
    assert cause in refusal("matrices", text)


def test_form_nrsro_gives_counts_and_adds_its_two_kinds_of_withdrawal():
    reading = read(
        "matrices",
        "rating,n_outstanding,B,CCC,Default,Paid Off,Withdrawn (Other)\n"
        "B,7,42.86,14.29,0,14.29,28.57\n",
    )
    assert values(reading, "count") == [3, 1, 0, 3, 0, 0, 0, 0]


def test_cerep_uses_the_counts_and_its_own_period():
    header = "BOP / EOP,A,D,Withdrawals\n"
    reading = read(
        "matrices",
        f"Your search criteria: Period= [1 Jul 2010 - 30 Jun 2013]\n{header}A,6,1,1\n\n"
        f"Transition rate\n{header}A,60%,10%,10%\n",
    )
    assert values(reading, "horizon_years", "probability") == [(3, 0.75), (3, 0.125), (3, 0.125)]
    assert reasons(reading)[7] == "rates given beside the counts"
    assert "counts_used" in notes(reading)


def test_the_horizon_comes_from_the_settings_the_title_or_the_name():
    def horizon(text=PERCENT, **options):
        return values(read("matrices", text, **options), "horizon_years")[0]

    assert horizon("Average three-year rates, 1981-2020\n" + PERCENT) == 3
    assert horizon(name="corporates_5y.csv") == 5
    assert horizon("Quarterly transition rates\n" + PERCENT) == 0.25
    assert horizon("Averages of monthly cohorts\n" + PERCENT) == 1
    assert horizon(name="corporates_5y.csv", horizon_years=0.5) == 0.5


def test_own_grades_keep_their_names_and_d_can_be_one():
    rows = "".join(f"{grade},10,10,10,10,2\n" for grade in "ABCD")
    reading = read("matrices", "from,A,B,C,D,Default\n" + rows)
    assert values(reading, "to_rating")[:5] == ["A", "B", "C", "grade D", "D"]
    numbered = read("matrices", ",1,2,3\n1,.9,.1,0\n2,.1,.8,.1\n3,0,0,1\n")
    assert values(numbered, "to_rating")[:3] == ["1", "2", "D"]
