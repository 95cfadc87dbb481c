"""What do we provide, and which names need watching?"""

from typing import Any

import numpy as np
import pandas as pd

from tasks.report.blocks import Answer, Block, Chart
from tasks.report.charts import Axis, bars, colour, xy_chart
from tasks.report.provision_tables import by_currency
from tasks.report.published import Published
from tasks.report.sections.issuers import watch_lists
from tasks.report.sections.losses import Tables, amount_format, currency_choice, summary_table

_CURRENCIES_NAMED = 3


def answer(run: Published) -> Answer:
    currencies = run.once(by_currency)
    watched, lists = watch_lists(run, charted=not currencies)
    if not currencies:
        return Answer(f"There is no provision: exposures go in inbox/exposures. {watched}", lists)
    named = list(currencies.values())[:_CURRENCIES_NAMED]
    booked = "; ".join(map(_provision_text, named))
    more = ", and more in other currencies" * (len(currencies) > _CURRENCIES_NAMED)
    standard = "CECL" if run.setting("losses", "standard") == "cecl" else "IFRS 9"
    assumed = any(
        own["provision_assumptions"]["setting"].isin(["lgd", "maturity_years"]).any()
        for own in currencies.values()
    )
    caveat = ", using assumed LGDs or maturities" * assumed
    text = f"In the files' units, the {standard} provision is {booked}{more}{caveat}. {watched}"
    return Answer(text, [currency_choice(run, _opening), *lists])


def headlines(run: Published) -> list[tuple[str, str, str]]:
    return [
        (
            "provision",
            f"Provision in the files' units, {row.coverage:.2%} of the amount",
            _money(row.ecl, row.currency),
        )
        for tables in list(run.once(by_currency).values())[:_CURRENCIES_NAMED]
        for row in _amounts(tables)
        if row.provided_for > 0
    ]


def _provision_text(tables: Tables) -> str:
    [row] = _amounts(tables)
    if row.set_aside and not row.provided_for:  # a provision of zero would read as no risk
        return f"unknown for {_money(row.set_aside, row.currency)}, which is all set aside"
    text = f"{_money(row.ecl, row.currency)} on {_money(row.provided_for, row.currency)}"
    facts = [f"coverage {row.coverage:.2%}"] * (row.provided_for > 0)
    if len(moves := tables["provision_movements"]):
        since, opening = moves.iloc[0][["step", "amount"]]
        change = format(abs(row.ecl - opening), amount_format(row.ecl))
        facts.append(f"{'up' if row.ecl >= opening else 'down'} {change} since {since}")
    text += f" ({'; '.join(facts)})" * bool(facts)
    return text + f", with {_money(row.set_aside, row.currency)} set aside" * bool(row.set_aside)


def _amounts(tables: Tables) -> list[Any]:
    return list(tables["provision_amounts"].itertuples())


def _opening(currency: str, tables: Tables) -> list[Block]:
    moves, grades = tables["provision_movements"], tables["provision_by_grade"]
    return [
        _waterfall(currency, moves) if len(moves) else _by_grade(currency, grades),
        summary_table("By stage", tables["provision_by_stage"], {"stage": "Stage"}, brief=True),
    ]


def _money(amount: float, currency: str) -> str:
    return f"{currency} {amount:{amount_format(abs(amount))}}".strip()


def _by_grade(currency: str, grades: pd.DataFrame) -> Chart:
    trace = bars("provision", grades["rating"], grades["ecl"], colour(0))
    axes = Axis("Rating", "category"), Axis(f"Provision ({currency})")
    return xy_chart("Provision by rating", [trace], *axes)


def _waterfall(currency: str, moves: pd.DataFrame) -> Chart:
    amounts = moves["amount"].to_numpy()
    levels = amounts[:-1].cumsum()
    shades = ["#6b7780", *(colour(int(move > 0)) for move in amounts[1:-1]), "#6b7780"]
    money = amount_format(levels.max())
    changes = (format(each, f"+{money}") for each in amounts[1:-1])
    figures = [format(amounts[0], money), *changes, format(amounts[-1], money)]
    steps = [f"{step}: {figure}" for step, figure in zip(moves["step"], figures, strict=True)]
    # Sideways, and with the figures in the labels, so that nothing collides on a phone.
    trace = bars("provision", amounts, steps, shades) | {
        "orientation": "h",
        "base": [0, *levels[:-1].tolist(), 0],
        "x": amounts.tolist(),  # five figures would leave steps between the bars
        "hoverinfo": "y",
    }
    axes = Axis(f"Provision ({currency})"), Axis("Cause", "category")
    chart = xy_chart(
        "Why the provision moved", [trace], *axes, caption="The axis need not start at zero."
    )
    room, layout = max(np.ptp(levels), 1e-3 * levels.max(), 1e-9), chart.figure["layout"]
    layout["xaxis"]["range"] = [max(levels.min() - room / 2, 0), levels.max() + room / 10]
    layout["yaxis"]["autorange"] = "reversed"
    layout["height"] = 90 + 32 * len(steps)
    return chart
