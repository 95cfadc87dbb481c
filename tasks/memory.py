"""What becomes of freed memory. It is kept for reuse, as fresh pages from the kernel cost more
than most arithmetic, until a large run needs the room.
"""

import atexit
import ctypes
import gc
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's numbers for mallopt
_FIRST_MMAP_THRESHOLD = 128 << 10
_LARGEST_MMAP_THRESHOLD = 32 << 20
_LARGE_PROCESS = 700 << 20


def tune_process() -> None:
    """For a process of our own, whose objects mostly live as long as it does."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # spares the interpreter a last walk through every library
    if _has_glibc():
        _set_thresholds(2 * _LARGEST_MMAP_THRESHOLD, _LARGEST_MMAP_THRESHOLD)


def release() -> None:
    """Between steps. Arrow, numpy and a forked helper cannot reuse what the others have freed."""
    if _has_glibc() and _resident_bytes() > _LARGE_PROCESS:
        import pyarrow as pa

        gc.collect()
        pa.default_memory_pool().release_unused()
        ctypes.CDLL(None).malloc_trim(0)


def _resident_bytes() -> int:
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Dask sets MALLOC_TRIM_THRESHOLD_ for its workers, which stops glibc from tuning itself.

    Every large temporary array then gets fresh pages from the kernel, and CDS fits take several
    times as long. The worker may be someone else's, so its own thresholds are put back afterwards.
    """
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not trim.isdecimal() or not _has_glibc():
        yield
        return
    mmap = os.environ.get("MALLOC_MMAP_THRESHOLD_", "")
    _set_thresholds(2 * _LARGEST_MMAP_THRESHOLD, _LARGEST_MMAP_THRESHOLD)
    try:
        yield
    finally:
        _set_thresholds(int(trim), int(mmap) if mmap.isdecimal() else _FIRST_MMAP_THRESHOLD)


@cache
def _has_glibc() -> bool:
    return platform.libc_ver()[0] == "glibc"


def _set_thresholds(trim: int, mmap: int) -> None:
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_TRIM_THRESHOLD, trim)
    mallopt(_MMAP_THRESHOLD, mmap)
