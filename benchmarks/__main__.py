"""Each speed target beside its peer: python -m benchmarks [NAME ...].

A benchmark is a module of benchmarks.speed whose measure() yields Comparisons. Each runs in a
process of its own, so that its peak memory is its own.
"""

import importlib
import os
import pickle
import pkgutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import speed
from benchmarks.comparison import Comparison, SkippedError, run_python

_HEADINGS = ("Work", "Beside", "Ours", "Peer", "Ratio", "Peak", "Target", "Met", "Agreement")


def main(names: list[str]) -> int:
    known = [module.name for module in pkgutil.iter_modules(speed.__path__)]
    if unknown := set(names) - set(known):
        sys.exit(f"No benchmark {', '.join(unknown)}. There are: {', '.join(known)}.")
    # One BLAS thread for each process, for us and for the peers alike.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    print(_line(*_HEADINGS), "|" + "---|" * len(_HEADINGS), sep="\n", flush=True)
    failures = 0
    for name in names or known:
        try:
            print(*_measured(name), sep="\n", flush=True)
        except subprocess.SubprocessError:
            print(_line(name, "failed; see above"), flush=True)
            failures += 1
    return int(failures > 0)


def _measured(name: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "comparisons"
        process = run_python("-m", "benchmarks", "--alone", name, path, quiet=False)
        for row in pickle.loads(path.read_bytes()):
            if isinstance(row, SkippedError):
                yield _line(name, f"skipped: {row}")
            else:
                yield _row(row, row.peak_gb or process.peak_gb)


def _rows(name: str) -> Iterator[Comparison | SkippedError]:
    try:
        yield from importlib.import_module(f"{speed.__name__}.{name}").measure()
    except SkippedError as error:
        yield error


def _row(row: Comparison, peak_gb: float) -> str:
    ratio = row.seconds / row.peer_seconds
    if row.times_faster:
        shown, target = f"{_rounded(1 / ratio)}× faster", f"{row.times_faster:g}× faster"
        met = 1 / ratio >= row.times_faster
    else:
        shown, target = f"{ratio:.3g}× the time", f"at most {row.at_most_times:g}×"
        met = ratio <= row.at_most_times
    if row.under_gb:
        target, met = f"{target}, under {row.under_gb:g} GB", met and peak_gb < row.under_gb
    times = (f"{_rounded(seconds)} s" for seconds in (row.seconds, row.peer_seconds))
    verdict = "yes" if met else "**no**"
    return _line(
        row.work, row.beside, *times, shown, f"{peak_gb:.2f} GB", target, verdict, row.agreement
    )


def _rounded(number: float) -> str:
    """To three figures, without an exponent."""
    return f"{float(f'{number:.3g}'):,g}"


def _line(*cells: str) -> str:
    return "| " + " | ".join(cells) + " |"


if __name__ == "__main__":
    if sys.argv[1:2] == ["--alone"]:
        Path(sys.argv[3]).write_bytes(pickle.dumps(list(_rows(sys.argv[2]))))
    else:
        sys.exit(main(sys.argv[1:]))
