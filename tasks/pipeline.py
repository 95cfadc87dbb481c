"""The pipeline, defined once. The Prefect flow, --direct and backfill workers all run this list."""

from tasks.stage import Stage
from tasks.stages import backtest, dynamics, estimation
from tasks.stages.cds import fitting as cds
from tasks.stages.embedding import embed, mobility
from tasks.stages.market import calibration, ratings, stochastic
from tasks.stages.proxy import curves as proxy
from tasks.stages.ratings import histories
from tasks.stages.tdst import fitting as tdst

__all__ = ["STAGES"]

STAGES: tuple[Stage, ...] = (
    histories.STAGE,
    *estimation.STAGES,
    embed.STAGE,
    tdst.STAGE,
    mobility.STAGE,
    *backtest.STAGES,
    *dynamics.STAGES,
    cds.STAGE,
    ratings.STAGE,
    calibration.STAGE,
    stochastic.STAGE,
    proxy.STAGE,
)
