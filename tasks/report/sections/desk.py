"""Quotes and discount curves, in the terms of a trading desk. Part of the CDS section."""

import pandas as pd

from tasks.report.blocks import Block, Columns, DataTable, Text, choice_by, data_table
from tasks.report.charts import Axis, nth_line, xy_chart
from tasks.report.published import Published

_MOST_QUOTES = 100
_QUOTES: Columns = {
    "curve": "Curve",
    "tenor": "Tenor",
    "maturity": "Maturity",
    "quote_type": "Quoted as",
    "coupon_bp": ("Coupon (bp)", ",.0f"),
    "conventional_spread_bp": ("Conventional spread (bp)", ",.2f"),
    "points": ("Upfront (points)", ".4f"),
    "price": ("Price", ".4f"),
    "par_spread_bp": ("Par spread (bp)", ",.2f"),
    "recovery_text": "Recovery",
    "default": ("Default by maturity", ".2%"),
}
_POINTS: Columns = {
    "instrument": "Instrument",
    "par_rate": ("Quote", ".4%"),
    "day": "Last payment",
    "time_years": ("Years", ".3f"),
    "zero_rate": ("Zero rate", ".4%"),
    "discount_factor": ("Discount factor", ".8f"),
}


def quote_sheet(run: Published) -> list[Block]:
    quotes = run.rows("cds_spreads")
    if quotes.empty:
        return []
    caption = (
        "The upfront is clean, and paid by the buyer of protection; the price is 100 less that. "
        "Default is risk-neutral, from the piecewise curve. cds_spreads has every quote."
    )
    title, many = "Quotes", len(quotes) > _MOST_QUOTES
    if many:
        nearest = quotes.iloc[(quotes["tenor_years"] - 5).abs().argsort(kind="stable")]
        quotes = nearest.drop_duplicates("curve_id").nlargest(_MOST_QUOTES, "par_spread_bp")
        title = f"The {len(quotes)} widest curves, at the tenor nearest five years"
    key = ["curve_id", "tenor_years"]
    curves = run.rows("cds_curves")[["curve_id", "recovery", "recovery_assumed"]]
    fits = run.rows("cds_fits", model="piecewise")[[*key, "survival"]]
    rows = quotes.merge(curves, on="curve_id").merge(fits, on=key, how="left")
    upfronts = rows.reindex(columns=["upfront"])["upfront"]  # an older version has none
    rows = rows.assign(
        tenor=[_tenor(years) for years in rows["tenor_years"]],
        maturity=rows["maturity_date"].dt.strftime("%d%b%Y"),
        curve=rows["curve_id"].str.replace(r"\|+", " ", regex=True).str.strip(),
        points=100 * upfronts,
        price=100 * (1 - upfronts),
        recovery_text=[
            f"{recovery:.0%}" + " (assumed)" * assumed
            for recovery, assumed in zip(rows["recovery"], rows["recovery_assumed"], strict=True)
        ],
        default=1 - rows["survival"],
    )
    return [_filled_table(title, rows, _QUOTES, caption, folded=many)]


def discount_curves(run: Published) -> list[Block]:
    blocks: list[Block] = []
    if run.has("discount_curves"):
        blocks.append(choice_by("Discount curve", run.rows("discount_curves"), "currency", _curve))
    flat = run.rows("cds_curves", flat_rate_assumed=True)["currency"].unique()
    if len(flat):
        currencies = ", ".join(sorted(flat))
        blocks.append(Text(f"With no usable curve, {currencies} was discounted at cds.flat_rate."))
    return blocks


def _curve(currency: str, points: pd.DataFrame) -> list[Block]:
    first = points.iloc[0]
    dated = "with no date" if pd.isna(first["rates_date"]) else f"of {first['rates_date']:%Y-%m-%d}"
    line = nth_line(0, currency, points["time_years"], 100 * points["zero_rate"])
    rows = points.assign(
        instrument=points["instrument"].where(points["instrument"] != ""),
        day=points["point_date"].dt.strftime("%Y-%m-%d"),
    )
    caption = "Zero rates compound continuously, on ACT/365F."
    return [
        Text(f"Discounted with the {first['source']}, {dated}."),
        xy_chart(f"{currency} zero rates", [line], Axis("Years"), Axis("Zero rate (%)")),
        _filled_table(f"{currency} discount curve", rows, _POINTS, caption, folded=True),
    ]


def _filled_table(
    title: str, rows: pd.DataFrame, columns: Columns, caption: str, *, folded: bool
) -> DataTable:
    filled = {name: how for name, how in columns.items() if name in rows and rows[name].count()}
    return data_table(title, rows, filled, caption=caption, folded=folded)


def _tenor(years: float) -> str:
    if 4 * years % 1:
        return f"{365 * years:.0f} days"
    return f"{12 * years:g}M" if years < 1 else f"{years:g}Y"
