"""The CDS intensity models, and ISDA's standard model."""

from collections.abc import Iterator

from benchmarks.validation.figures import Check, Figure, Origin, equal, no_worse, table
from migratrix.cds import IgOu, JumpCir
from tests.real_data.test_cds import isda_discount_factors, isda_grid
from tests.unit.migratrix.cds import test_hosseini as paper
from tests.unit.migratrix.cds.test_isda import distressed_fits

PRINTED, RECOMPUTED = Origin.PRINTED, Origin.RECOMPUTED


def _hosseini() -> Iterator[Figure]:
    for model, (intensity, rmse_bp, _) in paper.PRINTED.items():
        ours = paper.rmse_bp(model, intensity)
        yield equal(PRINTED, f"`{model}`, RMSE of the printed parameters, bp", f"{rmse_bp}", ours)
    printed = [survival for *_, survival in paper.PRINTED.values()]
    ours = [100 * intensity.survival(paper.TENORS) for intensity, *_ in paper.PRINTED.values()]
    yield table(PRINTED, "Survival under those five models, %", printed, ours, 0.05)
    yield table(
        PRINTED,
        "Survival by the printed `scaled_cir` formula, which we do not use, %",
        paper.SCALED_CIR_SURVIVAL,
        100 * paper.printed_scaled_cir(),
        0.05,
    )
    errors = {model: rmse_bp for model, (_, rmse_bp, _) in paper.PRINTED.items()}
    for model, rmse_bp in {**errors, "scaled_cir": paper.SCALED_CIR_RMSE_BP}.items():
        ours = paper.our_fit(model).rmse_bp[0]
        yield no_worse(PRINTED, f"`{model}`, RMSE of our fit, bp", f"{rmse_bp}", ours)


def _closed_forms() -> Iterator[Figure]:
    ours = IgOu(0.5, 0.3, 8, 0.01).survival(5)
    yield equal(RECOMPUTED, "`ig_ou`, five-year survival by quadrature", "0.87424967005", ours)
    ours = JumpCir(0.3, 0.02, 0.1, 0.015, 0.2, 0.05).survival(5)
    what = "`jump_cir`, five-year survival by the Riccati equations"
    yield equal(RECOMPUTED, what, "0.85353131402", ours)


def _distressed() -> Iterator[Figure]:
    hazard = distressed_fits()["piecewise"].intensity.levels[0, -1]
    yield equal(RECOMPUTED, "Last hazard of 1,214 to 2,816 bp at recovery 0.6", "2.8", hazard)


def _isda() -> Iterator[Figure]:
    """From ISDA's rates file alone."""
    yield table(RECOMPUTED, "Discount factors, by QuantLib", *isda_discount_factors(), 1e-9)
    for kind, (published, ours) in isda_grid().items():
        what = f"{kind.capitalize()} upfronts, share of notional"
        yield table(PRINTED, what, published, ours, 1e-9)


CHECKS = (
    Check("Hosseini", _hosseini),
    Check("Hosseini's models", _closed_forms),
    Check("A distressed curve", _distressed),
    Check("ISDA's test grid", _isda, real_data=True),
)
