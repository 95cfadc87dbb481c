"""Sections into one HTML page, and the charting library that pages share."""

import importlib.metadata
import importlib.util
from collections.abc import Callable, Mapping
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from pydantic_core import to_json

from tasks.report.blocks import DataTable
from tasks.report.overview import overview
from tasks.report.parts import parts
from tasks.report.published import Published
from tasks.report.rows import AnyTable

_LONG_CELL = 26  # characters; a longer cell may break anywhere


def render_report(
    tables: Mapping[str, AnyTable], manifest: Mapping[str, Any], *, standalone: bool = False
) -> str:
    """A standalone page carries the charting library; any other loads it from ../assets."""
    run = Published(tables, manifest)
    return render_page(
        "report.html",
        manifest=manifest,
        label=run.setting("outputs", "label"),
        overview=overview(run),
        parts=parts(run),
        library_folder="../assets",
        library_text=_library().decode() if standalone else None,
    )


def render_page(template: str, **values: object) -> str:
    return _templates().get_template(template).render(library_name=_library_name(), **values)


def assets() -> Mapping[str, Callable[[], bytes]]:
    """Named by version, so that old pages keep the library that they were written for."""
    return {_library_name(): _library}


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {"script_json": _script_json, "table_body": _table_body}
    return environment


def _script_json(value: object) -> Markup:
    """Several times as fast as tojson. With no ``<``, nothing in it can end its script."""
    return Markup(to_json(value, inf_nan_mode="null").decode().replace("<", "\\u003c"))


def _table_body(table: DataTable, first: int | None) -> Markup:
    """Cell by cell, a template would take longer over this than over all the rest."""
    lines = []
    for row in table.rows[:first]:
        lines.append("<tr>")
        for cell, numeric in zip(row, table.numeric, strict=True):
            style = ' class="n"' if numeric else ' class="long"' if len(cell) > _LONG_CELL else ""
            lines.append(f"<td{style}>{escape(cell, quote=False)}</td>")
        lines.append("</tr>\n")
    return Markup("".join(lines))


@cache
def _library_name() -> str:
    return f"plotly-{importlib.metadata.version('plotly')}.min.js"


def _library() -> bytes:
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The report needs the plotly package.")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()
