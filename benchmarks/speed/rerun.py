"""A rerun with nothing changed, beside the first run."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.comparison import Comparison, require, run_migratrix
from benchmarks.workspaces import DAY_NAME, day_workspace, published


def measure() -> Iterator[Comparison]:
    with day_workspace() as root:
        yield _compared(root, DAY_NAME)


def _compared(root: Path, name: str) -> Comparison:
    first = run_migratrix(root, "run", "--direct")
    before = _contents(root / "results")
    again = run_migratrix(root, "run", "--direct")
    require(len(published(root)) == 1 and _contents(root / "results") == before, "Results changed.")
    return Comparison(
        f"A rerun of {name} with nothing changed, whole process",
        "The first run",
        again.seconds,
        first.seconds,
        "No byte of the results changed",
        at_most_times=0.1,
        peak_gb=again.peak_gb,
    )


def _contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
