"""The historical model that the market models start from, and are compared with."""

from dataclasses import dataclass

import pandas as pd

from migratrix.market import martin_model
from migratrix.market.published import grades_beyond_martin, martin_generator
from migratrix.matrices import Generator
from migratrix.scales import DEFAULT, RatingScale
from migratrix.tdst import TdstModel
from migratrix.tdst.parametrisation import passed_grades, without_passing
from schemas.tables.quality import Status
from tasks.stage import StageInputs, StageOutput
from tasks.stages.estimation.observed import OBSERVED_FRAMES
from tasks.stages.tdst.models import read_tdst_models

HISTORICAL_FRAMES = ("tdst.model_parameters", "tdst.generators", *OBSERVED_FRAMES)
PUBLISHED = "published"

# Fewer defaults than this are no basis for a PD. A supplied table with no counts just qualifies.
_ENOUGH_DEFAULTS = 20
_MARTIN = "Martin's (2021) published fit to S&P's averages for 1981-2018"


@dataclass(frozen=True)
class Historical:
    segment: str
    model: TdstModel
    generator: Generator
    description: str
    overruled: bool = False  # the segment that the settings name could not be used
    caveat: str = ""  # about grades whose historical PDs are not estimates
    unused_grades: tuple[str, ...] = ()

    def report(self, output: StageOutput, segment: str, role: str) -> None:
        status: Status = "warning" if self.overruled or self.caveat else "info"
        message = f"{role} {self.description}. {self.caveat}".strip()
        output.note(segment, "historical_model", status, message)


def historical(inputs: StageInputs, scale: RatingScale) -> Historical:
    """The stage declares HISTORICAL_FRAMES and the risk_neutral settings."""
    wanted = inputs.settings.risk_neutral.historical_segment
    fitted = read_tdst_models(
        *(rows[rows["variant"] == "base"] for rows in (inputs[n] for n in HISTORICAL_FRAMES[:2]))
    )
    # The interpolated form, where there is one, comes last and so wins.
    ordered = sorted(fitted, key=lambda key: key.method == "tdst_interpolated")
    models = {key.segment: fitted[key] for key in ordered if fitted[key].scale == scale}
    chosen = wanted or (_best_evidenced(inputs, list(models)) if models else None)
    if chosen in models:
        model, caveat = models[chosen], ""
        if unused := passed_grades(model):
            caveat = (
                f"It has no issuer in {', '.join(unused)}: historical PDs there, and figures built "
                "on them, are placeholders."
            )
        # The market has names in grades that the history lacks, and they do not default at once.
        return Historical(
            chosen,
            without_passing(model),
            model.generator,
            f"the TDST fit of {chosen}",
            caveat=caveat,
            unused_grades=unused,
        )

    if wanted:
        why = f"risk_neutral.historical_segment names {wanted}, which has no TDST fit on this scale"
    elif fitted:
        why = f"no history or matrix on this scale has {_ENOUGH_DEFAULTS} defaults or more"
    else:
        why = "there is no fitted history or matrix"
    description = f"{_MARTIN}, because {why}"
    model, caveat = martin_model(scale), ""
    if copied := grades_beyond_martin(scale):
        caveat = (
            f"His scale ends at CCC, so {', '.join(copied)} copy that grade's row: their "
            "historical PDs are too low, and market PDs look too high against them."
        )
    return Historical(PUBLISHED, model, martin_generator(scale), description, bool(wanted), caveat)


def _best_evidenced(inputs: StageInputs, segments: list[str]) -> str | None:
    cells = pd.concat([inputs[name] for name in OBSERVED_FRAMES], ignore_index=True)
    cells = cells[
        cells["segment"].isin(segments)
        & (cells["variant"] == "base")
        & (cells["to_rating"] == DEFAULT)
        & (cells["probability"] > 0)
    ]
    counted = (cells["probability"] * cells["cohort_size"]).groupby(cells["segment"])
    defaults = counted.sum(min_count=1).round(6).fillna(_ENOUGH_DEFAULTS)
    return str(defaults.idxmax()) if (defaults >= _ENOUGH_DEFAULTS).any() else None
