"""Threads for numpy, scipy.ndimage and SimpleITK calls, which release the GIL."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import SimpleITK as sitk

Item = TypeVar("Item")
Answer = TypeVar("Answer")
_worker = threading.local()


def thread_count() -> int:
    """ITK's setting, so that ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS limits all our threads.

    A worker has only its share of them, lest nested work start more threads than there are cores.
    The share grows as the others run out of work.
    """
    share = getattr(_worker, "share", sitk.ProcessObject.GetGlobalDefaultNumberOfThreads)
    return int(share())


def in_parallel(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """`function` of each item, in order. Split work by its size, never by the thread count."""
    listed, threads = list(items), thread_count()
    workers = min(threads, len(listed))
    if workers <= 1:
        return [function(item) for item in listed]
    unfinished = list(listed)

    def work(item: Item) -> Answer:
        _worker.share = lambda: threads // min(workers, len(unfinished))
        answer = function(item)
        unfinished.pop()
        return answer

    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(work, listed))


def side_by_side(first: Callable[[], Item], second: Callable[[], Answer]) -> tuple[Item, Answer]:
    """The answers of two jobs that do not depend on each other."""
    if thread_count() == 1:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second)
        return first(), other.result()


def by_slabs(
    function: Callable[..., np.ndarray], *volumes: np.ndarray, halo: int = 0, thickness: int = 32
) -> np.ndarray:
    """A local filter applied to slabs along the first axis, each read with `halo` more slices."""
    depth = len(volumes[0])
    if depth <= thickness + 8:  # Such as a slab with its halo, which is on a thread already.
        return function(*volumes)

    def filtered(start: int) -> np.ndarray:
        low, stop = max(start - halo, 0), min(start + thickness, depth)
        slabs = (volume[low : stop + halo] for volume in volumes)
        return function(*slabs)[start - low : stop - low]

    return np.concatenate(in_parallel(filtered, range(0, depth, thickness)))
