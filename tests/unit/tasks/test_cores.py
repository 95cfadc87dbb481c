import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tasks import cores
from tests.support import PROJECT
from tests.waiting import eventually

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="helpers need Linux")


@pytest.fixture(autouse=True)
def eight_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8))


def nap(_):
    started = time.monotonic()
    time.sleep(0.05)
    return started, time.monotonic(), os.getpid()


def most_at_once(naps):
    return max(sum(start <= moment < end for start, end, _ in naps) for moment, _, _ in naps)


def is_running(pid):
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


@pytest.mark.parametrize("limit", [1, 2, 3])
def test_jobs_and_their_own_jobs_share_the_limit(limit):
    with cores.using(limit):
        nested = cores.each(lambda count: cores.each(nap, range(count)), [12, 2, 2])
    naps = [each for some in nested for each in some]
    assert [len(some) for some in nested] == [12, 2, 2]
    assert min(limit, 2) <= most_at_once(naps) <= limit
    assert not any(is_running(pid) for *_, pid in naps if pid != os.getpid())


def test_a_job_sees_the_results_that_it_comes_after():
    after = {n: [n - 1, n - 2] for n in range(2, 12)}

    def fibonacci(n):
        time.sleep(0.01)
        return n if n < 2 else sum(map(jobs.result, after[n]))

    with cores.using(3), cores.Jobs(fibonacci, reversed(range(12)), after) as jobs:
        assert jobs.result(11) == 89


def test_an_error_is_the_first_that_one_core_would_meet():
    def work(n):
        time.sleep(0.1 * (n < 2))
        if n:
            raise ValueError(f"job {n}")

    with cores.using(3), pytest.raises(ValueError, match="job 1"):
        cores.each(work, range(4))


def test_the_caller_does_the_job_of_a_helper_that_dies(tmp_path):
    caller = os.getpid()

    def work(n):
        if os.getpid() != caller:
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        eventually((tmp_path / "died").exists)
        return n * n

    with cores.using(2):
        assert cores.each(work, range(5)) == [0, 1, 4, 9, 16]


def test_helpers_and_their_helpers_die_with_a_killed_caller():
    program = """
import os, time
from tasks import cores
os.sched_getaffinity = lambda _: range(4)
def stay(_):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(60)
with cores.using(4):
    cores.each(lambda n: cores.each(stay, range(n)), [1, 3])
"""
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, cwd=PROJECT, stdout=subprocess.PIPE) as process:
        pids = {int(process.stdout.readline()) for _ in range(4)}
        process.kill()
    assert len(pids) == 4
    assert eventually(lambda: not any(map(is_running, pids)))
