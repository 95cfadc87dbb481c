"""What moved since the last published date, in sentences."""

from math import inf

import numpy as np

from schemas.tables.quality import Move
from tasks.report.published import Published, by_leading_method
from tasks.report.rows import Rows

_NOTICEABLE = 0.005  # relative
_SMALLEST_PD_MOVE = 1e-5  # 0.1 bp
_LISTED = 3


def movements(run: Published) -> tuple[str, list[str]]:
    """A heading, and a sentence for each thing worth saying."""
    if not run.has("changes"):
        return "What moved", ["No earlier published date has figures to compare with."]
    changes = run.rows("changes")
    sentences = [
        *_pd_moves(changes.where(measure="one_year_pd")),
        *_spread_moves(changes.where(measure="five_year_spread_bp")),
        *_coverage_moves(changes.where(measure="curves_quoted")),
    ]
    heading = f"What moved since {changes['previous_as_of_date'][0]}"
    return heading, sentences or ["Nothing that the two dates share."]


def _moves(changes: Rows) -> list[Move]:
    return list(map(Move._make, changes.records(*Move._fields)))


def _largest(changes: Rows) -> list[Move]:
    """For their size. A figure that leaves zero has no relative change, and is the biggest news."""
    moved = [move for move in _moves(changes) if move.change]
    moved.sort(key=lambda move: -abs(move.change / move.previous) if move.previous else -inf)
    return moved[:_LISTED]


def _pd_moves(pds: Rows) -> list[str]:
    if not len(pds):
        return []
    pds = by_leading_method(pds)
    moved = pds.take(abs(pds["change"]) > (_NOTICEABLE * pds["previous"]).clip(_SMALLEST_PD_MOVE))
    if not len(moved):
        return [f"No one-year PD moved by over {_NOTICEABLE:.1%} of itself and 0.1 bp."]
    return [
        f"{move.segment}: the one-year PD of {move.item} {'rose' if move.change > 0 else 'fell'} "
        f"from {move.previous:.3%} to {move.current:.3%} ({move.method})."
        for move in _largest(moved)
    ]


def _spread_moves(spreads: Rows) -> list[str]:
    if not len(spreads):
        return []
    change = spreads["change"]
    wider, tighter = (change > 0).sum(), (change < 0).sum()
    if not wider + tighter:
        return ["No five-year CDS spread moved."]
    names = "; ".join(
        f"{move.item.rstrip('|')} from {move.previous:,.1f} to {move.current:,.1f} bp"
        for move in _largest(spreads)
    )
    return [
        f"Five-year CDS spreads: {wider:,} wider and {tighter:,} tighter, with a median move of "
        f"{np.median(change):+,.1f} bp.",
        f"Largest moves, for their size: {names}.",
    ]


def _coverage_moves(counts: Rows) -> list[str]:
    return [
        f"{count.current:,.0f} CDS curves are quoted, against {count.previous:,.0f} before."
        for count in _moves(counts)
        if count.change
    ]
