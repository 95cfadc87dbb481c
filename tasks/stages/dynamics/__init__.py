"""Stages of the models that vary with time."""

from tasks.stages.dynamics import clock, cycle, cycle_backtest, lifetime, term_structure

STAGES = (cycle.STAGE, clock.STAGE, term_structure.STAGE, lifetime.STAGE, cycle_backtest.STAGE)
