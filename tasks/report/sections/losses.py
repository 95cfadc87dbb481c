"""The provision in detail, and what became of every amount."""

from collections.abc import Callable

import pandas as pd

from tasks.report.blocks import Block, Choice, Columns, DataTable, Section, data_table
from tasks.report.provision_tables import by_currency
from tasks.report.published import Published
from tasks.report.rows import Rows

Tables = dict[str, pd.DataFrame]

_MOST_ROWS = 100


def breakdown(run: Published) -> Section | None:
    return _section(
        run,
        "Provision in detail",
        "Coverage is the provision over the amount. Stage 1 provides for twelve months of "
        "defaults, stage 2 for the whole life, and stage 3 for the whole loss given default. Under "
        "CECL every loss is lifetime. The scenario called weighted is the figure to book.",
        _breakdown,
    )


def accounts(run: Published) -> Section | None:
    return _section(
        run,
        "Amounts and assumptions",
        "Every amount read is provided for or set aside. A row with no readable amount is counted "
        "under Data quality. Where a row does not say, a setting under [losses] stands in.",
        _accounts,
    )


def amount_format(largest: float) -> str:
    """Files in millions keep their decimals."""
    return "z,.0f" if largest >= 1e5 else "z,.2f"


def currency_choice(run: Published, blocks: Callable[[str, Tables], list[Block]]) -> Choice:
    named = {name or "currency not stated": own for name, own in run.once(by_currency).items()}
    return Choice("Currency", {name: blocks(name, own) for name, own in named.items()})


def summary_table(
    title: str, rows: pd.DataFrame, names: Columns, *, brief: bool = False
) -> DataTable:
    owed = amount_format(rows["ead"].max())
    lost = amount_format(rows["ecl"].max()) if "ecl" in rows else owed
    figures: Columns = {
        "ecl": ("Provision", lost),
        "ead": ("Amount", owed),
        "coverage": ("Coverage", ".2%"),
        "exposures": ("Exposures", ","),
        "ecl_12m": ("12-month loss", lost),
        "ecl_lifetime": ("Lifetime loss", lost),
    }
    left_out = ("exposures", "ecl_12m", "ecl_lifetime") if brief else ()
    columns = names | {k: v for k, v in figures.items() if k in rows and k not in left_out}
    if "exposure_id" in columns:  # the reason goes last, so that a phone shows the figures
        columns["stage_reason"] = columns.pop("stage_reason")
    caption = f"The first {_MOST_ROWS} of {len(rows):,}." * (len(rows) > _MOST_ROWS)
    return data_table(title, Rows.of(rows.head(_MOST_ROWS)), columns, caption=caption)


def _section(
    run: Published, title: str, introduction: str, blocks: Callable[[Tables], list[Block]]
) -> Section | None:
    if not run.once(by_currency):
        return None
    return Section(title, introduction, [currency_choice(run, lambda _, own: blocks(own))])


def _breakdown(tables: Tables) -> list[Block]:
    stage: Columns = {"stage": "Stage", "stage_reason": "Reason"}
    loan: Columns = {"exposure_id": "Exposure", "issuer_id": "Issuer", "rating": "Rating", **stage}
    portfolios = tables["provision_by_portfolio"].sort_values("ecl", ascending=False)
    return [
        summary_table("By stage and reason", tables["provision_by_reason"], stage),
        summary_table("By rating", tables["provision_by_grade"], {"rating": "Rating"}),
        summary_table("By portfolio", portfolios, {"portfolio": "Portfolio"}),
        summary_table("By scenario", tables["provision_by_scenario"], {"scenario": "Scenario"}),
        summary_table("The largest contributors", tables["provision_largest"], loan),
    ]


def _accounts(tables: Tables) -> list[Block]:
    amounts = tables["provision_amounts"]
    money = amount_format(amounts["read"].abs().max())
    headings = {"read": "Read", "provided_for": "= Provided for", "set_aside": "+ Set aside"}
    others: list[tuple[str, pd.DataFrame, Columns]] = [
        ("Set aside", tables["provision_set_aside"], {"set_aside": "Reason"}),
        ("Assumed", tables["provision_assumptions"], {"setting": "Setting", "value": "Value"}),
    ]
    return [
        data_table(
            "Amounts", Rows.of(amounts), {name: (text, money) for name, text in headings.items()}
        ),
        *(summary_table(title, rows, names) for title, rows, names in others if len(rows)),
    ]
