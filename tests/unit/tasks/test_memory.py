import os
import platform
import subprocess
import sys

import pytest

from tests.support import PROJECT

COUNT_PAGE_FAULTS = """
import resource
from tasks.memory import reusing_memory

def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(200):
        bytearray(1 << 20)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

with reusing_memory():
    print(faults())
print(faults())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these thresholds")
def test_a_dask_workers_arrays_reuse_their_pages_and_its_setting_comes_back():
    printed = subprocess.check_output(
        [sys.executable, "-c", COUNT_PAGE_FAULTS],
        env={**os.environ, "MALLOC_TRIM_THRESHOLD_": "65536"},
        cwd=PROJECT,
    )
    inside, after = map(int, printed.split())
    assert 20 * inside < after
