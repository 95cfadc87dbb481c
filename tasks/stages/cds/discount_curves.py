"""The discount_curves stage: publishes the curve that each currency is discounted with."""

from datetime import date

from tasks.stage import Stage, StageInputs, StageOutput
from tasks.stages.cds.discounting import Discounting, discounting


def _run(inputs: StageInputs, output: StageOutput) -> None:
    settings, rates = inputs.settings.cds, inputs["rates"]
    reported = set(inputs["cds.cds_curves"]["currency"].unique())
    for currency in sorted({stated or settings.currency for stated in rates["currency"].unique()}):
        used = discounting(rates, currency, settings, inputs.as_of)
        if currency not in reported:
            used.report(output, settings, inputs.as_of)
        if not used.is_flat_rate:
            curve = used.curve
            points = {
                "time_years": curve.times,
                "discount_factor": curve.discount(curve.times),
                "zero_rate": curve.zero_rates,
                **_instruments(used, used.rates_date or inputs.as_of),
            }
            same = {"currency": currency, "rates_date": used.rates_date, "source": used.source}
            output.add("discount_curves", points, **same)


def _instruments(used: Discounting, day: date) -> dict[str, object]:
    points = sorted(
        (each.periods(day)[1][-1].item(), each.name, each.rate) for each in used.instruments
    )
    columns = map(list, zip(*points, strict=True))
    return dict(zip(("point_date", "instrument", "par_rate"), columns, strict=False))


STAGE = Stage(
    "discount_curves",
    _run,
    needs=("rates",),
    skip_reason="Add swap rates, zero rates, discount factors or par yields to inbox/rates.",
    uses=("cds.cds_curves",),
    settings=("cds",),
    dated=lambda _: True,
)
