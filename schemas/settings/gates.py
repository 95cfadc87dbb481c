"""[gates]: when a result is held back instead of published."""

from pydantic import Field, NonNegativeInt

from schemas.settings.section import Section


class GateSettings(Section):
    max_quarantined_share: float = Field(default=0.25, ge=0, le=1)
    """Hold when more than this fraction of a file's rows are faulty. 1 never holds."""

    max_failed_curve_share: float = Field(default=0.5, ge=0, le=1)
    """Hold when more than this fraction of live CDS curves have no fit, averaged over the
    models. 1 never holds."""

    max_set_aside_amount_share: float = Field(default=0.05, ge=0, le=1)
    """Hold when more than this fraction of the exposures' amount, in any currency, has no
    provision. 1 never holds."""

    max_pd_jump: float = Field(default=0.05, ge=0, le=1)
    """Hold when a one-year PD has moved by more than this since the last published date: 0.05 is
    five percentage points. 1 never holds."""

    pd_jump_within_days: NonNegativeInt = 35
    """When the last published date is further back than this, a jump warns but does not hold."""
