import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from migratrix import TransitionMatrix
from tasks.migration_rows import wide
from tasks.stages.backtest.choice import warned_against
from tests.observed_frames import run_on, statuses
from tests.plain_tdst import MARTIN, numbered
from tests.support import reference

SP = TransitionMatrix.from_frame(reference("sp_1981_2004"), rescale=True)
SWAPPING = TransitionMatrix(numbered(2), [[0.2, 0.7, 0.1], [0.7, 0.2, 0.1]])
METHODS = ["root", "diagonal", "weighted", "quasi_optimal", "jlt", "max_likelihood"]


def test_a_matrix_with_no_logarithm_fails_visibly_and_alone():
    tables = run_on("embed", {"bad": SWAPPING, "good": SP})
    bad, good = statuses(tables, "bad"), statuses(tables, "good")
    assert [bad[f"{method}.fit"] for method in METHODS[:5]] == ["warning", *["failed"] * 3, "ok"]
    assert bad["supplied.far_embeddings"] == "warning"
    # No generator swaps two grades 70% of the time, so the recommendation must pass jlt over.
    assert {"jlt"} <= warned_against(tables["diagnostics"], "bad") <= set(METHODS)
    assert not {"warning", "failed"} & set(good.values())
    assert good["max_likelihood.fit"] == good["supplied.embeddability_p_value"] == "skipped"
    curves = tables["pd_curves"].query("method == 'weighted'")
    assert set(curves["segment"]) == {"good"}
    assert curves["lower"].isna().all()
    distances = tables["embedding_distances"].set_index(["segment", "method"])
    assert distances.loc[("good", "diagonal"), "frobenius_error"] == pytest.approx(23e-5, abs=5e-6)


def test_intervals_from_a_two_year_matrix_are_near_the_binomial_ones():
    observed, issuers = MARTIN.generator.transition_matrix(2), 20_000
    settings = {"uncertainty": {"replicates": 200}, "outputs": {"horizons_years": [2]}}
    tables = run_on("embed", {"two": observed}, sizes=[issuers] * 7, settings=settings)
    worst = tables["pd_curves"].query("rating == 'CCC' and horizon_years == 2").set_index("method")
    assert list(worst.index) == METHODS
    pd = observed.default_probabilities[-1]
    width = 2 * 1.96 * np.sqrt(pd * (1 - pd) / issuers)
    # The width between two quantiles of 200 draws is uncertain by 7%.
    assert_allclose(worst["upper"] - worst["lower"], width, rtol=0.21)
    assert_allclose(worst["cumulative_pd"].drop("jlt"), pd, atol=1e-6)


def test_no_interval_where_many_resamples_have_no_logarithm():
    thin = TransitionMatrix(numbered(2), [[0.9, 0.1, 0], [0, 0.5, 0.5]])
    tables = run_on("embed", {"thin": thin}, sizes=[100, 2])
    assert statuses(tables, "thin")["diagonal.intervals"] == "skipped"
    assert tables["pd_curves"].query("method == 'diagonal'")["upper"].isna().all()


def test_thresholds_are_finite_or_missing_and_give_back_the_matrix():
    tables = run_on("mobility", {"sp": SP})
    assert set(tables["mobility_indices"]["method"]) == {"supplied", *METHODS[:5], "tdst"}
    cells = tables["credit_quality_thresholds"].query("method == 'supplied'")
    assert (cells["threshold"].isna() == cells["cumulative_probability"].isin([0, 1])).all()
    worse = ndtr(wide(cells, "threshold")).fillna(wide(cells, "cumulative_probability"))
    assert_allclose(-np.diff(worse, append=0), SP.values[:-1], atol=1e-15)
