"""Stages that score the historical methods and recommend one."""
