"""Which method to trust on a rating panel: whole, and in random portfolios of 300 issuers.

python -m benchmarks.small_portfolios PANEL.csv [PORTFOLIOS]

The file's three columns are the issuer, the rating and the date.
"""

import sys
from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.special import rel_entr

from migratrix import ModelError, RatingHistory, cohort_matrix
from migratrix.backtest import FitOptions, shrunk_matrix, walk_forward
from migratrix.backtest.fitting import Training, methods_on
from migratrix.backtest.repairs import one_period
from migratrix.backtest.results import FLOOR, floored
from migratrix.estimation.cohort import Cohorts

ISSUERS = 300
FIRST_COHORT = "1985-12-31"


def held_out_divergences(portfolio: RatingHistory, rest: RatingHistory) -> tuple[pd.DataFrame, str]:
    """From the other issuers' cohort matrix, in nats; and the backtest's winner."""
    backtest = walk_forward(portfolio)
    training, matrices = Training(Cohorts.of(portfolio, "year-end"), FitOptions(), {}), {}
    observed, sizes = training.cohort
    for method in methods_on(portfolio.scale)[:-1]:
        matrices[method] = observed
        with suppress(ModelError):
            matrices[method] = one_period(training.source(method), 1.0)
    matrices["shrunk"] = shrunk_matrix(
        observed, matrices["tdst"], cohort_sizes=sizes, prior_issuers=backtest.prior_issuers
    )
    winner = backtest.ranking()["method"][0]
    matrices["each portfolio's winner"] = matrices[winner]
    counts = cohort_matrix(rest)
    truth = counts.without_withdrawals().values[:-1]
    by_grade = np.array(
        [rel_entr(truth, floored(m.values[:-1], FLOOR)).sum(axis=1) for m in matrices.values()]
    )
    means = {
        "by issuer-year": np.average(by_grade, axis=1, weights=counts.cohort_sizes),
        "by grade": by_grade.mean(axis=1),
    }
    return pd.DataFrame(means, index=list(matrices)), winner


def main(path: str, portfolios: str = "20") -> None:
    rows = pd.read_csv(path, dtype="str").set_axis(["issuer_id", "rating", "date"], axis=1)
    panel = RatingHistory.from_frame(rows).between(FIRST_COHORT)
    print(walk_forward(panel).ranking().round(5).to_string(index=False))
    random, found = np.random.default_rng(0), []
    for _ in range(int(portfolios)):
        chosen, others = np.split(random.permutation(panel.issuer_ids), [ISSUERS])
        found.append(held_out_divergences(panel.of_issuers(chosen), panel.of_issuers(others)))
    tables, winners = zip(*found, strict=True)
    print(f"Backtests won: {Counter(winners).most_common()}")
    for mean in tables[0]:
        table = pd.DataFrame([each[mean] for each in tables])
        gaps = table.sub(table["shrunk"], axis=0)
        summary = {
            mean: table.mean(),
            "median": table.median(),
            "above shrunk": gaps.mean(),
            "its standard error": gaps.sem(),
            "portfolios won by shrunk": (gaps > 0).sum(),
        }
        print(pd.DataFrame(summary).sort_values(mean).round(4).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
