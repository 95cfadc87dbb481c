import numpy as np
import pytest

from migratrix import RatingScale, TransitionMatrix, fit_tdst
from migratrix.tdst.batches import refit_each
from migratrix.tdst.losses import Loss
from tests.support import reference


@pytest.mark.parametrize(
    "options", [{}, {"clock": "gamma", "loss": "chi-squared", "weight_by_cohort": True}]
)
def test_refits_in_a_batch_are_those_made_one_at_a_time(options):
    observed = TransitionMatrix.from_frame(reference("sp_1981_2018_nr_adjusted"), rescale=True)
    sizes = np.arange(3, 10) * 2000
    options = options | {"cohort_sizes": sizes}
    fit = fit_tdst(observed, **options)
    drawn = np.random.default_rng(0).multinomial(sizes, observed.values[:-1], size=(8, 7))
    samples = [TransitionMatrix(observed.scale, rows / sizes[:, None]) for rows in drawn]
    loss = Loss(options.get("loss", "kullback-leibler"))

    found = refit_each(fit, np.array([sample.values for sample in samples]), loss, 1e-6)

    assert len(found) >= 4
    for at, refit in found.items():
        alone = fit_tdst(samples[at], start=fit.model, tolerance=1e-6, **options)
        assert (refit.converged, refit.evaluations) == (alone.converged, alone.evaluations)
        assert refit.model.parameters == pytest.approx(alone.model.parameters, rel=1e-7)


def test_a_fit_with_more_parameters_than_cells_is_left_to_the_search():
    observed = TransitionMatrix(RatingScale(("A", "B")), [[0.9, 0.09, 0.01], [0.1, 0.8, 0.1]])
    fit = fit_tdst(observed, cohort_sizes=[100, 100])
    assert refit_each(fit, observed.values[None], Loss.KULLBACK_LEIBLER, 1e-6) == {}
