"""The pipeline, defined once. The Prefect flow, --direct and backfill workers all run this list."""

from tasks.stage import Stage
from tasks.stages.backtest import recommend, scoring
from tasks.stages.cds import fitting as cds
from tasks.stages.dynamics import clock, cycle, lifetime, term_structure
from tasks.stages.embedding import embed, mobility
from tasks.stages.estimation import estimate, experience, supplied
from tasks.stages.market import calibration, ratings, stochastic
from tasks.stages.proxy import curves as proxy
from tasks.stages.ratings import histories
from tasks.stages.tdst import fitting as tdst

__all__ = ["STAGES"]

STAGES: tuple[Stage, ...] = (
    histories.STAGE,
    estimate.STAGE,
    experience.STAGE,
    supplied.STAGE,
    embed.STAGE,
    tdst.STAGE,
    mobility.STAGE,
    scoring.STAGE,
    recommend.STAGE,
    cycle.STAGE,
    clock.STAGE,
    term_structure.STAGE,
    lifetime.STAGE,
    cds.STAGE,
    ratings.STAGE,
    calibration.STAGE,
    stochastic.STAGE,
    proxy.STAGE,
)
