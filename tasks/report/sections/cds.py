"""How well each intensity model fits, and a search over every curve."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from tasks.report.blocks import Chart, Columns, CurveSearch, DataTable, Section, data_table
from tasks.report.charts import COLOURS, Axis, nth_line, plain, xy_chart
from tasks.report.published import Published, records
from tasks.report.sections import desk

_PERCENTILES = np.arange(0, 101, 2)


def section(run: Published) -> Section | None:
    if not run.has("cds_models"):
        curves = desk.discount_curves(run)
        introduction = "The curves with which CDS quotes and bonds are discounted."
        return Section("Discount curves", introduction, curves) if curves else None
    models = run.rows("cds_models")
    rmse = models["rmse_bp"].to_numpy()
    by_model = _positions(models["model"].tolist())
    errors = {name: rmse[rows][~np.isnan(rmse[rows])] for name, rows in by_model.items()}
    return Section(
        "CDS curves",
        f"Intensity models fitted to {models['curve_id'].nunique():,} curves under the "
        f"{models['convention'].iloc[0]} convention. The error of a fit is the root mean square "
        "of model less market spread.",
        [
            *desk.quote_sheet(run),
            CurveSearch(_searchable(run)),
            *desk.discount_curves(run),
            _statuses(models, errors),
            _error_chart(errors),
        ],
    )


def _positions(keys: Iterable[Any]) -> dict[Any, list[int]]:
    """The rows of each key, in order of appearance. Cheaper than groupby on a one-curve day."""
    positions = defaultdict(list)
    for row, key in enumerate(keys):
        positions[key].append(row)
    return positions


def _statuses(models: pd.DataFrame, errors: dict[str, Any]) -> DataTable:
    statuses = [status for status, _ in Counter(models["status"].tolist()).most_common()]
    counts = Counter(records(models, "model", "status"))
    summary: dict[str, list[Any]] = {
        "model": list(errors),
        "median": [np.median(rmse) if len(rmse) else np.nan for rmse in errors.values()],
        "worst": [rmse.max() if len(rmse) else np.nan for rmse in errors.values()],
        **{status: [counts[model, status] for model in errors] for status in statuses},
    }
    columns: Columns = {
        "model": "Model",
        "median": ("Median error (bp)", ",.2f"),
        "worst": ("Worst (bp)", ",.1f"),
        **{status: (status.replace("_", " "), ",") for status in statuses},
    }
    return data_table("Errors, and curves by status", summary, columns)


def _error_chart(errors: dict[str, Any]) -> Chart:
    traces = [
        nth_line(index, model, _PERCENTILES, np.percentile(rmse, _PERCENTILES).clip(min=0.01))
        for index, (model, rmse) in enumerate(errors.items())
        if len(rmse)
    ]
    return xy_chart(
        "Fit errors",
        traces,
        Axis("Curves, best fitted first (%)"),
        Axis("Error (bp)", "log"),
        caption="Errors under 0.01 bp are drawn at 0.01.",
    )


def _searchable(run: Published) -> dict[str, Any]:
    """Each curve's quotes and fits, with repeated text stored once."""
    curves = {curve["curve_id"]: _described(curve) for curve in _dicts(run.rows("cds_curves"))}
    models, fits = run.rows("cds_models"), run.rows("cds_fits")
    message_codes, messages = pd.factorize(models["message"])
    tenors = fits["tenor_years"].to_numpy().round(3)
    market = fits["market_spread_bp"].to_numpy().round(2)
    fitted = fits["model_spread_bp"].to_numpy().round(2)
    places = _positions(records(fits, "curve_id", "model"))
    for (curve_id, model, status, too_few), rmse, message in zip(
        records(models, "curve_id", "model", "status", "too_few_quotes"),
        plain(models["rmse_bp"]),
        message_codes.tolist(),
        strict=True,
    ):
        curve, rows = curves[curve_id], places.get((curve_id, model), [])
        if len(rows) and "tenors" not in curve:
            curve |= {"tenors": tenors[rows].tolist(), "market": market[rows].tolist()}
        shown = f"{status}, too few quotes" if too_few else status
        curve["fits"].append([model, shown, rmse, message, fitted[rows].tolist()])
    return {"curves": list(curves.values()), "messages": list(messages), "colours": COLOURS}


def _dicts(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [dict(zip(frame.columns, row, strict=True)) for row in frame.to_numpy()]


def _described(curve: dict[str, Any]) -> dict[str, Any]:
    facts = [
        curve["rating"] and f"rated {curve['rating']}",
        curve["sector"],
        curve["region"],
        f"recovery {curve['recovery']:.0%}" + " (assumed)" * curve["recovery_assumed"],
        curve["flat_rate_assumed"] and "flat interest rate assumed",
    ]
    return {
        "id": curve["curve_id"],
        "name": curve["name"],
        "date": f"{curve['quote_date']:%Y-%m-%d}",
        "facts": [fact for fact in facts if fact],
        "fits": [],
    }
