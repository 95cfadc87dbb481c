"""Expected losses, and single issuers' PDs."""

from collections.abc import Iterator

from benchmarks.validation.figures import Check, Figure, Origin, equal, target
from migratrix.losses import PdCurves, expected_losses
from tests.real_data.test_issuers import TARGET_NATS, nats_saved


def _example() -> Iterator[Figure]:
    """A twelve-month loss."""
    year, _ = expected_losses(PdCurves([1], [0.005]), ead=1e6, lgd=0.25, years=10)
    yield equal(Origin.PRINTED, "Twelve-month loss of example 8", "1250", year)


def _issuers() -> Iterator[Figure]:
    """The log loss that issuer PDs save."""
    saved = nats_saved()
    what = "Nats per 1,000 that issuer_pds saves on next year's outcome, 1994 to 2015"
    yield target(what, saved["next_grade"], low=TARGET_NATS)


CHECKS = (Check("IFRS 9", _example), Check("S&P panel", _issuers, real_data=True))
