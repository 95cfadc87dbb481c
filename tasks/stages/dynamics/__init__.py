"""Stages of the models that vary with time."""
