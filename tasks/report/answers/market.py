"""What does the market say?"""

import numpy as np

from tasks.report.blocks import Answer, Block, choice_by
from tasks.report.charts import COLOURS, Axis, band, colour, line, nth_line, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows


def answer(run: Published) -> Answer:
    if not (quotes := run.once(_quotes)):
        if run.has("rating_curves"):
            return Answer("There are no CDS quotes. The curves below are fitted to bonds.")
        return Answer(
            "No credit spreads are fitted. CDS quotes go in inbox/quotes, and bonds in inbox/bonds."
        )
    currency, tenor, spread = run.once(_typical)
    count = len(quotes.distinct("curve_id"))
    text = (
        f"{count:,} CDS curve{'s are' if count > 1 else ' is'} quoted, and the median "
        f"{tenor:.3g}-year spread in {currency} is {spread:,.0f} bp. Spreads include a risk "
        "premium: they give prices, not forecasts."
    )
    return Answer(text, [choice_by("Currency", quotes, "currency", _chart)])


def headlines(run: Published) -> list[tuple[str, str, str]]:
    if not run.once(_quotes):
        return []
    currency, tenor, spread = run.once(_typical)
    return [("market", f"Median {tenor:.3g}-year CDS spread, {currency}", f"{spread:,.0f} bp")]


def _quotes(run: Published) -> Rows:
    """Each quote once, in the currency with most of them first."""
    fits = run.rows("cds_fits")
    quotes = fits.where(model=fits["model"][0]) if fits else fits
    quotes = quotes.joined(run.rows("cds_curves"), "curve_id", currency="currency")
    return quotes.largest_first("currency")


def _typical(run: Published) -> tuple[str, float, float]:
    quotes = run.once(_quotes)
    main = quotes.where(currency=(currency := quotes["currency"][0]))
    tenor = main.nearest("tenor_years", 5)
    return currency, tenor, float(np.median(main.where(tenor_years=tenor)["market_spread_bp"]))


def _chart(currency: str, quotes: Rows) -> list[Block]:
    axes = Axis("Tenor (years)"), Axis("Par spread (bp)")
    title = f"Quoted CDS spreads, {currency}"
    if len(quotes.distinct("curve_id")) <= len(COLOURS):  # too few for a median to be a curve
        each = [
            nth_line(index, name.rstrip("|"), rows["tenor_years"], rows["market_spread_bp"])
            for index, (name, rows) in enumerate(sorted(quotes.by("curve_id").items()))
        ]
        return [xy_chart(title, each, *axes)]
    quoted, spreads = quotes["tenor_years"], quotes["market_spread_bp"]
    tenors, sizes = np.unique(quoted, return_counts=True)
    # A tenor that few names quote would show those names, not the market.
    tenors = tenors[sizes >= sizes.max() / 2]
    quartiles = [np.quantile(spreads[quoted == tenor], (0.25, 0.5, 0.75)) for tenor in tenors]
    low, middle, high = np.transpose(quartiles)
    traces = [
        band("median", tenors, low, high, colour(0)),
        line("median", tenors, middle, colour(0)),
    ]
    caption = "Shaded: the middle half of the curves."
    return [xy_chart(title, traces, *axes, caption=caption)]
