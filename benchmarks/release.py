"""An earlier release, taken from git, to run beside this one."""

import compileall
import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.comparison import PROJECT, SkippedError

RELEASE = "68cd3cb"


@contextmanager
def release() -> Iterator[Path]:
    """Its source, compiled so that its first run is no slower than the rest."""
    try:
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=PROJECT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError) as error:
        raise SkippedError(f"git cannot give release {RELEASE}; use a full clone") from error
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=2)
        yield Path(folder)
