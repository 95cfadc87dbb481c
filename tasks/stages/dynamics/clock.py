"""Stage ``clock``: each TDST generator on a CIR clock, checked by the grid solver."""

from dataclasses import asdict, replace

import numpy as np

from migratrix.dynamics import CirClock, CycleFactors, Diffusion, fit_cir_clock, grid_matrices
from migratrix.errors import ModelError
from migratrix.matrices import Generator
from schemas.settings.cycle import CycleSettings
from tasks.migration_rows import ModelKey, add_term_structure
from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.dynamics.factor_rows import (
    FACTOR_FRAME,
    GENERATOR_FRAME,
    MOSTLY_NOISE,
    long_run_generators,
    read_factors,
)

_MARTINS_CLOCK = CirClock(kappa=0.1, sigma=0.4, start=1.0)
_CHECKED_YEARS = (1.0, 5.0)
_GRID_TOLERANCE = 0.005


def _run(inputs: StageInputs, output: StageOutput) -> None:
    factors, horizons = read_factors(inputs, 12), inputs.settings.outputs.horizons_years
    for segment, generator in long_run_generators(inputs).items():
        key = ModelKey(segment, "cir_clock")
        with output.attempt(segment, key.check("curves")):
            clock, errors = _clock(output, key, factors.get(segment), inputs.settings.cycle)
            values = asdict(clock)
            rows = {
                "name": list(values),
                "value": list(values.values()),
                "std_error": [errors.get(name, np.nan) for name in values],
            }
            output.add("model_parameters", rows, **asdict(key))
            add_term_structure(output, key, clock.transition_matrices(generator, horizons))
            averaged = replace(clock, start=None).transition_matrices(generator, horizons)
            add_term_structure(output, replace(key, method="cir_clock_unconditional"), averaged)
            _note_grid(output, key, generator, clock)


def _clock(
    output: StageOutput, key: ModelKey, factors: CycleFactors | None, settings: CycleSettings
) -> tuple[CirClock, dict[str, float]]:
    """Each parameter from the settings, else from the factors, else Martin's."""
    clock, errors = _MARTINS_CLOCK, {}
    origin = "Martin's example, not estimates: there are too few cycle factors to fit them to"
    try:
        fit = fit_cir_clock(factors) if factors else None
    except ModelError:
        fit = None
    if factors and fit and factors.noise_share > MOSTLY_NOISE:
        origin = "Martin's example, not estimates: the factors' swings are mostly sampling noise"
    elif factors and fit:
        clock, errors = fit.clock, fit.std_errors
        origin = f"fitted to the downgrade factors up to {factors.last_end}" + fit.at_bound * (
            ". Their autocorrelation was moved into the range that a CIR process can have, so "
            "there are no standard errors"
        )
    stated = {name: getattr(settings, f"clock_{name}") for name in asdict(clock)}
    stated = {name: value for name, value in stated.items() if value is not None}
    others = [name for name in asdict(clock) if name not in stated]
    message = (
        (f"From the settings: {', '.join(stated)}. " if stated else "")
        + (f"The clock's {', '.join(others)}: {origin}. " if others else "")
        + "The curves have no intervals of their own: their sampling error is mostly that of the "
        "tdst generator."
    )
    output.note(key.segment, key.check("parameters"), "info", message)
    return replace(clock, **stated), {name: errors[name] for name in others if name in errors}


def _note_grid(output: StageOutput, key: ModelKey, generator: Generator, clock: CirClock) -> None:
    process = Diffusion.cir(mean=1.0, years=_CHECKED_YEARS[-1], **asdict(clock))
    solved = grid_matrices(
        lambda x: Generator(generator.scale, x * generator.values), process, _CHECKED_YEARS
    )
    pairs = zip(solved, clock.transition_matrices(generator, _CHECKED_YEARS), strict=True)
    gap = max(float(np.abs(grid.values - exact.values).max()) for grid, exact in pairs)
    message = (
        f"The grid solver and the closed form differ by up to {100 * gap:.2g} percentage points "
        "at one and five years."
    )
    if far := gap > _GRID_TOLERANCE:
        message += " The grid is too coarse to confirm cir_clock: compare its curves with tdst's."
    output.note(key.segment, key.check("grid_agreement"), "warning" if far else "ok", message, gap)


STAGE = Stage(
    "clock",
    _run,
    needs=(GENERATOR_FRAME,),
    skip_reason="Add a rating history to inbox/ratings or a matrix to inbox/matrices.",
    uses=(FACTOR_FRAME,),
    settings=("cycle", "outputs"),
)
