"""How well each intensity model fits, and a search over every curve."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from tasks.report.blocks import Chart, Columns, CurveSearch, DataTable, Section, data_table
from tasks.report.charts import COLOURS, Axis, nth_line, plain, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows, Values
from tasks.report.sections import desk
from tasks.report.words import counted

_PERCENTILES = np.arange(0, 101, 2)


def section(run: Published) -> Section | None:
    if not run.has("cds_models"):
        curves = desk.discount_curves(run)
        introduction = "The curves with which CDS quotes and bonds are discounted."
        return Section("Discount curves", introduction, curves) if curves else None
    models = run.rows("cds_models")
    errors = {
        name: rows["rmse_bp"][~np.isnan(rows["rmse_bp"])]
        for name, rows in models.by("model").items()
    }
    curve_count = counted(len(models.distinct("curve_id")), "curve")
    return Section(
        "CDS curves",
        f"Models of the rate of default, fitted to {curve_count} "
        f"under the {models['convention'][0]} convention. The error of a fit is the root mean "
        "square of model less market spread.",
        [
            *desk.quote_sheet(run),
            CurveSearch(_searchable(run)),
            *desk.discount_curves(run),
            _statuses(models, errors),
            _error_chart(errors),
        ],
    )


def _statuses(models: Rows, errors: dict[str, Any]) -> DataTable:
    statuses = [status for status, _ in Counter(models["status"].tolist()).most_common()]
    counts = Counter(models.records("model", "status"))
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
        nth_line(index, model, _PERCENTILES, _quantiles(rmse, _PERCENTILES / 100).clip(min=0.01))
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


def _quantiles(values: Values, shares: Values) -> Values:
    """What np.quantile gives, in a tenth of its time."""
    ranks = np.arange(len(values))
    return np.asarray(np.interp(shares * ranks[-1], ranks, np.sort(values)))


def _searchable(run: Published) -> dict[str, Any]:
    """Each curve's quotes and fits, with repeated text stored once."""
    curves = dict(_described(run.rows("cds_curves")))
    models, fits = run.rows("cds_models"), run.rows("cds_fits")
    messages = {message: code for code, message in enumerate(models.distinct("message"))}
    tenors = fits["tenor_years"].round(3)
    market, fitted = (fits[f"{name}_spread_bp"].round(2) for name in ("market", "model"))
    places = fits.places("curve_id", "model")
    for (curve_id, model, status, too_few, message), rmse in zip(
        models.records("curve_id", "model", "status", "too_few_quotes", "message"),
        plain(models["rmse_bp"]),
        strict=True,
    ):
        curve, rows = curves[curve_id], places.get((curve_id, model), [])
        if rows and "tenors" not in curve:
            curve |= {"tenors": tenors[rows].tolist(), "market": market[rows].tolist()}
        # scaled_cir has a parameter for every quote, so no number of them would be enough.
        shown = f"{status}, too few quotes" if too_few and model != "scaled_cir" else status
        curve["fits"].append([model, shown, rmse, messages[message], fitted[rows].tolist()])
    return {"curves": list(curves.values()), "messages": list(messages), "colours": COLOURS}


def _described(curves: Rows) -> Iterator[tuple[str, dict[str, Any]]]:
    recoveries = desk.recoveries(curves)
    for row, (curve_id, name, day) in enumerate(curves.records("curve_id", "name", "quote_date")):
        facts = [
            curves["rating"][row] and f"rated {curves['rating'][row]}",
            curves["sector"][row],
            curves["region"][row],
            f"recovery {recoveries[curve_id]}",
            curves["flat_rate_assumed"][row] and "flat interest rate assumed",
        ]
        known = [fact for fact in facts if fact]
        yield (
            curve_id,
            {
                "id": curve_id.rstrip("|"),
                "name": name,
                "date": str(day),
                "facts": known,
                "fits": [],
            },
        )
