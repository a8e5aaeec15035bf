"""Keeps freed memory for the next array, in a process that is ours alone."""

import contextlib
import ctypes
import sys

# glibc's names for the settings of `mallopt`.
M_TRIM_THRESHOLD, M_MMAP_MAX, M_ARENA_MAX = -1, -4, -8
KEPT_BYTES = 1 << 30


def reuse_freed_memory() -> None:
    """glibc otherwise has the kernel clear each large array anew, in a tenth of our time."""
    if sys.platform != "linux":
        return
    # Other C libraries lack the function, or ignore it.
    with contextlib.suppress(AttributeError, OSError):
        mallopt = ctypes.CDLL(None).mallopt
        for setting, value in ((M_ARENA_MAX, 1), (M_MMAP_MAX, 0), (M_TRIM_THRESHOLD, KEPT_BYTES)):
            mallopt(setting, value)
