"""Quotes and discount curves, in the terms of a trading desk. Part of the CDS section."""

import math
import re
from typing import Any

import pandas as pd

from tasks.report.blocks import Block, Columns, DataTable, Rows, Text, choice_by, data_table
from tasks.report.charts import Axis, nth_line, xy_chart
from tasks.report.published import Published, records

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
    rows: dict[str, list[Any]] = {name: values.tolist() for name, values in quotes.items()}
    curves, fits = run.rows("cds_curves"), run.rows("cds_fits", model="piecewise")
    recoveries = {
        curve: f"{recovery:.0%}" + " (assumed)" * assumed
        for curve, recovery, assumed in records(curves, "curve_id", "recovery", "recovery_assumed")
    }
    survival = {row[:2]: row[2] for row in records(fits, "curve_id", "tenor_years", "survival")}
    upfronts = rows.get("upfront", [])  # an older version has none
    rows |= {
        "tenor": [_tenor(years) for years in rows["tenor_years"]],
        "maturity": [None if pd.isna(day) else f"{day:%d%b%Y}" for day in rows["maturity_date"]],
        "curve": [re.sub(r"\|+", " ", curve).strip() for curve in rows["curve_id"]],
        "points": [100 * upfront for upfront in upfronts],
        "price": [100 * (1 - upfront) for upfront in upfronts],
        "recovery_text": [recoveries[curve] for curve in rows["curve_id"]],
        "default": [
            1 - survival.get(key, math.nan) for key in records(quotes, "curve_id", "tenor_years")
        ],
    }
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
    title: str, rows: Rows, columns: Columns, caption: str, *, folded: bool
) -> DataTable:
    filled = {
        name: how for name, how in columns.items() if not all(map(pd.isna, rows.get(name, ())))
    }
    return data_table(title, rows, filled, caption=caption, folded=folded)


def _tenor(years: float) -> str:
    if 4 * years % 1:
        return f"{365 * years:.0f} days"
    return f"{12 * years:g}M" if years < 1 else f"{years:g}Y"
