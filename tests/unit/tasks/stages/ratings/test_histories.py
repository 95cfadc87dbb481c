"""What the stage ``histories`` hands on, against cleaning the same rows in the library."""

import numpy as np
import pandas as pd
import pytest

from migratrix import LETTER, NOTCH21, RatingHistory
from schemas.tables import TABLES
from tasks.stages.ratings.histories import HISTORY_FRAMES, read_histories, read_notched
from tests.support import run_stages


@pytest.mark.parametrize("segment_by", [[], ["region"]])
@pytest.mark.parametrize("symbols", ["AA BBB CCC D NR", "AA BBB+ BBB- CC D NR"])
def test_each_agencys_spells_by_grade_and_by_notch(symbols, segment_by):
    random = np.random.default_rng(0)
    days = pd.Timestamp("2000-01-01") + pd.to_timedelta(random.integers(0, 40, 600) * 50, "D")
    rows = pd.DataFrame(
        {
            "issuer_id": random.integers(60, size=600).astype(str),
            "agency": random.choice(["S&P", "Fitch"], 600),
            "date": days,
            "rating": random.choice(symbols.split(), 600),
            "splits": random.choice(["region=EU", "region=US"], 600),
            "known_at": (days + pd.Timedelta(days=9)).where(random.random(600) < 0.2),
        }
    )
    tables = run_stages("histories", ratings=rows, settings={"ratings": {"segment_by": segment_by}})
    names = {frame: frame.split(".")[1] for frame in HISTORY_FRAMES}
    frames = {frame: tables.get(name, TABLES[name].empty()) for frame, name in names.items()}
    by_grade, by_notch = read_histories(frames), read_notched(frames)
    assert set(by_notch) == {"agency=S&P", "agency=Fitch"}
    for agency, own in rows.groupby("agency"):
        segment, split = f"agency={agency}", "splits" if segment_by else None
        for found, expected in (
            (by_grade, RatingHistory.from_frame(own, scale=LETTER, panel=False, segment_by=split)),
            (by_notch, RatingHistory.from_frame(own, scale=NOTCH21, panel=False)),
        ):
            assert found[segment].scale == expected.scale
            for name in ("issuer", "day", "state", "at_risk", "known_day"):
                assert getattr(found[segment], name).tolist() == getattr(expected, name).tolist()
            latest = tables["latest_ratings"].query("segment == @segment")
            assert latest["issuer_id"].tolist() == expected.issuer_ids.tolist()
