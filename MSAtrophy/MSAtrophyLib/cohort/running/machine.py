"""How many jobs this computer can run at once."""

import contextlib
import ctypes
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

# The most that one job takes on 1 mm scans.
JOB_BYTES = 2.5e9
OWN_GROUPS, GROUPS_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _limits(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in the files `names` of this process's control group, and of each above it.

    A batch system such as SLURM limits a job's group, far below the root.
    """
    entries = ["0::/"]
    with contextlib.suppress(OSError):
        entries += OWN_GROUPS.read_text().splitlines()
    for _, controllers, group in (entry.split(":", 2) for entry in entries):
        if not controllers or controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            for folder in (GROUPS_ROOT / controllers / part for part in (own, *own.parents)):
                with contextlib.suppress(OSError, ValueError):
                    yield [int(n) for name in names for n in (folder / name).read_text().split()]


def core_count() -> int:
    """The cores that we may use, which a batch system or a container may have limited."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = (*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in shares if quota > 0)])


def memory_bytes() -> int:
    if sys.platform == "win32":
        kibibytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kibibytes))
        return kibibytes.value * 1024
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    return min([installed, *(limit for name in names for (limit,) in _limits("memory", name))])


def fitted_jobs(cores: int, memory: int) -> int:
    """A job for each core, as far as memory allows once one job's worth is left to the user."""
    return max(1, min(cores, int(memory / JOB_BYTES) - 1))
