from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from migratrix import RatingScale, TransitionMatrix
from migratrix.tdst.parametrisation import without_passing
from tasks.migration_rows import read_generators, wide
from tasks.stages.tdst.models import read_tdst_models
from tests.observed_frames import run_on, statuses
from tests.plain_tdst import MARTIN, numbered
from tests.support import reference
from tests.unit.migratrix.tdst.test_fit import widened

SP = TransitionMatrix.from_frame(reference("sp_1981_2018_nr_adjusted"), rescale=True)


def test_martins_fit_is_published():
    tables = run_on("tdst", {"sp": SP})
    one_year = wide(tables["transition_matrices"].query("horizon_years == 1"), "probability")
    assert_allclose(100 * one_year[:-1], reference("martin_tdst_matrix"), atol=0.02)
    parameters = tables["model_parameters"].set_index("name")["value"]
    assert parameters["loss"] == pytest.approx(0.011059, abs=5e-7)
    assert set(statuses(tables, "sp").values()) == {"ok"}


def test_a_fit_that_did_not_converge_is_a_warning():
    tables = run_on("tdst", {"sp": SP}, settings={"tdst": {"max_evaluations": 2}})
    assert statuses(tables, "sp")["tdst.converged"] == "warning"


def test_a_grade_with_no_downgrade_and_an_empty_grade_are_reported():
    rows = [[1, 0, 0, 0], [0.1, 0.8, 0.06, 0.04], [0, 0, 1, 0]]
    tables = run_on("tdst", {"thin": TransitionMatrix(numbered(3), rows)}, sizes=[4, 50, 0])
    found = statuses(tables, "thin")
    assert (found["tdst.no_downgrades"], found["tdst.empty_grades"]) == ("warning", "info")
    best = tables["pd_curves"].query("rating == 'G1' and horizon_years == 1")
    assert best["upper"].item() == pytest.approx(1 - 0.025 ** (1 / 4))  # no event among four
    stuck = tables["model_parameters"].query("name == 'downgrade_G1'")
    assert stuck[["std_error", "lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize("options", [{}, {"restricted": False, "clock": "gamma"}])
def test_the_published_parameters_rebuild_the_published_generators(options):
    notched = TransitionMatrix.from_frame(reference("martin_tdst_matrix_18"), rescale=True)
    settings = {"tdst": options, "outputs": {"horizons_years": [1]}}
    tables = run_on("tdst", {"notched": notched}, settings=settings)
    models = read_tdst_models(tables["model_parameters"], tables["generators"])
    assert [key.method for key in models] == ["tdst", "tdst_interpolated"]
    for key, generator in read_generators(tables["generators"]).items():
        assert_allclose(models[key].generator.values, generator.values, rtol=1e-10)


def test_unused_grades_are_placeholders_and_spoil_neither_intervals_nor_the_prior():
    scale = RatingScale(("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "CC", "C"))
    observed, sizes, used = widened(MARTIN, scale)
    settings = {"uncertainty": {"replicates": 40}, "outputs": {"horizons_years": [1]}}
    tables = run_on("tdst", {"wide": observed}, sizes=100 * sizes, settings=settings)
    note = tables["diagnostics"].set_index("check").loc["tdst.empty_grades"]
    assert "in CC, C straight on toward default" in note["message"]
    curves = tables["pd_curves"].iloc[used]
    truth = MARTIN.generator.transition_matrix().default_probabilities
    assert ((curves["lower"] < truth) & (truth < curves["upper"])).all()
    assert (curves["upper"] < 1.2 * truth)[-3:].all()
    assert tables["pd_curves"][["lower", "upper"]][-2:].to_numpy().tolist() == [[0, 1], [0, 1]]

    [model] = read_tdst_models(tables["model_parameters"], tables["generators"]).values()
    [generator] = read_generators(tables["generators"]).values()
    assert_allclose(model.generator.values, generator.values, rtol=1e-10)
    assert_allclose(without_passing(model).downgrades[-3:], MARTIN.downgrades[-1], rtol=5e-3)


def test_bootstrap_intervals_agree_with_the_standard_errors():
    observed = MARTIN.generator.transition_matrix()
    settings = {"uncertainty": {"replicates": 200}}
    tables = run_on("tdst", {"large": observed}, sizes=[300_000] * 7, settings=settings)
    parameters = tables["model_parameters"].query("name != 'loss'")
    widths = parameters["upper"] - parameters["lower"]
    # The width between two quantiles of 200 draws is uncertain by 7%.
    assert_allclose(widths, 2 * 1.96 * parameters["std_error"], rtol=0.21)
    assert tables["pd_curves"].eval("0 < lower < cumulative_pd < upper < 1").all()


def test_variants_change_the_fit_the_matrix_or_both():
    variants = {
        "gamma": {"tdst": {"clock": "gamma"}},
        "dropped": {"ratings": {"withdrawals": "drop"}},
        "both": {"ratings": {"withdrawals": "drop"}, "tdst": {"clock": "inverse-gaussian"}},
        "recent": {"ratings": {"window_years": 5}},
        "recent-gamma": {"ratings": {"half_life_years": 5}, "tdst": {"clock": "gamma"}},
    }
    tables = run_on("tdst", {"sp": SP}, settings={"variants": variants})
    gammas = tables["model_parameters"].query("name == 'gamma'").set_index("variant")["value"]
    expected = {"base": 0.8154, "gamma": 0, "dropped": 0.8154, "both": 0.5, "recent-gamma": 0}
    assert gammas.to_dict() == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(("issuers", "status"), [(5, "ok"), (5000, "warning")])
def test_a_large_error_is_a_warning_only_if_noise_cannot_explain_it(issuers, status):
    leaps = [[0.6, 0, 0.4, 0], [0, 0.8, 0.2, 0], [0.2, 0, 0.6, 0.2]]
    tables = run_on("tdst", {"odd": TransitionMatrix(numbered(3), leaps)}, sizes=[issuers] * 3)
    assert statuses(tables, "odd")["tdst.largest_error"] == status
    assert ("tdst.pd_errors" in statuses(tables, "odd")) == (status == "warning")


def test_intervals_hold_the_truth_when_the_sample_has_no_long_move_from_the_best_grades():
    truth, sizes = MARTIN.generator.transition_matrix(), np.array([900, 4000, *[10_000] * 5])
    counts = np.round(truth.values[:-1] * sizes[:, None])
    counts[0, 3:] = counts[1, 5:] = 0
    lucky = TransitionMatrix(truth.scale, counts / counts.sum(axis=1, keepdims=True))
    curves = run_on("tdst", {"lucky": lucky}, sizes=sizes)["pd_curves"]
    best = curves.query("rating == 'AAA' and horizon_years == 1").iloc[0]
    assert best["cumulative_pd"] < truth.default_probabilities[0] / 2
    assert truth.default_probabilities[0] < best["upper"] < 1 - 0.025 ** (1 / 900)


@pytest.mark.parametrize("sizes", [None, [2000] * 7])
def test_direct_defaults_that_the_restricted_form_misses_are_a_warning_with_a_cure(sizes):
    truth = replace(MARTIN, jumps=[0, 0, 0, 0.03, 0, 0.1]).generator.transition_matrix()
    variants = {"jumps": {"tdst": {"restricted": False}}}
    tables = run_on("tdst", {"direct": truth}, sizes=sizes, settings={"variants": variants})
    found = statuses(tables, "direct")
    assert found["tdst.pd_errors"] == "warning"
    assert "tdst[jumps].pd_errors" not in found


def test_a_thin_matrix_uses_fewer_replicates_and_says_so():
    sizes = np.array([3, 20, 60, 90, 60, 55, 12])
    counts = np.random.default_rng(0).multinomial(sizes, SP.values[:-1])
    thin = TransitionMatrix(SP.scale, counts / sizes[:, None])
    tables = run_on(
        "tdst", {"thin": thin}, sizes=sizes, settings={"uncertainty": {"replicates": 50}}
    )
    assert 40 <= tables["diagnostics"].query("check == 'tdst.replicates'")["value"].item() < 50
    assert tables["pd_curves"]["upper"].notna().all()


@pytest.mark.parametrize(("pd_of_best", "status"), [(0.02, "info"), (0, "warning")])
def test_a_jump_to_default_can_carry_a_grade_with_no_downgrade(pd_of_best, status):
    matrix = TransitionMatrix(numbered(2), [[1 - pd_of_best, 0, pd_of_best], [0.1, 0.8, 0.1]])
    tables = run_on("tdst", {"m": matrix}, settings={"tdst": {"restricted": False}})
    best = tables["pd_curves"].query("rating == 'G1' and horizon_years == 1")
    assert best["cumulative_pd"].item() == pytest.approx(pd_of_best, abs=1e-5)
    assert statuses(tables, "m")["tdst.no_downgrades"] == status
