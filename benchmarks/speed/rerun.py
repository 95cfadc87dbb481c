"""A rerun with nothing changed, beside the first run."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.comparison import Comparison, real_file, require, run_migratrix
from benchmarks.workspaces import published, workspace
from flows.cli.demo_inputs import demo_files

REAL_DAY = (
    "ratings/sp_monthly_panel.csv.gz",
    "quotes/markit_2017-09-26.csv",
    "rates/us_treasury_par_1990_2024.csv",
)


def measure() -> Iterator[Comparison]:
    files = [path for path in map(real_file, REAL_DAY) if path]
    if len(files) == len(REAL_DAY):
        with workspace(*files, settings="[ratings]\nwindow_start = 1985-12-31\n") as root:
            yield _compared(root, "the real day")
        return
    with workspace() as root:
        for name, content in demo_files().items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
        yield _compared(root, "the demo's simulated day")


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
