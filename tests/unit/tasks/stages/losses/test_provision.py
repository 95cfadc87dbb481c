from datetime import date

import pandas as pd
import pytest

from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.tables import TABLES
from tasks.pipeline import STAGES
from tasks.stages.losses.valuation import years_from
from tests.ingest_support import read
from tests.support import run_stages

DAY = date(2024, 12, 31)
STAGE = STAGES[-1]
YEARLY = {"A": 0.001, "BBB": 0.0029, "BB": 0.01, "B": 0.05}


def curves(method="recommended", segment="matrix=m", scenario="base", times=1):
    """Constant yearly PDs, so that each expected figure can be worked by hand."""
    return [
        {
            "segment": segment,
            "method": method,
            "scenario": scenario,
            "rating": grade,
            "horizon_years": years,
            "cumulative_pd": 1 - (1 - times * pd) ** years,
            "marginal_pd": 0,
            "forward_pd": 0,
            "period_start_years": 0,
        }
        for grade, pd in YEARLY.items()
        for years in (1, 2, 10)
    ]


def provide(text, pds=None, *, others=None, **losses):
    given = {"recommend.pd_curves": pds or curves(), **(others or {})}
    frames = {"exposures": read("exposures", text).rows.drop(columns="source_line")}
    for name in STAGE.uses:
        table = INPUTS.get(name) or TABLES[name.partition(".")[2]]
        frames[name] = table.conform(pd.DataFrame(given[name])) if name in given else table.empty()
    settings = Settings.model_validate({"losses": {"step_months": 12, **losses}})
    tables = STAGE.execute(frames, settings, DAY)
    for name, rows in tables.items():
        TABLES[name].validate(rows)
    return tables


def booked(tables, column="ecl", scenario="weighted"):
    rows = tables["expected_losses"].query("scenario == @scenario")
    return dict(zip(rows["exposure_id"], rows[column], strict=True))


def test_a_loan_by_hand_under_either_standard():
    text = "id,ead,rating,lgd,rate,maturity,amortisation\nx,1000,B+,40%,10%,2026-12-31,linear\n"
    first, second = 0.05 * 0.4 * 1000 / 1.1, 0.95 * 0.05 * 0.4 * 500 / 1.21
    assert booked(provide(text)) == {"x": pytest.approx(first)}
    assert booked(provide(text, standard="cecl")) == {"x": pytest.approx(first + second)}


def test_an_amount_and_a_rating_are_enough_and_each_assumption_is_counted():
    tables = provide("ead,rating\n100,BB\n100,BB\n", lgd=0.5)
    assert list(booked(tables).values()) == pytest.approx([0.5, 0.5])
    counted = tables["diagnostics"].set_index("check")["value"].filter(like="assumed.")
    assert set(counted.index.str.removeprefix("assumed.")) == {
        *("lgd", "maturity_years", "interest_rate", "amortisation", "segment")
    }
    assert set(counted) == {2}


@pytest.mark.parametrize(
    ("row", "stage", "reason"),
    [
        ("BB,BB,30,", 1, "no significant rise in PD"),
        ("BB,BB,31,", 2, "over 30 days late"),
        ("BB,BB,89,1", 2, "over 30 days late"),
        ("BB,BB,90,", 3, "90 or more days late"),
        (",,120,", 3, "90 or more days late"),
        ("SD,BB,0,", 3, "in default"),
        ("BB,,0,Stage 2", 2, "stage given in the file"),
        ("BB,,0,3", 3, "stage given in the file"),
        ("BB,BBB,0,", 2, "significant rise in PD"),  # 3.4 times
        ("BBB,A,0,", 1, "no significant rise in PD"),  # 2.9 times
        ("BB,,0,", 1, "no origination rating to compare with"),
    ],
)
def test_stages_and_their_reasons(row, stage, reason):
    tables = provide(f"id,ead,rating,origination_rating,days_past_due,stage\nx,200,{row}\n")
    assert (booked(tables, "stage")["x"], booked(tables, "stage_reason")["x"]) == (stage, reason)
    expected = {1: "ecl_12m", 2: "ecl_lifetime", 3: "ecl_12m"}[stage]
    assert booked(tables) == booked(tables, expected)
    assert (booked(tables)["x"] == 90) == (stage == 3)


def test_low_risk_is_spared():
    text = "id,ead,rating,origination_rating\nx,1,BBB,A\n"
    assert booked(provide(text, significant_pd_ratio=2), "stage_reason") == {"x": "low credit risk"}
    assert booked(provide(text, significant_pd_ratio=2, low_risk_pd=0), "stage") == {"x": 2}


