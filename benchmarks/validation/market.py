"""The risk-neutral generator."""

from collections.abc import Iterator

import numpy as np

from benchmarks.validation.figures import Check, Figure, Origin, equal
from migratrix import LETTER
from migratrix.cds import DiscountCurve, standard_contracts
from migratrix.market import rating_curves
from tasks.report.published import where
from tests.real_data.test_risk_neutral import DAY, fit, rows_of
from tests.unit.migratrix.market.test_curves import RESTLESS, STEADY, continuous, figure_4

RECOMPUTED = Origin.RECOMPUTED


def _figure_4() -> Iterator[Figure]:
    curves = [rating_curves(figure_4(row), continuous(5)) for row in (STEADY, RESTLESS)]
    spreads = [1e4 * each.spreads[1, 0] for each in curves]
    yield equal(RECOMPUTED, "Figure 4, B's five-year spreads, bp", "300.0 302.8", spreads)
    volatilities = [each.volatilities[1, 0] for each in curves]
    yield equal(RECOMPUTED, "Figure 4, their migration volatilities", "0.00 0.44", volatilities)


def _markit() -> Iterator[Figure]:
    """The fit to USD senior quotes of 1 to 10 years."""
    rows = where(rows_of("quotes/markit_2017-09-26.csv"), currency="USD", tier="SNRFOR")
    rows = rows[rows["rating"].isin(LETTER.grades)]
    yield equal(RECOMPUTED, "Rated USD senior curves", "1145", rows["curve_id"].nunique(), 0)
    rows = rows[rows["tenor_years"].between(1, 10)].assign(recovery=0.4)
    logs = np.log(rows["spread_bp"] / 1e4)
    floor = (logs - logs.groupby([rows["rating"], rows["tenor_years"]]).transform("median")).abs()
    yield equal(RECOMPUTED, "Mean absolute log error of the medians", "0.524", floor.mean())

    contracts = standard_contracts(np.arange(1, 11), DiscountCurve.flat(0.02), trade_date=DAY)
    cells = rows["rating"].map(LETTER.grades.index), rows["tenor_years"].astype(int) - 1
    alone, penalised = (fit(rows, volatility_weight=w).curves(contracts) for w in (0, 0.25))
    errors = [np.abs(np.log(each.spreads[cells]) - logs).mean() for each in (alone, penalised)]
    # The other script has another loss and other conventions: an error up to 0.545 is accepted.
    what = "That of TDST: on spreads alone, with the volatility penalty (guides)"
    yield equal(RECOMPUTED, what, "0.526 0.536", errors, 0.009)
    low, high = np.sort(penalised.volatilities[:, 4])[[0, -1]]
    yield Figure(
        RECOMPUTED,
        "Range of five-year volatilities (a guide)",
        "0.36, 0.56",
        f"{low:.3f}, {high:.3f}",
        "0.25 to 0.60",
        0.25 <= low <= high <= 0.60,
    )


CHECKS = (Check("Martin", _figure_4), Check("The Markit day", _markit, real_data=True))
