"""How many jobs this computer can run at once."""

import contextlib
import ctypes
import math
import os
import sys
from pathlib import Path

# The most that one job takes on 1 mm scans.
JOB_BYTES = 2.5e9
CONTAINER_LIMITS = Path("/sys/fs/cgroup")


def core_count() -> int:
    """The cores that we may use, which a batch system or a container may have limited."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, (CONTAINER_LIMITS / "cpu.max").read_text().split())
        return min(cores or 1, math.ceil(quota / period))
    return cores or 1


def memory_bytes() -> int:
    if sys.platform == "win32":
        kibibytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kibibytes))
        return kibibytes.value * 1024
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with contextlib.suppress(OSError, ValueError):
        return min(installed, int((CONTAINER_LIMITS / "memory.max").read_text()))
    return installed


def fitted_jobs(cores: int, memory: int) -> int:
    """A job for each core, as far as memory allows once one job's worth is left to the user."""
    return max(1, min(cores, int(memory / JOB_BYTES) - 1))
