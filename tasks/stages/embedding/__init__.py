"""Stages that find generators for an observed matrix, and describe it."""
