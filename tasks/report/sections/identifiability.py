"""How much of the risk-neutral generator the quotes determine."""

from functools import partial

import numpy as np

from tasks.report.blocks import Block, Chart, Columns, Section, choice_by, data_table, paragraph
from tasks.report.charts import Axis, nth_line, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows, Values
from tasks.report.sections.rating_curves import largest_market_first

_NOISE = 1e-12
_LARGEST_FACTOR = 100


def section(run: Published) -> Section | None:
    if not run.has("identifiability_spectra"):
        return None
    spectra = largest_market_first(run, run.rows("identifiability_spectra"))
    return Section(
        "Identifiability",
        "Very different generators can give almost the same spreads. Each point of a spectrum is "
        "one way to change the generator, and its height is how much prices would show of that "
        "change. What lies far down cannot be learned from quotes.",
        [choice_by("Market", spectra, "segment", partial(_market, run))],
    )


def _market(run: Published, segment: str, spectra: Rows) -> list[Block]:
    return [
        *paragraph(run.notes(segment=segment, check="risk_neutral.identified")),
        _spectra("Any generator", spectra, ""),
        _spectra("Within TDST, as fitted", spectra, "tdst_"),
        _leeway(run.rows("identifiability", segment=segment)),
    ]


def _spectra(title: str, spectra: Rows, prefix: str) -> Chart:
    visible, traces = spectra.take(spectra["relative_value"] > _NOISE), []
    for index, name in enumerate(("spreads", "spreads_and_volatilities")):
        rows = visible.where(spectrum=prefix + name)
        label = name.replace("_", " ").capitalize()
        traces.append(nth_line(index, label, rows["rank"], np.log10(rows["relative_value"])))
    size = len(spectra.where(spectrum=prefix + "spreads"))
    return xy_chart(
        title,
        traces,
        Axis("Direction, best determined first (rank)"),
        Axis("Share of the largest (powers of ten)"),
        caption=f"There are {size} directions. Those below a trillionth are not drawn.",
    )


def _leeway(rows: Rows) -> Block:
    def factors(logs: Values) -> list[str]:
        return [
            f"over {_LARGEST_FACTOR}" if log > np.log(_LARGEST_FACTOR) else f"{np.exp(log):.2f}"
            for log in logs
        ]

    rows = rows.assign(
        migration=factors(rows["migration_leeway"]),
        spread=factors(rows["spread_leeway"]),
        volatility=factors(rows["volatility_leeway"]),
        verdict=np.where(rows["pinned"], "yes", "no"),
    )
    columns: Columns = {
        "rating": "Rating",
        "migration": ("Rate of leaving it (times)", ""),
        "spread": ("Its spread (times)", ""),
        "volatility": ("Its volatility (times)", ""),
        "verdict": "Pinned down",
    }
    caption = (
        "The factor by which each figure could rise or fall while the fit worsens by no more than "
        "a 1% error in every spread would cost."
    )
    return data_table("Leeway", rows, columns, caption=caption)
