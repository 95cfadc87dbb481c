"""Stages that count: matrices and default rates from a history or a supplied table."""
