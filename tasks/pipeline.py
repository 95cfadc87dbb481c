"""The pipeline, defined once. The Prefect flow, --direct and backfill workers all run this list."""

from tasks.stage import Stage
from tasks.stages import backtest, cds, dynamics, estimation
from tasks.stages.embedding import embed, mobility
from tasks.stages.issuers import pds as issuers
from tasks.stages.losses import provision
from tasks.stages.market import calibration, ratings, stochastic
from tasks.stages.proxy import curves as proxy
from tasks.stages.ratings import cleaning as histories
from tasks.stages.tdst import fitting as tdst

__all__ = ["STAGES"]

_MODELS = (
    histories.STAGE,
    *estimation.STAGES,
    embed.STAGE,
    tdst.STAGE,
    mobility.STAGE,
    *backtest.STAGES,
    *dynamics.STAGES,
    issuers.STAGE,
    *cds.STAGES,
    ratings.STAGE,
    calibration.STAGE,
    stochastic.STAGE,
    proxy.STAGE,
)
STAGES: tuple[Stage, ...] = (*_MODELS, provision.stage_after(_MODELS))
