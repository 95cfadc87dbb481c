"""Prefect's own command line, as a team that runs it would use it."""

import os
import subprocess
import sys

from tests.support import PROJECT


def prefect_command(words, *, env, output=subprocess.PIPE, **options):
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "prefect", *words.split()],
        env={**os.environ, "PYTHONPATH": str(PROJECT), **env},
        stdout=output,
        stderr=output,
        text=True,
        **options,
    )
