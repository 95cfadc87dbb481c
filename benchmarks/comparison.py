"""What a benchmark reports, and the ways in which it may measure."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import psutil

PROJECT = Path(__file__).resolve().parent.parent
_SECONDS_BETWEEN_SAMPLES = 1.0

Result = TypeVar("Result")


@dataclass(frozen=True)
class Comparison:
    """Give one target: ``times_faster`` than the peer, or ``at_most_times`` the peer's time."""

    work: str
    beside: str
    seconds: float
    peer_seconds: float
    agreement: str  # how the answers were found to agree, with the figure
    times_faster: float | None = None
    at_most_times: float | None = None
    peak_gb: float | None = None  # unset: that of the whole benchmark, the peer included
    under_gb: float | None = None


class DisagreementError(Exception):
    """The answers differ, so comparing the times would mean nothing."""


class SkippedError(Exception):
    """Something that the benchmark needs is absent."""


def require(agreed: object, message: str) -> None:
    if not agreed:
        raise DisagreementError(message)


def real_file(name: str) -> Path | None:
    """A licensed input beside the project. Without it, a benchmark uses simulated data."""
    path = PROJECT.parent / "shared" / "data" / name
    return path if path.exists() else None


def cpu_timed(work: Callable[[], Result], *, best_of: int = 1) -> tuple[Result, float]:
    times = []
    for _ in range(best_of):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return result, min(times)


@dataclass(frozen=True)
class Process:
    seconds: float  # by the wall clock
    peak_gb: float


def run_python(*arguments: object, quiet: bool = True, source: Path = PROJECT) -> Process:
    """A whole Python process, start-up included, that imports the packages in ``source``."""
    started, ended = time.perf_counter(), threading.Event()
    command = [sys.executable, *map(str, arguments)]
    with (
        subprocess.Popen(
            command,
            cwd=source,
            env={**os.environ, "PYTHONPATH": str(source)},
            stdout=subprocess.PIPE if quiet else None,
            stderr=subprocess.STDOUT if quiet else None,
            text=True,
        ) as process,
        ThreadPoolExecutor(1) as watcher,
    ):
        together = watcher.submit(_family_peak, process.pid, ended) if quiet else None
        try:
            printed = process.stdout.read() if process.stdout else ""
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
        finally:
            ended.set()
    if status:
        raise subprocess.SubprocessError(f"{' '.join(command)} failed. {printed[-2000:]}")
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Process(seconds, max(largest, together.result() if together else 0) / 1e9)


def _family_peak(pid: int, ended: threading.Event) -> int:
    """The bytes of a process and its descendants together, with shared pages counted once."""
    peak = 0
    while sys.platform == "linux" and not ended.wait(_SECONDS_BETWEEN_SAMPLES):
        with suppress(psutil.Error, OSError):
            family = [head := psutil.Process(pid), *head.children(recursive=True)]
            files = Path(f"/proc/{pid}/fd").iterdir()
            passed = sum(file.stat().st_size for file in files if "memfd" in str(file.readlink()))
            # Telling shared pages from a process's own takes time, so only where it could matter.
            if len(family) > 1 and passed + sum(each.memory_info().rss for each in family) > peak:
                peak = max(peak, passed + sum(each.memory_full_info().pss for each in family))
    return peak


def run_migratrix(workspace: Path, *arguments: object, source: Path = PROJECT) -> Process:
    return run_python("-m", "flows.cli", *arguments, "--workspace", workspace, source=source)
