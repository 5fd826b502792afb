"""Freed memory, as the GNU C library counts it. Each case has a process of its own, as its settings are global."""

import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs the GNU C library")
PRELUDE = """
import resource
from pathlib import Path
from keraunic.engine.heap import give_back, reusing

def megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20

def pages_fetched():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(50):
        bytearray(8_000_000)  # larger than any gap that the imports leave in the heap
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
"""


def printed(script, **variables):
    run = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], env={**os.environ, **variables}, check=True, capture_output=True
    )
    return list(map(float, run.stdout.split()))


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs /proc, which a chroot may lack")
def test_memory_between_live_blocks_goes_back():
    """2,000 blocks of 100 kB, of which one in ten stays: 172 MB are free."""
    script = (
        "kept = [bytearray(100_000) for _ in range(2000)][9::10]; print(megabytes()); give_back(); print(megabytes())"
    )
    before, after = printed(script)
    assert before - after > 150


def test_a_dask_workers_setting_is_lifted_only_meanwhile():
    script = "print(pages_fetched())\nwith reusing(): print(pages_fetched())\nprint(pages_fetched())"
    before, meanwhile, after = printed(script, MALLOC_TRIM_THRESHOLD_="65536")
    assert meanwhile < min(before, after) / 10