def test_the_rise_is_measured_over_the_same_remaining_period():
    """A was expected to get riskier with age, so two years on BB is no great surprise."""
    pds = curves()
    pds[2]["cumulative_pd"] = 1 - 0.999**2 * 0.995**8
    text = "id,ead,rating,origination_rating,origination_date,maturity\n"
    text += "old,1,BB,A,2022-12-31,2026-12-31\nnew,1,BB,A,2024-12-31,2026-12-31\n"
    tables = provide(text, pds)
    assert tables["exposure_terms"]["pd_ratio"].tolist() == pytest.approx([2, 10])
    assert booked(tables, "stage") == {"old": 1, "new": 2}


def test_losses_are_weighted_and_a_segment_without_scenarios_keeps_its_own():
    pds = [*curves(), *curves(segment="matrix=Farm", times=2)]
    pds += [*curves("point_in_time"), *curves("point_in_time", scenario="bad", times=3)]
    weights = {"segment": "matrix=m", "scenario": ["base", "bad"], "weight": [0.75, 0.25]}
    others = {"lifetime.scenario_weights": {**weights, "kind": "path", "description": ""}}
    tables = provide(
        "id,ead,rating,segment\nx,100,BB,m\ny,100,BB,farm\n", pds, others=others, lgd=1
    )
    assert booked(tables, scenario="bad") == pytest.approx({"x": 3, "y": 2})
    assert booked(tables) == pytest.approx({"x": 0.75 * 1 + 0.25 * 3, "y": 2})


def test_a_downturn_is_no_surprise_to_a_loan_made_in_it():
    """PDs are five times the long run's. Half of that, in logs, was foreseen a year ago."""
    text = "id,ead,rating,origination_rating,origination_date\n"
    text += "today,1,BB,BB,2024-12-31\nundated,1,BB,BB,\nyear,1,BB,BB,2023-12-31\n"
    tables = provide(text + "old,1,BB,BB,2020-12-31\n", curves() + curves("point_in_time", times=5))
    assert tables["exposure_terms"]["pd_ratio"].tolist() == pytest.approx(
        [1, 1, 5**0.5, 5 ** (15 / 16)]
    )
    assert booked(tables, "stage") == {"today": 1, "undated": 1, "year": 1, "old": 2}


def test_a_grade_that_can_never_default_has_no_usable_pd():
    text = "id,ead,rating\nx,100,B\nbust,100,D\n"
    tables = provide(text, curves("cohort", times=0), pd_method="cohort")
    assert booked(tables) == {"bust": 45}
    assert "no PD for the rating B" in tables["exposure_terms"]["set_aside"][0]


def test_a_life_in_months_runs_from_the_snapshot():
    text = "date,id,ead,rating,Remaining term (months)\n2023-12-31,x,100,B,36\n"
    assert booked(provide(text, lgd=1), "ecl_lifetime") == {"x": pytest.approx(100 * (1 - 0.95**2))}


def test_an_issuers_notch_picks_its_row_of_a_matrix_by_notch():
    moves = [("low", "2024-12-31", "BB-"), ("middle", "2015-12-31", "BB")]
    history = pd.DataFrame(moves, columns=["issuer_id", "date", "rating"]).assign(agency="S&P")
    made = run_stages("histories", ratings=history)
    others = {f"histories.{name}": rows for name, rows in made.items()}
    others["ratings"] = history.assign(source_file="test.csv", source_line=1)
    pds = [row | {"rating": "BB-"} if row["rating"] == "B" else row for row in curves()]
    tables = provide("id,ead,issuer\nx,100,low\ny,100,middle\n", pds, others=others, lgd=1)
    assert booked(tables) == pytest.approx({"x": 5, "y": 1})


def test_an_agencys_notch_is_not_a_grade_of_the_banks_own():
    pds = [row | {"rating": "E"} if row["rating"] == "BB" else row for row in curves()]
    assert list(booked(provide("id,ead,rating\nown,1,B\nagency,1,B+\n", pds))) == ["own"]


def test_a_matrix_may_bring_its_own_labels_and_a_bucket_gives_the_days_late():
    names = dict(zip(YEARLY, ("Current", "1-29", "30-59", "90+"), strict=True))
    pds = [row | {"rating": names[row["rating"]]} for row in curves()]
    tables = provide("id,ead,rating\na,1,1-29\nb,1,30-59\nc,1,90+\nd,1,Default\ne,1,Odd\n", pds)
    assert booked(tables, "stage") == {"a": 1, "b": 2, "c": 3, "d": 3}


