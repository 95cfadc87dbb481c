"""What moved since the last published date, in sentences. The first is the short answer."""

from math import inf

import numpy as np

from schemas.tables.quality import Move
from tasks.report.published import Published, by_leading_method
from tasks.report.rows import Rows
from tasks.report.words import counted, curve_name

_NOTICEABLE = 0.005  # relative
_SMALLEST_PD_MOVE = 1e-5  # 0.1 bp
_LISTED = 3


def pd_moves(run: Published) -> list[str]:
    if not (pds := by_leading_method(run.rows("changes", measure="one_year_pd"))):
        return ["No earlier published date has PDs to compare with."]
    since = f"Since {pds['previous_as_of_date'][0]}"
    moved = pds.take(abs(pds["change"]) > (_NOTICEABLE * pds["previous"]).clip(_SMALLEST_PD_MOVE))
    if not moved:
        return [
            f"{since}, no long-run PD has moved by over {_NOTICEABLE:.1%} of itself and 0.1 bp."
        ]
    rose = int((moved["change"] > 0).sum())
    return [
        f"{since}, {counted(rose, 'long-run PD')} rose and {len(moved) - rose:,} fell.",
        *(
            f"In {move.segment}, the one-year PD of {move.item} "
            f"{'rose' if move.change > 0 else 'fell'} from {move.previous:.3%} to "
            f"{move.current:.3%} ({move.method})."
            for move in _largest(moved)
        ),
    ]


def spread_moves(run: Published) -> list[str]:
    sentences = []
    if spreads := run.rows("changes", measure="five_year_spread_bp"):
        since, change = f"Since {spreads['previous_as_of_date'][0]}", spreads["change"]
        names = "; ".join(
            f"{curve_name(move.item)} went from {move.previous:,.1f} to {move.current:,.1f} bp"
            for move in _largest(spreads)
        )
        if not names:
            sentences = [f"{since}, no five-year spread has moved."]
        elif len(spreads) == 1:
            sentences = [f"{since}, {names} at five years."]
        else:
            sentences = [
                f"{since}, {counted((change > 0).sum(), 'five-year spread')} widened and "
                f"{(change < 0).sum():,} tightened, with a median move of "
                f"{np.median(change):+z,.1f} bp.",
                f"The largest moves, for their size: {names}.",
            ]
    return sentences + [
        f"The number of curves went from {count.previous:,.0f} to {count.current:,.0f}."
        for count in _largest(run.rows("changes", measure="curves_quoted"))
    ]


def _largest(changes: Rows) -> list[Move]:
    """For their size. A figure that leaves zero has no relative change, and is the biggest news."""
    moved = [move for move in map(Move._make, changes.records(*Move._fields)) if move.change]
    moved.sort(key=lambda move: -abs(move.change / move.previous) if move.previous else -inf)
    return moved[:_LISTED]
