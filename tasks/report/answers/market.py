"""What does the market say?"""

import numpy as np

from tasks.report.blocks import Answer, Block, choice_by, paragraph
from tasks.report.charts import COLOURS, Axis, band, colour, line, nth_line, xy_chart
from tasks.report.movements import spread_moves
from tasks.report.published import Published
from tasks.report.rows import Rows
from tasks.report.sections.rating_curves import largest_market_first, spread_chart
from tasks.report.words import curve_name

_PREMIUM = "Spreads include a risk premium: they give prices, not forecasts."


def answer(run: Published) -> Answer:
    if not (quotes := run.once(_quotes)):
        return _from_bonds(run)
    name, spread = run.once(_typical)
    text, moves = f"The {name} is {spread}{_against_history(run)}.", spread_moves(run)
    return Answer(
        " ".join([text, *moves[:1]]),
        [choice_by("Currency", quotes, "currency", _chart), *paragraph(moves[1:])],
    )


def headlines(run: Published) -> list[tuple[str, str, str]]:
    if not run.once(_quotes):
        return []
    name, spread = run.once(_typical)
    return [("market", name[0].upper() + name[1:], spread)]


def _quotes(run: Published) -> Rows:
    """Each quote once, in the currency with most of them first."""
    fits = run.rows("cds_fits")
    quotes = fits.where(model=fits["model"][0]) if fits else fits
    quotes = quotes.joined(run.rows("cds_curves"), "curve_id", currency="currency")
    return quotes.largest_first("currency")


def _typical(run: Published) -> tuple[str, str]:
    """The one spread that stands for the market: its name and its value."""
    quotes = run.once(_quotes)
    main = quotes.where(currency=(currency := quotes["currency"][0]))
    main = main.where(tenor_years=(tenor := main.nearest("tenor_years", 5)))
    name = f"median {tenor:.3g}-year CDS spread of {len(main):,} curves in {currency}"
    if len(main) == 1:
        name = f"{tenor:.3g}-year CDS spread of {curve_name(main['curve_id'][0])}"
    return name, f"{np.median(main['market_spread_bp']):,.0f} bp"


def _against_history(run: Published) -> str:
    """For the rating with most quotes, in the largest market."""
    curves = largest_market_first(run, run.rows("rating_curves"))
    if not curves:
        return ""
    segment = curves["segment"][0]
    curves = curves.where(segment=segment)
    grade = curves["rating"][curves["names"].argmax()]
    ratios = run.rows("pd_ratios", segment=segment, rating=grade, horizon_years=5.0)["ratio"]
    return "".join(
        f"; for {grade}, the market's five-year PD is {ratio:.1f} times the historical model's"
        for ratio in ratios[np.isfinite(ratios)]
    )


def _from_bonds(run: Published) -> Answer:
    if not (curves := largest_market_first(run, run.rows("rating_curves"))):
        return Answer(
            "No credit spreads are fitted. CDS quotes go in inbox/quotes, and bonds in inbox/bonds."
        )
    market = curves.where(segment=curves["segment"][0])
    tenor = market.nearest("tenor_years", 5)
    spreads = market.take(market["names"] > 0).where(tenor_years=tenor)
    ends = spreads.take([0, -1]).lookup("rating", "spread_bp")
    asked = " and ".join(f"{spread:,.0f} bp of {grade}" for grade, spread in ends.items())
    text = f"At {tenor:g} years, the bonds of {curves['segment'][0]} ask {asked}. {_PREMIUM}"
    chart = choice_by("Market", curves, "segment", lambda _, own: [spread_chart(run, own)])
    return Answer(text, [chart])


def _chart(currency: str, quotes: Rows) -> list[Block]:
    axes = Axis("Tenor (years)"), Axis("Par spread (bp)")
    title = f"Quoted CDS spreads, {currency}"
    if len(quotes.distinct("curve_id")) <= len(COLOURS):  # too few for a median to be a curve
        each = [
            nth_line(index, curve_name(name), rows["tenor_years"], rows["market_spread_bp"])
            for index, (name, rows) in enumerate(sorted(quotes.by("curve_id").items()))
        ]
        return [xy_chart(title, each, *axes, caption=_PREMIUM)]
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
    caption = f"Shaded: the middle half of the curves. {_PREMIUM}"
    return [xy_chart(title, traces, *axes, caption=caption)]
