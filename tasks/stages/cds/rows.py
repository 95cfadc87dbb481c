"""Turns arrays of fits into the long rows of the CDS tables."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from migratrix.arrays import Floats, Ints
from migratrix.cds import Contracts, CurveFits
from schemas.settings.cds import CdsSettings
from tasks.stages.cds.curves import Columns, DayCurves
from tasks.stages.cds.discounting import Discounting

# What each table repeats of its curve, beside the id.
_REPEATED = {"cds_fits": ("entity",), "cds_models": ("entity", "quote_date")}

Parts = defaultdict[str, list[Columns]]  # by table


class CdsRows:
    """Gathers plain arrays, since a frame for each model would cost a one-curve day dearly.

    ``curves`` are always positions among the day's curves.
    """

    def __init__(self, day: DayCurves, settings: CdsSettings) -> None:
        self._day, self._settings = day, settings
        self.parts: Parts = defaultdict(list)

    def extend(self, parts: Parts) -> None:
        for table, added in parts.items():
            self.parts[table] += added

    def add_curves(self, rates: Mapping[str, Discounting]) -> None:
        used = [rates[currency] for currency in self._day.columns["currency"]]
        self._add(
            "cds_curves",
            np.arange(len(used)),
            **self._day.columns,
            rates_date=np.array([each.rates_date for each in used], dtype="datetime64[D]"),
            flat_rate_assumed=np.array([each.is_flat_rate for each in used]),
        )

    def add_spreads(self, curves: Ints, contracts: Contracts, forms: Columns) -> None:
        row, tenor = cells = np.nonzero(~np.isnan(forms["par_spread_bp"]))
        dates = contracts.maturity_dates
        self._add(
            "cds_spreads",
            curves[row],
            tenor_years=contracts.tenors[tenor],
            **{name: values[cells] for name, values in forms.items()},
            maturity_years=contracts.maturities[tenor],
            maturity_date=np.datetime64("NaT", "D") if dates is None else dates[tenor],
        )

    def add_unfitted(self, curves: Ints, status: str, message: str | NDArray[Any]) -> None:
        for model in self._settings.models:
            self._add(
                "cds_models",
                curves,
                model=model,
                status=status,
                rmse_bp=np.nan,
                message=message,
                quotes=self._day.quote_counts[curves],
                too_few_quotes=False,
                at_bound=False,
                feller_violated=False,
            )

    def add_fits(
        self, curves: Ints, contracts: Contracts, spreads_bp: Floats, model: str, fits: CurveFits
    ) -> None:
        self._add(
            "cds_models",
            curves,
            model=model,
            status=fits.status,
            rmse_bp=fits.rmse_bp,
            message=fits.message,
            quotes=self._day.quote_counts[curves],
            too_few_quotes=fits.too_few_quotes,
            at_bound=fits.at_bound,
            feller_violated=fits.feller_violated,
        )
        times = np.append(contracts.maturities, self._settings.horizons_years)
        survival, hazard = fits.intensity.survival(times), fits.intensity.hazard(times)
        row, tenor = cells = np.nonzero(~np.isnan(spreads_bp + fits.spreads))
        self._add(
            "cds_fits",
            curves[row],
            model=model,
            tenor_years=contracts.tenors[tenor],
            market_spread_bp=spreads_bp[cells],
            model_spread_bp=1e4 * fits.spreads[cells],
            survival=survival[cells],
            hazard_rate=hazard[cells],
            missed=fits.missed[cells],
        )
        longest = np.where(np.isnan(spreads_bp), 0, contracts.tenors).max(axis=1)
        row, time = cells = np.nonzero(
            ~np.isnan(survival) & (np.arange(len(times)) >= len(contracts.tenors))
        )
        self._add(
            "cds_survival",
            curves[row],
            model=model,
            horizon_years=times[time],
            survival=survival[cells],
            hazard_rate=hazard[cells],
            extrapolated=times[time] > longest[row],
        )
        self._add_parameters(curves, model, fits)

    def _add_parameters(self, curves: Ints, model: str, fits: CurveFits) -> None:
        values, at_bound = map(np.column_stack, zip(*fits.parameters.values(), strict=True))
        row, parameter = cells = np.nonzero(~np.isnan(values))
        self._add(
            "cds_parameters",
            curves[row],
            model=model,
            name=np.array(list(fits.parameters), dtype=object)[parameter],
            value=values[cells],
            at_bound=at_bound[cells],
        )

    def tables(self) -> dict[str, Columns]:
        """Each table's columns, curve by curve."""
        tables = {}
        for table, parts in self.parts.items():
            order = np.argsort(np.concatenate([part["curve"] for part in parts]), kind="stable")
            columns = {name: np.concatenate([p[name] for p in parts])[order] for name in parts[0]}
            curves = columns.pop("curve")
            for name in ("curve_id", *_REPEATED.get(table, ())):
                columns[name] = self._day.columns[name][curves]
            tables[table] = columns
        return tables

    def _add(self, table: str, curves: Ints, /, **columns: object) -> None:
        def filled(value: object) -> NDArray[Any]:
            if isinstance(value, np.ndarray):
                return value
            return np.array([value], object if isinstance(value, str) else None).repeat(len(curves))

        if len(curves):
            part = {name: filled(value) for name, value in columns.items()}
            self.parts[table].append({"curve": curves, **part})
