"""One run in the fork server of ``tests.faults`` spares its children imports and templates."""

import tempfile

import flows.cli.backfill  # noqa: F401
import tests.faults  # noqa: F401
from tests.desk import Desk, quotes

with tempfile.TemporaryDirectory() as folder:
    Desk.at(folder, quotes=quotes(("2024-03-14", "X", 100))).run()
