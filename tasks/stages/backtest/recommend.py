"""Stage ``recommend``: the method ``shrunk``, and each segment's best method as ``recommended``."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from migratrix.arrays import Floats
from migratrix.backtest import shrunk_matrix
from migratrix.backtest.shrinkage import USUAL_PRIOR_ISSUERS
from schemas.settings import Settings
from schemas.tables.quality import Status
from tasks.migration_rows import ModelKey, add_term_structure, read_generators
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.backtest.choice import WITHOUT_A_GENERATOR, choose
from tasks.stages.embedding.embedded import NO_MATRIX, has_counts
from tasks.stages.estimation.observed import OBSERVED_FRAMES, Observed, read_observed

_SOURCES = ("estimate", "supplied", "embed", "tdst")
_COPIED = ("transition_matrices", "pd_curves", "generators")
_TOLERATED_INVERSION = 1.1
_RANKS, _DEFAULTS = "backtest.backtest_ranks", "backtest.backtest_defaults"


def _run(inputs: StageInputs, output: StageOutput) -> None:
    tables = {}
    for table in _COPIED:
        frames = (inputs[f"{stage}.{table}"] for stage in _SOURCES)
        tables[table] = pd.concat([rows[rows["variant"] == "base"] for rows in frames])
    _add_shrunk(inputs, output, tables["transition_matrices"])
    for table, rows in output.tables().items():
        if table in tables:
            tables[table] = pd.concat([tables[table], rows])

    curves = tables["pd_curves"]
    spans = {observed.key.segment: observed.matrix.years for observed in read_observed(inputs)}
    for segment, one_year in curves[curves["horizon_years"] == 1].groupby("segment", sort=False):
        ranks, tests = (_of_segment(inputs[name], segment) for name in (_RANKS, _DEFAULTS))
        years = spans.get(segment, 1.0)
        method = _recommend(output, segment, one_year, ranks, years, inputs.settings)
        for table, rows in tables.items():
            chosen = _of_segment(rows[rows["method"] == method], segment)
            output.add(table, chosen, method="recommended")
        # The point-in-time PDs are built on tdst, whichever method is recommended.
        for tested, name in {"tdst": "tdst", method: "recommended"}.items():
            rows = tests[tests["method"] == tested]
            _note_defaults(output, ModelKey(segment, name), rows, inputs.settings)


def _of_segment(rows: pd.DataFrame, segment: str) -> pd.DataFrame:
    return rows[rows["segment"] == segment]


def _add_shrunk(inputs: StageInputs, output: StageOutput, matrices: pd.DataFrame) -> None:
    generators = read_generators(inputs["tdst.generators"])
    weights = inputs["backtest.shrinkage"].set_index("segment")["prior_issuers"]
    for observed in read_observed(inputs):
        segment = observed.key.segment
        generator = generators.get(ModelKey(segment, "tdst"))
        if observed.key.variant != "base" or generator is None or not has_counts(observed):
            continue
        key, weight = ModelKey(segment, "shrunk"), weights.get(segment, USUAL_PRIOR_ISSUERS)
        matrix = shrunk_matrix(
            observed.matrix,
            generator.transition_matrix(observed.matrix.years),
            cohort_sizes=observed.cohort_sizes,
            prior_issuers=weight,
        )
        horizons, lower, upper = _counted_intervals(matrices, observed)
        powers = [matrix.over(years) for years in horizons]
        values = np.stack([power.values for power in powers])
        bounds = np.minimum(lower, values), np.maximum(upper, values)
        add_term_structure(output, key, powers, bounds=bounds)
        output.add("model_parameters", {"name": ["prior_issuers"], "value": weight}, **asdict(key))
        message = (
            f"Each observed row is mixed with {weight:g} issuers' worth of the tdst row: "
            + ("as the backtest chose." if segment in weights else "the default.")
            + f" Its intervals are those of {observed.key.method}, widened to hold it."
        )
        output.note(segment, key.check("weight"), "info", message, weight)


def _counted_intervals(
    matrices: pd.DataFrame, observed: Observed
) -> tuple[list[float], Floats, Floats]:
    cells = _of_segment(matrices[matrices["method"] == observed.key.method], observed.key.segment)
    shape = (-1, *observed.matrix.values.shape)
    lower, upper = (cells[end].to_numpy().reshape(shape) for end in ("lower", "upper"))
    return cells["horizon_years"].unique().tolist(), lower, upper


def _recommend(
    output: StageOutput,
    segment: str,
    pds: pd.DataFrame,
    ranks: pd.DataFrame,
    table_years: float,
    settings: Settings,
) -> str:
    options, available = settings.backtest, set(pds["method"])
    zeros = pds[pds["cumulative_pd"] < options.floor]
    found = choose(available, set(zeros["method"]), ranks, options, table_years)
    method = found.source_method
    output.add("recommendations", {"segment": [segment]}, **found._asdict())
    too_short = found.basis == "fallback" and "supplied" not in available
    status: Status = "warning" if too_short else "info"
    output.note(segment, "recommended.reason", status, found.reason)
    if options.recommend and found.basis != "pinned":
        message = (
            f'backtest.recommend is "{options.recommend}", which this segment does not have. '
            f"{method} is published as recommended instead."
        )
        output.note(segment, "recommended.pin", "warning", message)
    if table_years > 1:
        _note_long_table(output, segment, method, table_years)
    if grades := list(zeros.loc[zeros["method"] == method, "rating"]):
        message = (
            f"The recommended one-year PD ({method}) is zero or below {options.floor:g} for "
            f"{', '.join(grades)}. That is a lack of data, not of risk: apply a floor of your own."
        )
        output.note(segment, "recommended.zero_pd", "warning", message, len(grades))
    _note_order(output, segment, pds[pds["method"] == method], options.floor)
    return method


def _note_long_table(output: StageOutput, segment: str, method: str, years: float) -> None:
    message = (
        f"The table spans {years:g} years. Within that time, supplied and shrunk let an issuer "
        "move only once, which can make a good grade's one-year PD several times too high."
    )
    status: Status = "info"
    if method in WITHOUT_A_GENERATOR:
        status = "warning"
        message += f" So can recommended, which is {method}: prefer a method with a generator."
    output.note(segment, "recommended.long_table", status, message, years)


def _note_order(output: StageOutput, segment: str, pds: pd.DataFrame, floor: float) -> None:
    """PDs below the floor have a warning of their own."""
    pds = pds[pds["cumulative_pd"] >= floor]
    riskiest_above = pds["cumulative_pd"].cummax()
    inverted = pds[riskiest_above > _TOLERATED_INVERSION * pds["cumulative_pd"]]
    if len(inverted):
        found = ", ".join(
            f"{row.rating} ({row.cumulative_pd:.4%})" for row in inverted.itertuples()
        )
        message = (
            f"The recommended one-year PD of {found} is lower than that of a better grade. A few "
            "defaults can do that. Where the order matters, compare with tdst, which smooths them."
        )
        output.note(segment, "recommended.order", "warning", message, len(inverted))


def _note_defaults(
    output: StageOutput, key: ModelKey, tests: pd.DataFrame, settings: Settings
) -> None:
    """The grades share one error rate, so that a sound method seldom raises a warning."""
    if not len(tests):
        return
    low = tests[tests["p_too_low"] < (1 - settings.uncertainty.level) / len(tests)]
    subject = "the recommended method"
    if key.method == "tdst":
        subject = "tdst, on which point-in-time PDs are built"
    assumed = f"with an asset correlation of {settings.backtest.asset_correlation:g}"
    message = f"No grade had clearly too many defaults for the PDs of {subject}, {assumed}."
    if len(low):
        found = ", ".join(
            f"{row.rating} ({row.defaults} defaults against {row.expected_defaults:.1f} forecast)"
            for row in low.itertuples()
        )
        message = (
            f"In the backtest, the PDs were too low for {found} under {subject}. That is "
            f"more than chance explains, {assumed}. See backtest_defaults for the other methods."
        )
    status: Status = "warning" if len(low) else "ok"
    output.note(key.segment, key.check("default_counts"), status, message, tests["p_too_low"].min())


STAGE = Stage(
    "recommend",
    _run,
    needs=("estimate.pd_curves", "supplied.pd_curves"),
    skip_reason=NO_MATRIX,
    uses=(
        *(f"{stage}.{table}" for stage in _SOURCES for table in _COPIED),
        *OBSERVED_FRAMES,
        _RANKS,
        _DEFAULTS,
        "backtest.shrinkage",
    ),
    settings=("backtest", "uncertainty"),
)
