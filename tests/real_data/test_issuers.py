"""Single issuers' PDs on the S&P panel."""

from schemas.settings import Settings
from tasks.ingest import read_input
from tests.support import real_file, run_stages

TARGET_NATS = 35


def nats_saved():
    """Per 1,000 issuers and by outcome, against recommended, over the year ends 1994 to 2015."""
    path = real_file("ratings/sp_monthly_panel.csv.gz")
    rows = read_input(path.read_bytes(), f"inbox/ratings/{path.name}", "ratings", Settings()).rows
    settings = {"ratings": {"window_start": "1985-12-31"}}
    scores = run_stages("issuers", ratings=rows, settings=settings)["issuer_scores"]
    scores = scores[scores["cohort_date"].between("1994-12-31", "2015-12-31")]
    assert scores["cohort_date"].nunique() == 22
    sums = scores.groupby("outcome").sum(numeric_only=True)
    return 1000 * (sums["recommended_log_loss"] - sums["log_loss"]) / sums["issuers"]


def test_notches_and_last_moves_beat_the_letter_on_every_outcome():
    saved = nats_saved()
    assert saved["next_grade"] >= TARGET_NATS
    assert (saved > 0).all()
