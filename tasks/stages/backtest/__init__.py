"""Stages that score the historical methods, recommend one set of PDs, and test it."""

from tasks.stages.backtest import recommend, scoring, validation

STAGES = (scoring.STAGE, recommend.STAGE, validation.STAGE)
