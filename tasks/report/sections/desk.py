"""Quotes and discount curves, in the terms of a trading desk. Part of the CDS section."""

from tasks.report.blocks import Block, Columns, Text, choice_by, data_table
from tasks.report.charts import Axis, nth_line, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows
from tasks.report.words import curve_name, listed, was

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
    "recovery_text": ("Recovery", ""),
    "default": ("Default by maturity", ".2%"),
}
_POINTS: Columns = {
    "instrument": "Instrument",
    "par_rate": ("Quote", ".4%"),
    "point_date": "Last payment",
    "time_years": ("Years", ".3f"),
    "zero_rate": ("Zero rate", ".4%"),
    "discount_factor": ("Discount factor", ".8f"),
}


def quote_sheet(run: Published) -> list[Block]:
    quotes = run.rows("cds_spreads")
    if not quotes:
        return []
    caption = (
        "The upfront is clean, and paid by the buyer of protection; the price is 100 less that. "
        "Default is risk-neutral, from the piecewise curve. cds_spreads has every quote."
    )
    title, many = "Quotes", len(quotes) > _MOST_QUOTES
    if many:
        nearest = quotes.sorted_by(abs(quotes["tenor_years"] - 5)).first_of_each("curve_id")
        quotes = nearest.sorted_by(-nearest["par_spread_bp"]).head(_MOST_QUOTES)
        title = f"The {len(quotes)} widest curves, at the tenor nearest five years"
    fits = run.rows("cds_fits", model="piecewise")
    quotes = quotes.joined(fits, "curve_id", "tenor_years", survival="survival")
    recovery = recoveries(run.rows("cds_curves"))
    quotes = quotes.assign(
        tenor=[_tenor(years) for years in quotes["tenor_years"].tolist()],
        maturity=[day and f"{day:%d%b%Y}" for day in quotes["maturity_date"].tolist()],
        curve=[curve_name(curve) for curve in quotes["curve_id"]],
        points=100 * quotes["upfront"],
        price=100 * (1 - quotes["upfront"]),
        recovery_text=[recovery[curve] for curve in quotes["curve_id"]],
        default=1 - quotes["survival"],
    )
    return [data_table(title, quotes, _QUOTES, caption=caption, folded=many)]


def recoveries(curves: Rows) -> dict[str, str]:
    return {
        curve: f"{recovery:.0%}" + " (assumed)" * assumed
        for curve, recovery, assumed in curves.records("curve_id", "recovery", "recovery_assumed")
    }


def discount_curves(run: Published) -> list[Block]:
    blocks: list[Block] = []
    if run.has("discount_curves"):
        blocks.append(choice_by("Discount curve", run.rows("discount_curves"), "currency", _curve))
    flat = run.rows("cds_curves", flat_rate_assumed=True).distinct("currency")
    if flat:
        names = f"{listed(sorted(flat))} {was(len(flat))}"
        blocks.append(Text(f"With no usable curve, {names} discounted at cds.flat_rate."))
    return blocks


def _curve(currency: str, points: Rows) -> list[Block]:
    source, day = next(points.records("source", "rates_date"))
    dated = f"of {day}" if day else "with no date"
    line = nth_line(0, currency, points["time_years"], 100 * points["zero_rate"])
    caption = "Zero rates compound continuously, on ACT/365F."
    return [
        Text(f"Discounted with the {source}, {dated}."),
        xy_chart(f"{currency} zero rates", [line], Axis("Years"), Axis("Zero rate (%)")),
        data_table(f"{currency} discount curve", points, _POINTS, caption=caption, folded=True),
    ]


def _tenor(years: float) -> str:
    if 4 * years % 1:
        return f"{365 * years:.0f} days"
    return f"{12 * years:g}M" if years < 1 else f"{years:g}Y"