@pytest.mark.parametrize(
    ("labels", "stages"),
    [
        (("<30", "30 to 59", "DPD 60-89", ">90"), [1, 2, 2, 3]),
        (("0-30 days", "31-90 days", "91-365 days", "366+ days"), [1, 2, 3, 3]),
        (("90-99", "60-69", "30-39", "30"), [1, 1, 1, 1]),  # scores
    ],
)
def test_a_range_gives_the_days_late_however_it_is_spelt_unless_it_is_of_scores(labels, stages):
    names = dict(zip(YEARLY, labels, strict=True))
    pds = [row | {"rating": names[row["rating"]]} for row in curves()]
    tables = provide("ead,rating\n" + "".join(f"1,{label}\n" for label in labels), pds)
    assert list(booked(tables, "stage").values()) == stages


def test_a_d_that_may_be_a_live_grade_is_not_taken_for_a_default():
    pds = [row | {"rating": "grade D"} if row["rating"] == "B" else row for row in curves()]
    with pytest.raises(InputError, match=r"ratings\.scale"):
        provide("ead,rating\n1,A\n1,D\n", pds)


def test_prepayment_forestalls_the_same_share_of_any_methods_defaults():
    exits = pd.DataFrame(curves("cohort")).filter(["segment", "method", "rating", "horizon_years"])
    exits = exits.assign(cumulative_pd=[row["cumulative_pd"] / 2 for row in curves()])
    others = {"estimate.exit_curves": exits.assign(cumulative_prepayment=0.1)}
    pds, text = [*curves(times=2), *curves("cohort")], "id,ead,rating\nx,100,B\n"
    assert booked(provide(text, pds, others=others, lgd=1)) == {"x": pytest.approx(5)}
    counted = provide(text, pds, others=others, lgd=1, pd_method="cohort")
    assert booked(counted) == {"x": pytest.approx(2.5)}


def test_what_cannot_be_provided_for_is_set_aside_with_its_amount():
    tables = provide(
        "id,ead,rating,lgd,maturity,segment\nsound,1,B,0.4,,\nnegative,-2,B,0.4,,\n"
        "unknown,4,ZZ,0.4,,\npercent,8,B,45,,\nunrated,16,NR,0.4,,\nempty,32,AAA,0.4,,\n"
        "matured,64,B,0.4,2024-01-31,\nelsewhere,128,B,0.4,,Retail\ntwice,256,B,0.4,,\n"
        "twice,512,B,0.4,,\n"
    )
    terms = tables["exposure_terms"]
    assert list(booked(tables)) == ["sound"]
    assert terms["ead"].sum() == 1023 - 4
    reasons = terms.set_index("ead")["set_aside"]
    words = {-2: "negative", 4: "unknown rating", 8: "LGD", 16: "no live rating", 32: "no PD for"}
    words |= {64: "past its maturity", 128: "Retail", 256: "conflicts", 512: "conflicts"}
    assert [amount for amount, word in words.items() if word not in reasons[amount]] == []


@pytest.mark.parametrize("names", [("matrix=m", "matrix=n"), ("matrix=x;s=m", "matrix=x;s=n")])
def test_two_segments_that_fit_need_the_setting(names):
    pds = [*curves(segment=names[0]), *curves(segment=names[1], times=2)]
    text = "id,ead,rating\nx,100,B\n"
    assert "losses.segment" in provide(text, pds)["exposure_terms"]["set_aside"].item()
    assert booked(provide(text, pds, segment=names[1], lgd=1)) == {"x": pytest.approx(10)}


def test_a_method_that_is_not_published_is_refused():
    with pytest.raises(InputError, match="Choose one of recommended"):
        provide("ead,rating\n1,B\n", pd_method="suplied")


def test_ratings_now_and_at_origination_come_from_the_history():
    moves = [("fell", "2015-12-31", "A"), ("fell", "2023-06-30", "B"), ("gone", "2015-12-31", "B")]
    moves += [
        ("gone", "2020-03-31", "NR"),
        ("bust", "2015-12-31", "B"),
        ("bust", "2024-12-31", "D"),
    ]
    history = pd.DataFrame(moves, columns=["issuer_id", "date", "rating"]).assign(agency="S&P")
    made = run_stages("histories", ratings=history)
    others = {f"histories.{name}": rows for name, rows in made.items()}
    tables = provide(
        "id,ead,issuer,origination_date\nearly,1,fell,2020-01-31\nlate,1,fell,2023-06-30\n"
        "gone,1,gone,\nbust,1,bust,\nnobody,1,nobody,\n",
        curves(segment="agency=S&P"),
        others=others,
    )
    assert booked(tables, "stage") == {"early": 2, "late": 1, "bust": 3}


def test_time_is_counted_in_calendar_months():
    dates = pd.to_datetime(
        pd.Series(["2027-02-28", "2024-03-31", "2024-04-15", "2023-02-28", None])
    )
    expected = [3, 1 / 12, 1.5 / 12, -1, float("nan")]
    assert years_from(date(2024, 2, 29), dates) == pytest.approx(expected, nan_ok=True)
