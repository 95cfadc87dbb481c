"""Stages of the migration models that are fitted to the market."""
