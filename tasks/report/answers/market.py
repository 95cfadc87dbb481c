"""What does the market say?"""

import pandas as pd

from tasks.report.blocks import Answer, Block, choice_by
from tasks.report.charts import Axis, band, colour, line, xy_chart
from tasks.report.published import Published, where


def answer(run: Published) -> Answer:
    if (quotes := _quotes(run)).empty:
        if run.has("rating_curves"):
            return Answer("There are no CDS quotes. The curves below are fitted to bonds.")
        return Answer(
            "No credit spreads are fitted. CDS quotes go in inbox/quotes, and bonds in inbox/bonds."
        )
    currency, tenor, spread = _typical(quotes)
    count = quotes["curve_id"].nunique()
    text = (
        f"{count:,} CDS curve{'s are' if count > 1 else ' is'} quoted, and the median "
        f"{tenor:.3g}-year spread in {currency} is {spread:,.0f} bp. Spreads include a risk "
        "premium: they give prices, not forecasts."
    )
    return Answer(text, [choice_by("Currency", quotes, "currency", _chart)])


def headlines(run: Published) -> list[tuple[str, str, str]]:
    if (quotes := _quotes(run)).empty:
        return []
    currency, tenor, spread = _typical(quotes)
    return [("market", f"Median {tenor:.3g}-year CDS spread, {currency}", f"{spread:,.0f} bp")]


def _quotes(run: Published) -> pd.DataFrame:
    """Each quote once, in the currency with most of them first."""
    fits = run.rows("cds_fits")
    quotes = where(fits, model=fits["model"].iloc[0]) if len(fits) else fits
    currency = quotes["curve_id"].map(run.rows("cds_curves").set_index("curve_id")["currency"])
    sizes = currency.map(currency.value_counts()).to_numpy(float)
    return quotes.assign(currency=currency).iloc[(-sizes).argsort(kind="stable")]


def _typical(quotes: pd.DataFrame) -> tuple[str, float, float]:
    main = where(quotes, currency=quotes["currency"].iloc[0])
    tenor = main["tenor_years"].iloc[(main["tenor_years"] - 5).abs().argmin()]
    spread = where(main, tenor_years=tenor)["market_spread_bp"].median()
    return main["currency"].iloc[0], tenor, spread


def _chart(currency: str, quotes: pd.DataFrame) -> list[Block]:
    by_tenor = quotes.groupby("tenor_years")["market_spread_bp"]
    # A tenor that few names quote would show those names, not the market.
    common = by_tenor.size() >= by_tenor.size().max() / 2
    low, middle, high = (by_tenor.quantile(share)[common] for share in (0.25, 0.5, 0.75))
    traces = [
        band("median", middle.index, low, high, colour(0)),
        line("median", middle.index, middle, colour(0)),
    ]
    axes = Axis("Tenor (years)"), Axis("Par spread (bp)")
    caption = "Shaded: the middle half of the curves."
    return [xy_chart(f"Quoted CDS spreads, {currency}", traces, *axes, caption=caption)]
