"""Bluhm and Overbeck's term structures, in the library and as published."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from migratrix import ModelError, TransitionMatrix
from migratrix.dynamics import BluhmOverbeck, fit_bluhm_overbeck
from migratrix.dynamics.bluhm_overbeck import pd_derivatives
from migratrix.embedding import embed
from migratrix.estimation import simulate_history
from tasks.stages.dynamics.term_limits import widened_where_thin
from tests.cycles import matrix_rows
from tests.observed_frames import statuses
from tests.support import reference, run_stages

SP = TransitionMatrix.from_frame(reference("sp_1981_2004"), rescale=True)
Q = embed(SP, "diagonal").generator
ALPHA = np.array([0.34, 0.11, 0.81, 0.23, 0.32, 0.23, 2.15])
BETA = np.array([0.89, 0.26, 0.65, 0.30, 0.56, 0.40, 0.46])
PAPER, YEARS = BluhmOverbeck(Q, ALPHA, BETA), np.arange(1.0, 16)
both_forms = pytest.mark.parametrize("model", [PAPER, replace(PAPER, ordered=True)])


def rates_of(model, years=YEARS):
    return pd.DataFrame(model.cumulative_pds(years).T, Q.scale.grades, years)


def rate_rows(rates, **columns):
    cells = rates.rename_axis(index="rating", columns="horizon_years").stack()
    return cells.rename("cumulative_pd").reset_index().assign(**columns)


def published(rates, matrices=("matrix=m",), **options):
    rows = pd.concat([matrix_rows(name, SP) for name in matrices])
    return run_stages(
        "term_structure", matrices=rows, default_rates=rates, settings={"term_structure": options}
    )


def test_the_papers_ten_year_pds():
    expected = [0.547, 0.921, 1.866, 7.067, 24.483, 46.239, 67.884]
    assert_allclose(100 * PAPER.cumulative_pds(10)[0], expected, atol=5e-4)


def test_the_papers_form_is_not_a_chain():
    values = np.stack([matrix.values for matrix in PAPER.transition_matrices(YEARS)])
    assert np.linalg.solve(values[:-1], values[1:]).min() == pytest.approx(-0.004, abs=5e-4)


def test_the_ordered_form_is_the_product_of_its_years_and_a_partial_step():
    def psi(t):
        return np.append((1 - np.exp(-ALPHA * t)) * t**BETA / (1 - np.exp(-ALPHA)), 0)[:, None]

    first, second, last = (
        expm((psi(b) - psi(a)) * Q.values) for a, b in ((0, 1), (1, 2), (2, 2.5))
    )
    (found,) = replace(PAPER, ordered=True).transition_matrices(2.5)
    assert_allclose(found.values, first @ second @ last, atol=1e-13)


@both_forms
def test_below_a_year_the_clock_is_calendar_time(model):
    assert_allclose(model.transition_matrices(1 / 12)[0].values, expm(Q.values / 12), atol=1e-14)


@both_forms
def test_derivatives_match_differences(model):
    years = np.array([0.5, 2, 3.5, 9])

    def pds(d):
        return replace(model, alpha=ALPHA + d[:7], beta=BETA + d[7:]).cumulative_pds(years)

    expected = np.stack([(pds(d) - pds(-d)) / 2e-5 for d in 1e-5 * np.eye(14)], axis=-1)
    assert_allclose(pd_derivatives(model, years), expected, rtol=1e-4, atol=1e-7)


@both_forms
def test_known_parameters_are_recovered(model):
    fit = fit_bluhm_overbeck(Q, rates_of(model), ordered=model.ordered)
    assert fit.converged
    assert fit.rmse < 5e-5  # half the last digit of a printed rate
    # The ordered form's PDs above BBB barely tell a low α and β from a high pair.
    first = 3 if model.ordered else 0
    found = np.array([fit.model.alpha, fit.model.beta])
    assert_allclose(found[:, first:], [ALPHA[first:], BETA[first:]], atol=5e-3)


def test_first_order_errors_match_full_refits():
    random, rates = np.random.default_rng(0), rates_of(PAPER)
    drawn = rates.to_numpy().T * (1 + 1e-4 * random.standard_normal((4, 15, 7)))
    generators = Q.values * (1 + 1e-4 * random.standard_normal((4, 8, 1)))
    refits = [
        fit_bluhm_overbeck(
            replace(Q, values=q), pd.DataFrame(r.T, rates.index, rates.columns)
        ).model
        for q, r in zip(generators, drawn, strict=True)
    ]
    parameters, curves = fit_bluhm_overbeck(Q, rates).std_errors(generators, drawn, [1, 5, 20])
    assert_allclose(parameters, np.std([[m.alpha, m.beta] for m in refits], 0, ddof=1), rtol=0.05)
    expected = np.std([m.cumulative_pds([1, 5, 20]) for m in refits], axis=0, ddof=1)
    assert_allclose(curves, expected, rtol=0.05)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rates: 100 * rates, "not percent"),
        (lambda rates: rates.rename(index={"BB": "Ba"}), "Ba"),
        (lambda rates: rates.iloc[:, :2], "two horizons"),
    ],
)
def test_bad_rates_are_refused(change, words):
    with pytest.raises(ModelError, match=words):
        fit_bluhm_overbeck(Q, change(rates_of(PAPER)))


def test_horizons_beyond_each_grades_rates_are_flagged():
    rows = rate_rows(rates_of(PAPER)).query("rating != 'AAA' & (rating != 'B' | horizon_years < 9)")
    tables = published(rows)
    curves = tables["pd_curves"].query("~extrapolated")
    last = curves.groupby("rating")["horizon_years"].max().to_dict()
    assert last == {"AA": 15, "A": 15, "BBB": 15, "BB": 15, "B": 8, "CCC": 15}
    assert statuses(tables, "matrix=m")["bluhm_overbeck.unfitted_grades"] == "warning"
    assert curves["lower"].isna().all()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, 1), min_size=14, max_size=14), st.booleans())
def test_any_parameters_give_valid_matrices_and_pds_that_never_fall(shares, ordered):
    model = BluhmOverbeck(Q, 20 * np.array(shares[:7]), 4 * np.array(shares[7:]), ordered)
    years = [0.5, 1, 1.5, 2, 5, 15, 29.5, 30, 99, 100]
    pds = np.array([matrix.default_probabilities for matrix in model.transition_matrices(years)])
    assert (np.diff(pds, axis=0) >= 0).all()
    assert_allclose(pds, model.cumulative_pds(years), atol=1e-6)  # so nothing was held up


def test_a_runaway_extrapolation_is_a_warning():
    model = replace(PAPER, beta=np.array([2.5, 2.5, 2.5, 2.5, 0.56, 0.4, 0.46]))
    tables = published(rate_rows(rates_of(model, YEARS[:3])))
    assert statuses(tables, "matrix=m")["bluhm_overbeck.runaway"] == "warning"


def test_a_fit_that_did_not_converge_is_a_warning():
    tables = published(rate_rows(rates_of(PAPER)), max_evaluations=2)
    assert statuses(tables, "matrix=m")["bluhm_overbeck_ordered.converged"] == "warning"


@pytest.mark.parametrize(("stated", "owners"), [("", []), ("matrix=z", []), ("b", ["b"])])
def test_among_several_matrices_a_file_must_name_its_own(stated, owners):
    tables = published(rate_rows(rates_of(PAPER, YEARS[:4]), segment=stated), matrices="ab")
    assert list(tables["pd_curves"]["segment"].unique() if "pd_curves" in tables else []) == owners
    warned = statuses(tables, "test.csv") == {"default_rates.no_segment": "warning"}
    assert warned == (not owners)


def test_a_historys_curves_have_intervals_that_hold_the_truth():
    rows = simulate_history(Q, issuers=1500, years=12, seed=3).to_frame().assign(agency="S&P")
    options = {"uncertainty": {"replicates": 60}, "outputs": {"horizons_years": [5]}}
    inputs = {"ratings": rows.astype({"issuer_id": str}), "settings": options}
    tables = run_stages("term_structure", **inputs)
    curves = tables["pd_curves"].query("horizon_years == 5 & rating in ('BB', 'B', 'CCC')")
    truth = np.tile(Q.transition_matrix(5).default_probabilities[4:], 2)
    assert curves["lower"].lt(truth).all()
    assert curves["upper"].gt(truth).all()
    assert (curves["upper"] - curves["lower"]).max() < 0.2
    seen = run_stages("experience", **inputs)["observed_default_rates"]
    best = "rating == 'AAA' & horizon_years == 5"  # too few defaults for resampling to judge
    assert tables["pd_curves"].query(best)["upper"].ge(seen.query(best)["upper"].item()).all()
    assert tables["model_parameters"].query("name == 'beta_B'")["std_error"].gt(0).all()


def test_a_grade_with_no_issuer_or_no_default_has_no_narrow_interval():
    seen = pd.DataFrame({"rating": "A", "horizon_years": [1, 2], "lower": 0, "upper": [0.1, 0.2]})
    zeros = np.zeros((2, 2))
    _, upper, thin = widened_where_thin((zeros, zeros), np.array([1.0, 4]), ["A", "empty"], seen)
    assert_allclose(upper, [[0.1, 1], [1 - 0.8**2, 1]])
    assert thin == ["A", "empty"]


def test_a_matrix_without_a_logarithm_starts_from_tdst():
    values = SP.values.copy()
    values[6] = values[5]
    matrices = matrix_rows(matrix=replace(SP, values=values))
    rates = rate_rows(rates_of(PAPER, YEARS[:4]))
    found = statuses(
        run_stages("term_structure", matrices=matrices, default_rates=rates), "matrix=m"
    )
    assert found["bluhm_overbeck.generator"] == "info"
    assert "failed" not in found.values()
