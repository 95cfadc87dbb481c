"""Prefect's side of a run: its server, tasks, names and artifacts, and serving a schedule."""
