"""Whether a column tells apart records that are about to be treated as one series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migratrix.scales import AGENCY_SCALES
from tasks.ingest.grid import Cells, Mask, Numbers, Positions
from tasks.ingest.headers import words
from tasks.ingest.ledger import ROW

Codes = NDArray[np.int64]

_REMARK_HEADER = re.compile(
    r"\b(comments?|notes?|remarks?|memo|address|street|phone|e ?mail|url|analyst|contact|author"
    r"|(entered|updated|created|modified|approved) by|user|outlook|watch|kommentar|bemerkung"
    r"|commentaire|comentarios?|commento|opmerking|uwagi|adres+e?|anschrift|analyste|analista|officer"
    r"|manager|(sach)?bearbeiter|betreuer|office|branch|source system|liquidity)\b"
)
# Such words describe a move or its result, so they follow the ratings without being a series.
_OF_A_MOVE = (
    r"(?i)^(up\b|down\b|(up|down)grad|affirm|confirm|new\b|initial|assign|withdr|e?sta[bv][eil]|po[sz]it"
    r"|n[eé]gat|developing|ig$|hy$|(non.?)?invest|specul|high.yield)"
)
_OF_A_VERSION = r"(?i)^(p|r|b|provisional|preliminary|revised|final)$|^\d+$"
_PROSE = (
    r"^\p{Lu}\. \pL|^(\S+ ){6}|\p{Ll}+ \p{Ll}+ \p{Ll}|\p{Ll} \p{Ll}+[.!?]$"
    r"|。|@|://|^\d+,? \pL+ \pL"
)
_NUMBER_OR_DATE = r"^[-+(]?[\d.,]*\d[\d.,:/ TZ+-]*(%|\)|e-?\d+)?$"
_MOST_CODED_SERIES = 12
_MANY = 200
# Gaps between two series, as shares of their level.
_SLIGHT, _STARK = 0.02, 0.1


@dataclass(frozen=True)
class Identity:
    """What a reader takes its records to be, in the names of their columns.

    Records that agree in ``series`` are one series, which runs along ``along`` and holds ``value``.
    A ``smooth`` series is a curve, whose points lie near the line between their neighbours.
    An ``unbroken`` one has no reason to change its label, even where its values run on.
    """

    series: Sequence[str]
    along: str = ""
    value: str = ""
    smooth: bool = False
    unbroken: bool = False


class SeriesJudge:
    def __init__(self, records: pd.DataFrame, identity: Identity, grades: Sequence[str]) -> None:
        self._records, self._identity, self._grades = records, identity, grades
        self._rows = records[ROW].to_numpy()

    def told_apart(self, column: Cells) -> tuple[int, int] | None:
        """Two rows of the table that the column shows to be of different series, if there are."""
        if len(column.distinct) < 2 or not (self._identity.along or self._has_versions):
            return None
        if len(column.distinct) > _MANY and _is_amount(
            Cells(np.arange(_MANY), column.distinct[:_MANY])
        ):
            return None  # without a look at every row
        labels = column.codes[self._rows].astype(np.int64)
        last = np.zeros(len(labels), np.int64)
        last[self._series] = labels
        if (last[self._series] == labels).all():
            return None  # it describes each series, as a name or a sector does
        column = column.take(self._rows)
        if _is_amount(column):
            return None
        runs = self._identity.along and self._identity.value
        if is_remark(column):  # unless the file holds most of its points twice over
            twice = len(labels) > 3 and self._points.max() + 1 < 0.7 * len(labels)
            found = self._clash(labels) if twice and len(column.distinct) < 4 else None
        elif not (found := self._clash(labels)) and runs and not self._grades_values(labels):
            found = self._alternation(column, labels) or self._handover(column, labels)
            found = found or self._zigzag(labels) or self._succession(column, labels)
        return found and (int(self._rows[found[0]]), int(self._rows[found[1]]))

    @cached_property
    def _series(self) -> Codes:
        return self._groups(self._identity.series)

    @cached_property
    def _points(self) -> Codes:
        """Values that became known on different days are versions, and do not clash."""
        names = [name for name in (self._identity.along, "known_at") if name in self._records]
        return _pair(self._series, self._groups(names))

    @cached_property
    def _has_versions(self) -> bool:
        return bool(self._points.max() + 1 < len(self._points))

    @cached_property
    def _values(self) -> Codes:
        value = self._identity.value
        return self._groups([value] if value else [name for name in self._records if name != ROW])

    def _groups(self, names: Sequence[str]) -> Codes:
        codes = np.zeros(len(self._records), np.int64)
        for name in names:
            codes = _pair(codes, pd.factorize(self._records[name], use_na_sentinel=False)[0])
        return codes

    def _clash(self, labels: Codes) -> tuple[int, int] | None:
        """Records that disagree at one point, where the labels settle nearly every such case."""
        if not self._has_versions:
            return None
        points, labelled = self._points, _pair(self._points, labels)
        versions = _firsts(_pair(points, self._values))
        clashes = len(versions) - (points.max() + 1)
        left = len(_firsts(_pair(labelled, self._values))) - (labelled.max() + 1)
        if not clashes or left > 0.2 * clashes:
            return None
        clashing = np.bincount(points[versions])[points] > 1
        # A label that differs on every row would settle any clash, and so shows nothing.
        if len(labels) > 3 and len(_firsts(labels)) == len(labels) and not clashing.all():
            return None
        # Nor does a stray clash, among labels that vary within a series for some other reason.
        varied = np.bincount(self._series[_firsts(_pair(self._series, labels))]) > 1
        if 10 * len(np.unique(self._series[clashing])) < varied.sum():
            return None
        for first in np.flatnonzero(clashing)[:50]:
            differs = (labels != labels[first]) & (self._values != self._values[first])
            if (other := (points == points[first]) & differs).any():
                return int(first), int(other.argmax())
        return None

    def _grades_values(self, labels: Codes) -> bool:
        """Over many series, one label ends just where the next begins, as with an alert's limit."""
        if not self._is_numeric or self._series.max() < 4:
            return False
        spans = pd.Series(self._levels).groupby(labels).agg(["min", "max"]).sort_values("min")
        gaps = spans["min"].to_numpy()[1:] - spans["max"].to_numpy()[:-1]
        return bool(((gaps >= 0) & (gaps < _STARK * np.nanstd(self._levels))).all())

    def _alternation(self, column: Cells, labels: Codes) -> tuple[int, int] | None:
        """Where a label comes back, the value returns to where that label had left it."""
        order = self._order
        labels, levels = labels[order], self._levels[order]
        positions = pd.Series(np.arange(len(order)))
        own = positions.groupby(_pair(self._series[order], labels)).shift(fill_value=-1).to_numpy()
        back = np.flatnonzero((own >= 0) & (own < positions.to_numpy() - 1))
        pooled, apart = (np.abs(levels[back] - levels[other]) for other in (back - 1, own[back]))
        gain = pooled - apart
        wins, losses = int((gain > 0).sum()), int((gain < 0).sum())
        sure = wins > 1.5 * losses and wins - losses > 3 * np.sqrt(wins + losses)
        # In a short file, the few returns must be plain, and a good share of the changes of label.
        changes = ((np.diff(labels) != 0) & (np.diff(self._series[order]) == 0)).sum()
        plain = wins > 5 * losses and 4 * wins >= changes and 2 * apart.sum() < pooled.sum()
        if plain and self._is_numeric:  # a few small returns are only noise
            plain = pooled.sum() > (_SLIGHT if wins > 2 else _STARK) * np.abs(levels[back]).sum()
        if not (sure or plain) or self._follows_values(column):
            return None
        first = back[(gain > 0).argmax()]
        return int(order[first - 1]), int(order[first])

    def _handover(self, column: Cells, labels: Codes) -> tuple[int, int] | None:
        """A few labels, and the value jumps where one gives way to another, but not elsewhere."""
        few = len(column.distinct) <= min(_MOST_CODED_SERIES, 0.75 * len(labels))
        named = few and not self._is_numeric and column.matching(r"\pL").all()
        if len(column.distinct) != 2 and not named:
            return None
        order = self._order
        within = np.diff(self._series[order]) == 0
        switches, jumps = np.diff(labels[order]) != 0, np.abs(np.diff(self._levels[order]))
        across, elsewhere = jumps[within & switches], jumps[within & ~switches]
        if not len(across) or (across > 0).mean() < 0.9 or column.absent().any():
            return None
        least = np.quantile(across, 0.1)
        plain = len(across) > 1 and len(elsewhere) > 2 and least > 2 * elsewhere.mean()
        stark = False
        if self._is_numeric:
            size = np.abs(self._levels[order][1:][within & switches]).mean()
            plain &= least > _SLIGHT * size
            stark = least > max(_STARK * size, 4 * elsewhere.max(initial=0)) and (
                len(elsewhere) > 9 or self._is_within_a_week(within & switches)
            )
        elif not elsewhere.any():  # prices move at every step, but ratings do not
            plain = len(across) > 1
        along = self._groups([self._identity.along])
        by_day = len(_firsts(_pair(along, labels))) == along.max() + 1 and 2 * along.max() < len(
            along
        )
        if not (stark or (plain and not by_day)) or self._follows_values(column):
            return None
        first = (within & switches).argmax()
        return int(order[first]), int(order[first + 1])

    def _succession(self, column: Cells, labels: Codes) -> tuple[int, int] | None:
        """Labels that each hold for one stretch, so that two series may be joined end to end."""
        if not self._identity.unbroken or column.matching(_OF_A_VERSION).any():
            return None
        order = self._order
        series, labels = self._series[order], labels[order]
        switches = (np.diff(series) == 0) & (np.diff(labels) != 0)
        stretches = np.bincount(_pair(series, labels))
        once = switches.sum() == len(stretches) - len(_firsts(series))
        if not (switches.any() and once and stretches.mean() >= 2):
            return None
        return int(order[switches.argmax()]), int(order[switches.argmax() + 1])

    def _is_within_a_week(self, steps: Mask) -> bool:
        gaps = np.diff(self._records[self._identity.along].to_numpy()[self._order])[steps]
        return gaps.dtype.kind == "m" and bool(gaps.max() <= np.timedelta64(7, "D"))

    def _zigzag(self, labels: Codes) -> tuple[int, int] | None:
        """Two curves that share no point: one lies above the line through the other's points."""
        if not self._identity.smooth:
            return None
        order = self._order
        x = np.log(self._records[self._identity.along].to_numpy(float)[order] + 0.01)
        y, series, labels = self._levels[order], self._series[order], labels[order]
        between = (series[2:] == series[:-2]) & (labels[2:] == labels[:-2]) & (x[2:] > x[:-2])
        at = np.flatnonzero(between & (labels[1:-1] != labels[2:])) + 1
        line = y[at - 1] + (y[at + 1] - y[at - 1]) * (x[at] - x[at - 1]) / (x[at + 1] - x[at - 1])
        off = (y[at] - line) / np.abs(y).mean()
        above, below = set(labels[at][off > _SLIGHT]), set(labels[at][off < -_SLIGHT])
        if above and below and not above & below and (np.abs(off) > _SLIGHT).mean() > 0.7:
            return int(order[at[0] - 1]), int(order[at[0]])
        return None

    @cached_property
    def _is_numeric(self) -> bool:
        return bool(pd.api.types.is_numeric_dtype(self._records[self._identity.value]))

    @cached_property
    def _order(self) -> Positions:
        along = pd.factorize(self._records[self._identity.along], sort=True)[0]
        order = np.argsort(self._series * (along.max() + 2) + along, kind="stable")
        return np.asarray(order[~np.isnan(self._levels[order])])

    @cached_property
    def _levels(self) -> Numbers:
        """Ratings by their place on the scale. An exit is on no scale."""
        values = self._records[self._identity.value]
        if self._is_numeric:
            return np.asarray(values, float)
        scales = (AGENCY_SCALES["notch21"].grades, self._grades)
        places = {grade: float(place) for scale in scales for place, grade in enumerate(scale)}
        return np.asarray(values.map(places).to_numpy(float, na_value=np.nan))

    def _follows_values(self, column: Cells) -> bool:
        """Whether it restates the value or its move, as a rating's number or "upgrade" does."""
        if 2 * describes_moves(column).sum() > (~column.absent()).sum():
            return True
        labels, values = column.codes.astype(np.int64), self._values.max() + 1
        restates = len(_firsts(_pair(self._values, labels))) == values
        shared = len(_firsts(_pair(self._series, self._values))) - values
        numbered = column.matching(_NUMBER_OR_DATE).all() and len(column.distinct) == values > 2
        if restates and (shared > 3 or numbered):
            return True
        series, labels = self._series[self._order], labels[self._order][1:]
        within = np.diff(series) == 0
        moves = np.sign(np.diff(self._levels[self._order]))[within].astype(np.int64) + 1
        ways = np.bincount(labels[within] * 3 + moves, minlength=3 * len(column.distinct))
        one_way = ways.reshape(-1, 3).max(axis=1).sum() >= 0.95 * len(moves)
        # So do two series of which one is always the better, but they have only two labels.
        return bool(one_way and len(column.distinct) > 2 and series.max() > 20)


def describes_moves(column: Cells) -> Mask:
    return column.matching(_OF_A_MOVE)


def is_remark(column: Cells) -> bool:
    prose = 2 * column.matching(_PROSE).sum() > (~column.absent()).sum()
    return bool(prose or _REMARK_HEADER.search(words(column.header)))


def _is_amount(column: Cells) -> bool:
    """Series go by names or a few whole numbers, not by amounts or times."""
    absent = column.absent()
    if 2 * column.matching(_NUMBER_OR_DATE).sum() <= (~absent).sum():
        return False
    few = len(column.distinct) <= min(_MOST_CODED_SERIES, max(len(column) / 2, 2))
    return not (few and (column.matching(r"^\d+$") | absent).all())


def _pair(first: Codes, second: Codes) -> Codes:
    """A code from zero for each distinct pair."""
    return np.asarray(pd.factorize(first * (second.max(initial=0) + 1) + second)[0], np.int64)


def _firsts(codes: Codes) -> Positions:
    """Where each distinct code first stands."""
    return np.flatnonzero(~pd.Index(codes).duplicated())
