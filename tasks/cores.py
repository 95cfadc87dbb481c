"""Running jobs on several cores: the caller works, and forked helpers take what it has not begun.

A job must give the same result wherever it runs, and be safe to run twice. Whatever a helper fails
to deliver, through an error or its death, the caller does itself, so errors are raised just as on
one core. Helpers die with their caller. Only Linux can promise that, so elsewhere there are none.
"""

import ctypes
import gc
import mmap
import os
import pickle
import signal
import sys
import time
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import BinaryIO, Generic, Self, TypeVar

import pyarrow as pa

from tasks import memory

if sys.platform == "linux":
    import fcntl

K = TypeVar("K", bound=Hashable)
Item = TypeVar("Item")
T = TypeVar("T")

_WAITING, _DONE, _FAILED = 0, -1, -2  # any other state is the id of the process at work on a job
_SECONDS_BETWEEN_LOOKS = 0.003
_PR_SET_PDEATHSIG = 1


def available(limit: int | None) -> int:
    """The cores that this process may run on, or the limit if that is lower."""
    count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(count, limit or count)


class _Cores:
    """A process works only while it locks one byte of a file. Its death frees the byte."""

    def __init__(self, count: int) -> None:
        self.count, self.file = count, os.memfd_create("cores")
        self.held: int | None = None
        self.dying: list[int] = []  # a large process takes a while, so it is waited for later

    def wait_for_the_dying(self) -> None:
        while self.dying:
            os.waitpid(self.dying.pop(), 0)

    def take(self) -> bool:
        if self.held is None:
            self.held = next(filter(self._lock, range(self.count)), None)
        return self.held is not None

    def give_back(self) -> None:
        fcntl.lockf(self.file, fcntl.LOCK_UN)
        self.held = None

    def spare(self) -> int:
        free = [core for core in range(self.count) if core != self.held and self._lock(core)]
        for core in free:
            fcntl.lockf(self.file, fcntl.LOCK_UN, 1, core)
        return len(free)

    def _lock(self, core: int) -> bool:
        with suppress(BlockingIOError, PermissionError):
            fcntl.lockf(self.file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, core)
            return True
        return False


_cores: ContextVar[_Cores | None] = ContextVar("cores", default=None)


@contextmanager
def using(limit: int | None) -> Iterator[None]:
    """All jobs within, and the jobs of those jobs, share these cores. Outside there is one."""
    count, threads = available(limit), pa.cpu_count()
    # Where SIGCHLD is ignored, a dead helper's id could pass to a process that is not ours.
    possible = hasattr(os, "memfd_create") and signal.getsignal(signal.SIGCHLD) != signal.SIG_IGN
    cores = _Cores(count) if count > 1 and sys.platform == "linux" and possible else None
    token = _cores.set(cores)
    pa.set_cpu_count(count)
    try:
        yield
    finally:
        pa.set_cpu_count(threads)
        _cores.reset(token)
        if cores:
            cores.wait_for_the_dying()
            os.close(cores.file)


def each(work: Callable[[Item], T], items: Sequence[Item], *, small: bool = False) -> list[T]:
    with Jobs(lambda index: work(items[index]), range(len(items)), small=small) as jobs:
        return [jobs.result(index) for index in range(len(items))]


