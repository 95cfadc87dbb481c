"""The provision summed for people, the same in the report and the workbook."""

import pandas as pd

from schemas.tables.losses import CAUSES
from tasks.report.published import Published, where

_LARGEST = 20


def summaries(run: Published) -> dict[str, pd.DataFrame]:
    """By sheet name. Every table has a currency column, and none adds two currencies."""
    if not run.has("exposure_terms"):
        return {}
    terms, losses = run.frame("exposure_terms"), run.frame("expected_losses")
    provided = terms[terms["set_aside"] == ""]
    booked = where(losses, scenario="weighted")
    booked = booked.merge(provided[["exposure_id", "issuer_id", "rating"]], on="exposure_id")
    order = list(dict.fromkeys([*run.rows("loss_pds")["rating"], "D"]))
    grades = _summed(booked, "rating").sort_values("rating", key=lambda r: r.map(order.index))
    shown = [
        "currency",
        "exposure_id",
        "issuer_id",
        "rating",
        "stage",
        "stage_reason",
        "ead",
        "ecl",
    ]
    largest = (
        booked.sort_values("ecl", ascending=False, kind="stable").groupby("currency").head(_LARGEST)
    )
    aside = terms[terms["set_aside"] != ""].groupby(["currency", "set_aside"])["ead"]
    return {
        "provision_amounts": _amounts(terms, booked),
        "provision_by_stage": _summed(booked, "stage"),
        "provision_by_reason": _summed(booked, "stage", "stage_reason"),
        "provision_by_grade": grades,
        "provision_by_portfolio": _summed(booked, "portfolio"),
        "provision_by_scenario": _summed(losses, "scenario"),
        "provision_largest": largest[shown].assign(coverage=largest["ecl"] / largest["ead"]),
        "provision_movements": _movements(run, booked),
        "provision_set_aside": aside.agg(exposures="size", ead="sum").reset_index(),
        "provision_assumptions": _assumptions(run, provided),
    }


def by_currency(run: Published) -> dict[str, dict[str, pd.DataFrame]]:
    """The summaries of each currency, the commonest first."""
    tables = summaries(run)
    return {
        currency: {name: where(table, currency=currency) for name, table in tables.items()}
        for currency in (tables["provision_amounts"]["currency"] if tables else ())
    }


def _summed(losses: pd.DataFrame, *by: str) -> pd.DataFrame:
    sums = {name: (name, "sum") for name in ("ead", "ecl_12m", "ecl_lifetime", "ecl")}
    table = losses.groupby(["currency", *by]).agg(exposures=("ead", "size"), **sums).reset_index()
    return table.assign(coverage=table["ecl"] / table["ead"])


def _amounts(terms: pd.DataFrame, booked: pd.DataFrame) -> pd.DataFrame:
    def total(rows: pd.DataFrame, name: str = "ead") -> pd.Series:
        return rows.groupby("currency")[name].sum()

    table = pd.DataFrame(
        {
            "read": total(terms),
            "provided_for": total(booked),
            "set_aside": total(terms[terms["set_aside"] != ""]),
            "ecl": total(booked, "ecl"),
        }
    ).fillna(0.0)
    table = table.loc[terms["currency"].value_counts().index].reset_index()
    return table.assign(coverage=table["ecl"] / table["provided_for"])


def _movements(run: Published, booked: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for currency, moves in run.frame("loss_movements").groupby("currency"):
        closing = booked.loc[booked["currency"] == currency, "ecl"].sum()
        causes = moves.groupby("cause")["amount"].sum()
        steps = {
            f"{moves['previous_as_of_date'].iloc[0]:%Y-%m-%d}": closing - causes.sum(),
            **{words: causes[cause] for cause, words in CAUSES.items() if causes.get(cause)},
            str(run.manifest.get("as_of")): closing,
        }
        rows += [(currency, *step) for step in steps.items()]
    return pd.DataFrame(rows, columns=["currency", "step", "amount"])


def _assumptions(run: Published, provided: pd.DataFrame) -> pd.DataFrame:
    table = provided.groupby(["currency", "assumed"])["ead"].agg(exposures="size", ead="sum")
    table = table.reset_index()
    table = table.assign(setting=table.pop("assumed").str.split(",")).explode("setting")
    table = table[table["setting"] != ""].groupby(["currency", "setting"]).sum().reset_index()
    values = (run.setting("losses", name) for name in table["setting"])
    return table.assign(value=["the only one that fits" if v is None else str(v) for v in values])
