"""Plotly figures as plain data: importing plotly itself would cost more than the whole report."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from math import isnan
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tasks.report.blocks import Chart
from tasks.report.rows import Rows, Values

Trace = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart, less the faint yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
DASHES = ("solid", "dash", "dot", "dashdot")
# Viridis, which is ordered in lightness, cut short of its yellow.
_ORDERED = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (200, 190, 30)])
_SHADES = [[0, "#ffffff"], [0.35, "#e3eef7"], [0.7, "#a5cbe6"], [1, "#4f9fd1"]]
_DIVERGING = [[0, "#5ea6d4"], [0.5, "#ffffff"], [1, "#eb8f4a"]]


@dataclass(frozen=True)
class Axis:
    title: str  # with its unit
    kind: Literal["linear", "log", "category", "date"] = "linear"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def grade_colours(grades: Sequence[str]) -> dict[str, str]:
    """Dark for the best grade, light for the worst."""
    stops, places = np.linspace(0, 1, len(_ORDERED)), np.linspace(0, 1, len(grades))
    channels = np.column_stack([np.interp(places, stops, channel) for channel in _ORDERED.T])
    return {
        grade: "#" + bytes(map(round, rgb)).hex()
        for grade, rgb in zip(grades, channels, strict=True)
    }


def plain(values: ArrayLike) -> list[Any]:
    """Values for JSON: numbers to five figures, gaps as null, text safe from plotly's markup."""
    array = np.asarray(values)
    if array.dtype.kind in "fiu":
        return list(np.where(np.isfinite(array), _rounded(array), np.array(None)).tolist())
    if array.dtype.kind == "M":
        return list(np.datetime_as_string(array, unit="D").tolist())
    return [_inert(str(value)) for value in array]


def _rounded(numbers: Values) -> Values:
    with np.errstate(all="ignore"):
        digits = (4 - np.floor(np.log10(np.abs(numbers)))).clip(-22, 22)  # exact powers of ten
        up, down = 10.0 ** digits.clip(min=0), 10.0 ** -digits.clip(max=0)
        rounded: Values = np.rint(numbers * up / down) * down / up
    return rounded


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, *, dash: str = "solid") -> Trace:
    mode = "lines" if np.size(x) > 1 else "markers"
    style = {"line": {"color": colour, "dash": dash, "width": 2}}
    return _trace("scatter", name, x, y, mode=mode, **style)


def nth_line(index: int, name: str, x: ArrayLike, y: ArrayLike) -> Trace:
    """One of many unordered series: dashes take over when the colours run out."""
    return line(name, x, y, colour(index), dash=DASHES[index // len(COLOURS) % len(DASHES)])


def points(
    name: str,
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    *,
    labels: ArrayLike | None = None,
    interval: tuple[ArrayLike, ArrayLike] | None = None,
    size: int = 7,
    in_legend: bool = True,
) -> Trace:
    marker = {"color": colour, "size": size}
    trace = _trace("scatter", name, x, y, mode="markers", marker=marker, showlegend=in_legend)
    if labels is not None:
        trace["text"] = plain(labels)
    if interval is not None:
        above, below = np.subtract(interval[1], y), np.subtract(y, interval[0])
        trace["error_y"] = {"array": plain(above), "arrayminus": plain(below), "thickness": 1}
    return trace


def band(name: str, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str) -> Trace:
    """Shading that shows and hides with the series of the same name."""
    around = np.concatenate([np.asarray(x), np.asarray(x)[::-1]])
    outline = np.concatenate([np.asarray(upper), np.asarray(lower)[::-1]])
    style = {"fill": "toself", "fillcolor": colour, "opacity": 0.18, "mode": "none"}
    return _trace("scatter", name, around, outline, hoverinfo="skip", showlegend=False, **style)


def xy_chart(title: str, traces: Sequence[Trace], x: Axis, y: Axis, *, caption: str = "") -> Chart:
    layout = {"xaxis": _axis(x), "yaxis": _axis(y), "showlegend": len(traces) > 1}
    return Chart(title, {"data": list(traces), "layout": layout}, caption)


def bars(name: str, x: ArrayLike, y: ArrayLike, colour: str | list[str]) -> Trace:
    return _trace("bar", name, x, y, marker={"color": colour})


def heat_map(
    title: str,
    cells: Rows,
    figures: Values,
    *,
    unit: str = "%",
    signed: bool = False,
    interval: tuple[Values, Values] | None = None,
    caption: str = "",
) -> Chart:
    """A figure in ``unit`` for each cell. Shading is by logarithm, or around 0 if ``signed``."""
    values, *ends = (
        np.array([*cells.spread(each, "to_rating", "from_rating").values()])
        for each in (figures, *(interval or ()))
    )
    if signed:
        reach = float(np.nanmax(np.abs(values), initial=1e-9))
        shading = {"z": plain(values), "zmin": -reach, "zmax": reach, "colorscale": _DIVERGING}
    else:
        logarithms = np.log10(values.clip(min=1e-3)).round(1)
        shading = {"z": plain(logarithms), "zmin": -3, "zmax": 2, "colorscale": _SHADES}
    hover = f"%{{y}} to %{{x}}: %{{customdata[0]}} {unit}"
    if ends:
        hover += f"<br>interval %{{customdata[1]}} to %{{customdata[2]}} {unit}"
    trace = {
        "type": "heatmap",
        "x": plain(cells.distinct("to_rating")),
        "y": plain(cells.distinct("from_rating")),
        "customdata": plain(np.stack([values, *ends], axis=-1)),
        "text": [[_cell_text(value) for value in row] for row in values.tolist()],
        "texttemplate": "%{text}",
        "textfont": {"size": 11, "color": "#16202a"},
        "hovertemplate": hover + "<extra></extra>",
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
        **shading,
    }
    layout = {
        "xaxis": {**_axis(Axis(f"To ({unit})", "category")), "side": "top", "showgrid": False},
        "yaxis": {**_axis(Axis("From", "category")), "autorange": "reversed", "showgrid": False},
        "height": 90 + 30 * len(values),
    }
    return Chart(title, {"data": [trace], "layout": layout}, caption, 68 + 33 * values.shape[1])


def _cell_text(value: float) -> str:
    """A true zero is told apart from a value that only rounds to it."""
    return "" if isnan(value) else "0" if value == 0 else f"{value:z.2f}"


def _trace(kind: str, name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> Trace:
    name = _inert(name)
    return {"type": kind, "name": name, "legendgroup": name, "x": plain(x), "y": plain(y), **style}


def _axis(axis: Axis) -> dict[str, Any]:
    return {"title": {"text": _inert(axis.title)}, "type": axis.kind}


def _inert(text: str) -> str:
    return escape(text, quote=False)
