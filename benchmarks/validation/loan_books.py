"""Roll rates and competing exits, from a loan tape as it is."""

from collections.abc import Iterator

from benchmarks.validation.figures import Check, Figure, Origin, equal, table
from tests.real_data import test_loan_books as tape


def _fannie_mae() -> Iterator[Figure]:
    """Monthly counts, PDs with prepayment competing and censored, and shares by balance."""
    origin, pds = Origin.RECOMPUTED, "A current loan's PD at 12, 60 and 120 months, prepayment"
    yield table(origin, "Monthly counts", tape.COUNTS, tape.monthly_counts("cohort"), 0)
    competing, censored = map(tape.current_loans_pds, ("exit_curves", "pd_curves"))
    yield equal(origin, f"{pds} competing, %", "0.251 4.159 6.927", competing)
    yield equal(origin, f"{pds} censored, %", "0.270 5.971 13.818", censored)
    shares = tape.current_shares_by_balance()
    yield equal(origin, "Current balances that stay, roll, prepay, %", "96.903 1.421 1.676", shares)


CHECKS = (Check("Fannie Mae, 2007 Q3", _fannie_mae, real_data=True),)