class Jobs(Generic[K, T]):
    """Helpers take the keys in order, each once the jobs that it comes ``after`` are done.

    A job may ask for the results of those. ``small`` jobs are not worth a helper.
    """

    def __init__(
        self,
        work: Callable[[K], T],
        keys: Iterable[K],
        after: Mapping[K, Sequence[K]] | None = None,
        *,
        small: bool = False,
    ) -> None:
        self._work, self._after = work, after or {}
        self._slots = {key: slot for slot, key in enumerate(keys)}
        self._cores = None if small or len(self._slots) < 2 else _cores.get()
        self._results: dict[K, T] = {}
        self._helpers: list[int] = []
        self._caller = os.getpid()

    @property
    def shared(self) -> bool:
        return self._cores is not None

    def __enter__(self) -> Self:
        if self._cores:
            self._file = os.memfd_create("results")
            self._states, self._offsets = (
                memoryview(mmap.mmap(-1, 8 * len(self._slots))).cast("q") for _ in range(2)
            )
        return self

    def __exit__(self, *_: object) -> None:
        for helper in self._helpers:
            os.kill(helper, signal.SIGKILL)
        if self._cores:
            self._cores.dying += self._helpers
            os.close(self._file)

    def result(self, key: K) -> T:
        """While another process is at work on it, this one does other jobs."""
        if key in self._results:
            return self._results[key]
        if (cores := self._cores) is None:
            return self._results.setdefault(key, self._work(key))
        slot = self._slots[key]
        if self._states[slot] != _DONE:
            for earlier in self._after.get(key, ()):
                self.result(earlier)
        while key not in self._results:
            self._bury()
            if not cores.take():
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            elif self._states[slot] == _DONE:
                with self._shared() as file:
                    file.seek(self._offsets[slot])
                    self._results[key] = pickle.load(file)
            elif self._states[slot] == _FAILED or self._claim([key]):
                self._run(cores, key)
            else:
                self._do_any(cores)
        return self._results[key]

    def pop(self, key: K) -> T:
        """The result, which is then forgotten. No other job may come after this one."""
        self.result(key)
        return self._results.pop(key)

    def _ready(self) -> Iterator[K]:
        for key in self._slots:
            earlier = (self._states[self._slots[name]] for name in self._after.get(key, ()))
            if self._states[self._slots[key]] == _WAITING and all(s == _DONE for s in earlier):
                yield key

    def _claim(self, keys: Iterable[K]) -> list[K]:
        """The first that nobody has begun, if there is one."""
        with self._shared():
            for key in keys:
                if self._states[self._slots[key]] == _WAITING:
                    self._states[self._slots[key]] = os.getpid()
                    return [key]
        return []

    def _do_any(self, cores: _Cores) -> None:
        if cores.take() and (claimed := self._claim(self._ready())):
            with suppress(Exception):  # it is met again when the caller asks for this result
                self._run(cores, claimed[0])
        else:
            cores.give_back()
            time.sleep(_SECONDS_BETWEEN_LOOKS)

    def _run(self, cores: _Cores, key: K) -> None:
        slot, state, is_caller = self._slots[key], _FAILED, os.getpid() == self._caller
        try:
            if is_caller:
                self._recruit(cores)
            self._results[key] = result = self._work(key)
            awaited = any(key in earlier for earlier in self._after.values())
            if not is_caller or (self._helpers and awaited):
                with self._shared() as file:
                    self._offsets[slot] = file.seek(0, os.SEEK_END)
                    pickle.dump(result, file, protocol=5)
            state = _DONE
        finally:
            self._states[slot] = state

    @contextmanager
    def _shared(self) -> Iterator[BinaryIO]:
        fcntl.lockf(self._file, fcntl.LOCK_EX)
        try:
            with os.fdopen(self._file, "r+b", closefd=False) as file:
                yield file
        finally:
            fcntl.lockf(self._file, fcntl.LOCK_UN)

    def _recruit(self, cores: _Cores) -> None:
        ready = sum(1 for _ in self._ready())
        for _ in range(min(ready, cores.spare(), cores.count - 1 - len(self._helpers))):
            memory.release()  # or each process would copy the freed pages as it reused them
            try:
                # Without the memory for a helper, the caller does the work alone.
                with suppress(OSError):
                    with warnings.catch_warnings(action="ignore"):  # of threads, which jobs avoid
                        helper = os.fork()
                    if helper:
                        self._helpers.append(helper)
                    else:
                        self._help(cores)
            finally:
                if os.getpid() != self._caller:
                    os._exit(0)

    def _help(self, cores: _Cores) -> None:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        gc.freeze()  # a collection would copy every page that it shares with the caller
        self._helpers, cores.held, cores.dying = [], None, []
        while os.getppid() == self._caller and _WAITING in self._states:
            self._do_any(cores)
        cores.wait_for_the_dying()

    def _bury(self) -> None:
        for helper in [each for each in self._helpers if os.waitpid(each, os.WNOHANG)[0]]:
            self._helpers.remove(helper)
            for slot, state in enumerate(self._states):
                if state == helper:
                    self._states[slot] = _FAILED
