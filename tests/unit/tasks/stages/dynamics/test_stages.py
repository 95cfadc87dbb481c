"""What the cycle, clock and lifetime stages publish, and what they warn of."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from migratrix.estimation import simulate_history
from schemas.settings import Settings
from tasks.report.published import Published
from tasks.report.sections import cycle, lifetime, term_structures
from tests.cycles import G, autoregressive, cycle_rows, matrix_rows, plain_matrix, year_ends
from tests.observed_frames import statuses
from tests.support import run_stages

LOGS = autoregressive(20)  # 2001 to 2020
SERIES, SEGMENT = cycle_rows(LOGS), "matrix=m"
GROWTH = 2 - 3 * LOGS[:, 1] + autoregressive(20, seed=9)[:, 0]


def run(stage, *, as_of=date(2021, 6, 30), settings=None, **inputs):
    settings = {
        "outputs": {"horizons_years": [1, 5]},
        "uncertainty": {"replicates": 20},
        **(settings or {}),
    }
    inputs = {"matrices": matrix_rows(), "cycle": SERIES, **inputs}
    return run_stages(stage, as_of=as_of, settings=settings, **inputs)


def scenarios(as_of=date(2021, 6, 30), macro=None, **options):
    inputs = {} if macro is None else {"macro": macro}
    return run("lifetime", as_of=as_of, settings={"scenarios": {"paths": 64, **options}}, **inputs)


def macro_rows(**paths):
    parts = [("", year_ends(20), GROWTH)]
    parts += [(name, year_ends(len(path), 2020 + len(path)), path) for name, path in paths.items()]
    return pd.concat(
        pd.DataFrame(
            {"scenario": name, "series": "growth", "date": pd.to_datetime(ends), "value": v}
        )
        for name, ends, v in parts
    )


def pds(tables, years=1):
    rows = tables["pd_curves"].query("horizon_years == @years")
    return rows.pivot(index="rating", columns="scenario", values="cumulative_pd").loc[
        list(G.scale.grades)
    ]


@pytest.mark.parametrize(("column", "setting"), [(5000, None), (np.nan, 5000)])
def test_a_supplied_series_gives_back_its_factors(column, setting):
    settings = {"cycle": {"supplied_issuers": setting}}
    tables = run("cycle", cycle=SERIES.assign(issuers=column), settings=settings)
    rows = tables["cycle_factors"]
    assert_allclose(rows[["upgrade_factor", "downgrade_factor"]], np.exp(LOGS), rtol=1e-3)
    assert rows.eval("downgrade_lower < downgrade_factor < downgrade_upper").all()
    lags = tables["cycle_parameters"].query("name in ('lag_1', 'lag_2', 'momentum')")
    assert lags["std_error"].gt(0).sum() == 8


def test_a_series_without_a_mix_needs_the_matrixs_cohort_sizes():
    bare = SERIES.drop_duplicates("period_end").assign(rating="", weight=np.nan)
    assert statuses(run("cycle", cycle=bare), SEGMENT) == {"12_months.factors": "failed"}
    counted = matrix_rows().assign(count=lambda rows: 1000 * rows["probability"])
    assert (
        statuses(run("cycle", cycle=bare, matrices=counted), SEGMENT)["12_months.mix"] == "warning"
    )


def test_a_series_that_belongs_to_no_segment_is_a_warning():
    assert statuses(run_stages("cycle", cycle=SERIES), "test.csv") == {
        "cycle.no_segment": "warning"
    }


def test_a_small_history_without_a_cycle_is_not_passed_off_as_one():
    rows = simulate_history(G, issuers=200, years=15, seed=1).to_frame().astype({"issuer_id": str})
    inputs = {"ratings": rows.assign(agency="S&P"), "as_of": rows["date"].max().date()}
    settings = {"uncertainty": {"replicates": 20}, "scenarios": {"paths": 64}}
    notes = run_stages("lifetime", settings=settings, **inputs)["diagnostics"].set_index("check")
    assert "no cycle beyond chance" in notes.loc["point_in_time.evidence", "message"]


def test_the_clock_is_martins_without_factors_and_the_grid_agrees():
    tables = run("clock", cycle=SERIES[:0])
    five = tables["pd_curves"].query("method == 'cir_clock' & horizon_years == 5")["cumulative_pd"]
    assert_allclose(100 * five[-3:], [5.9422, 19.3976, 59.0628], atol=2e-3)
    assert tables["diagnostics"].set_index("check").loc["cir_clock.grid_agreement", "value"] < 2e-4


def test_the_clock_is_not_fitted_to_sampling_noise():
    rows = run("clock", cycle=SERIES.assign(issuers=60))["model_parameters"]
    assert rows["value"].tolist() == [0.1, 0.4, 1]


def test_a_setting_overrides_one_fitted_parameter_of_the_clock():
    rows = run("clock", settings={"cycle": {"clock_sigma": 0.2}})["model_parameters"]
    rows = rows.set_index("name")
    assert rows.loc["sigma", "value"] == 0.2
    assert rows["std_error"].notna().to_dict() == {"kappa": True, "sigma": False, "start": False}


def test_named_scenarios_and_their_weighted_curve():
    named = {
        "again": {"weight": 0.2, "replay_years": [2003, 2004]},
        "shock": {"weight": 0.1, "downgrade_factors": [3]},
        "slump": {"weight": 0.2},
    }
    tables = scenarios(base_weight=0.5, named=named, macro=macro_rows(slump=[-1, -1], base=[4, 4]))
    found = pds(tables)
    replayed = np.exp(LOGS[2]) / np.exp(LOGS).mean(axis=0)  # against the series' own average
    assert_allclose(found["again"], plain_matrix(*replayed)[:-1, -1], rtol=2e-3)
    assert_allclose(found["shock"], plain_matrix(1, 3)[:-1, -1], rtol=2e-3)
    assert (found["slump"] > found["macro_base"]).all()
    weights = tables["scenario_weights"].set_index("scenario")["weight"]
    assert weights.to_dict() == {"base": 0.5, "macro_base": 0} | {
        n: s["weight"] for n, s in named.items()
    }
    assert_allclose(found["weighted"], found[weights.index] @ weights)
    assert tables["factor_forecasts"]["period_end"].min() > pd.Timestamp("2021-06-30")
    assert tables["pd_fans"].eval("p05 <= p25 <= p50 <= p75 <= p95").all()
    assert lifetime.section(Published(tables, {})).blocks


def test_macro_paths_are_weighted_without_settings():
    tables = scenarios(macro=macro_rows(calm=[3, 3], slump=[-2, -2]))
    weights, found = tables["scenario_weights"].set_index("scenario")["weight"], pds(tables)
    assert (weights[["calm", "slump"]] > 0).all()
    assert_allclose(found["weighted"], found[weights.index] @ weights)
    assert tables["macro_series"]["chosen"].tolist() == [True]


@pytest.mark.parametrize("entry", [{"replay_years": [2020, 2021]}, {}])
def test_a_failed_scenario_withholds_the_weighted_curve_rather_than_reweighting(entry):
    tables = scenarios(base_weight=0.9, named={"lost": {"weight": 0.1, **entry}})
    found = statuses(tables, SEGMENT)
    assert found["scenario.lost"] == found["scenario.weighted"] == "failed"
    assert list(pds(tables)) == ["base"]


def test_macro_values_after_the_as_of_date_change_nothing():
    rows = macro_rows(slump=[-1, -1])
    later = rows[:1].assign(date=pd.Timestamp("2021-12-31"), value=50)
    with_later = scenarios(macro=pd.concat([rows, later]))
    assert_allclose(pds(with_later), pds(scenarios(macro=rows)), rtol=0)


def test_old_factors_expired_paths_and_wrong_units_are_visible():
    macro = macro_rows(old=[1, 1], points=[1, 1, 1, 1, 250])
    found = statuses(scenarios(date(2024, 1, 31), macro), SEGMENT)
    assert found["point_in_time.start"] == found["scenario.points.range"] == "warning"
    assert found["scenario.old"] == "failed"


@pytest.mark.parametrize(
    "options",
    [
        {"base_weight": 0.5, "named": {"a": {"weight": 0.4}}},
        {"named": {"base": {}}},
        {"named": {"a": {"downgrade_factors": [2, 2], "upgrade_factors": [1]}}},
        {"named": {"a": {"downgrade_factors": [2], "replay_years": [2001, 2003]}}},
        {"paths": 1000},
    ],
)
def test_unsound_scenario_settings_are_refused(options):
    with pytest.raises(ValidationError):
        Settings.model_validate({"scenarios": options})


def test_the_reports_sections_cope_with_absent_tables():
    for module in (cycle, lifetime, term_structures):
        assert module.section(Published({}, {})) is None
    for stage in ("cycle", "clock"):
        for name, rows in run(stage).items():
            found = cycle.section(Published({name: rows}, {}))
            assert (found is not None) == (name in ("cycle_factors", "model_parameters"))


def test_scenarios_that_have_no_factors_to_start_from_are_a_warning():
    settings = {"scenarios": {"named": {"shock": {"downgrade_factors": [3]}}}}
    assert statuses(run("lifetime", cycle=SERIES[:0], settings=settings), "") == {
        "scenarios": "warning"
    }
