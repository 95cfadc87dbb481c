"""What does the market say?"""

from collections import Counter

import numpy as np
import pandas as pd

from tasks.report.blocks import Answer, Block, choice_by
from tasks.report.charts import COLOURS, Axis, band, colour, line, nth_line, xy_chart
from tasks.report.published import Published, where


def answer(run: Published) -> Answer:
    if (quotes := run.once(_quotes)).empty:
        if run.has("rating_curves"):
            return Answer("There are no CDS quotes. The curves below are fitted to bonds.")
        return Answer(
            "No credit spreads are fitted. CDS quotes go in inbox/quotes, and bonds in inbox/bonds."
        )
    currency, tenor, spread = run.once(_typical)
    count = quotes["curve_id"].nunique()
    text = (
        f"{count:,} CDS curve{'s are' if count > 1 else ' is'} quoted, and the median "
        f"{tenor:.3g}-year spread in {currency} is {spread:,.0f} bp. Spreads include a risk "
        "premium: they give prices, not forecasts."
    )
    return Answer(text, [choice_by("Currency", quotes, "currency", _chart)])


def headlines(run: Published) -> list[tuple[str, str, str]]:
    if run.once(_quotes).empty:
        return []
    currency, tenor, spread = run.once(_typical)
    return [("market", f"Median {tenor:.3g}-year CDS spread, {currency}", f"{spread:,.0f} bp")]


def _quotes(run: Published) -> pd.DataFrame:
    """Each quote once, in the currency with most of them first."""
    fits = run.rows("cds_fits")
    quotes = where(fits, model=fits["model"].iloc[0]) if len(fits) else fits
    curves = run.rows("cds_curves")
    currency_of = dict(zip(curves["curve_id"].tolist(), curves["currency"].tolist(), strict=True))
    currencies = [currency_of[curve] for curve in quotes["curve_id"].tolist()]
    sizes = Counter(currencies)
    quotes = quotes.assign(currency=currencies)
    order = np.argsort([-sizes[currency] for currency in currencies], kind="stable")
    return quotes.iloc[order] if len(sizes) > 1 else quotes


def _typical(run: Published) -> tuple[str, float, float]:
    quotes = run.once(_quotes)
    main = where(quotes, currency=(currency := quotes["currency"].iloc[0]))
    tenors, spreads = main["tenor_years"].to_numpy(), main["market_spread_bp"].to_numpy()
    tenor = tenors[np.abs(tenors - 5).argmin()]
    return currency, tenor, float(np.median(spreads[tenors == tenor]))


def _chart(currency: str, quotes: pd.DataFrame) -> list[Block]:
    axes = Axis("Tenor (years)"), Axis("Par spread (bp)")
    title = f"Quoted CDS spreads, {currency}"
    if quotes["curve_id"].nunique() <= len(COLOURS):  # too few for a median to be a curve
        each = [
            nth_line(index, name.rstrip("|"), rows["tenor_years"], rows["market_spread_bp"])
            for index, (name, rows) in enumerate(quotes.groupby("curve_id"))
        ]
        return [xy_chart(title, each, *axes)]
    quoted, spreads = quotes["tenor_years"].to_numpy(), quotes["market_spread_bp"].to_numpy()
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
