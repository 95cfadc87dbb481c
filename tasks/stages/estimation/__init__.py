"""Stages that count: matrices and default rates from a history or a supplied table."""

from tasks.stages.estimation import estimate, experience, supplied

STAGES = (estimate.STAGE, experience.STAGE, supplied.STAGE)
