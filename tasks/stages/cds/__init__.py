"""Stages that fit intensity models to CDS curves, and publish the discount curves."""

from tasks.stages.cds import discount_curves, fitting

STAGES = (fitting.STAGE, discount_curves.STAGE)
