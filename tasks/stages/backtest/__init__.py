"""Stages that score the historical methods and recommend one."""

from tasks.stages.backtest import recommend, scoring

STAGES = (scoring.STAGE, recommend.STAGE)
