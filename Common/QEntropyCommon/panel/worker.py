"""Runs a job's computing on a thread while the application stays alive."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import qt

from QEntropyCommon.errors import Cancelled
from QEntropyCommon.progress import Progress

# Slicer's idle event loop keeps the GIL, so a thread gets on only while the main one sleeps.
YIELD_SECONDS = 0.01


class Worker:
    """One task at a time. The callbacks are made on the main thread."""

    def __init__(self, on_progress: Callable[[float, str], None]) -> None:
        self._on_progress = on_progress
        self._task: Future[Any] | None = None
        self._cancelled = threading.Event()
        self._timer = qt.QTimer()
        self._timer.interval = 0
        self._timer.connect("timeout()", self._poll)

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(
        self, compute: Callable[[Progress], Any], on_done: Callable[[Callable[[], Any]], None]
    ) -> None:
        """`on_done` gets a function that returns the answer, or raises what `compute` raised."""
        self._on_done = on_done
        self._latest = (0.0, "")
        self._cancelled.clear()
        pool = ThreadPoolExecutor(1)
        self._task = pool.submit(compute, Progress(self._note, self._cancelled.is_set))
        pool.shutdown(wait=False)
        self._timer.start()

    def cancel(self) -> None:
        """The task stops at its next step, and whatever it gives back is dropped."""
        self._cancelled.set()

    def close(self) -> None:
        """Cancels, and waits for the thread, which must not outlive the application."""
        self.cancel()
        self._timer.stop()
        if self._task is not None:
            self._task.exception()
            self._task = None

    def _note(self, fraction: float, text: str) -> None:
        self._latest = (fraction, text)

    def _poll(self) -> None:
        task = self._task
        if task is None:
            return
        if not task.done():
            if not self._cancelled.is_set():
                self._on_progress(*self._latest)
            time.sleep(YIELD_SECONDS)
            return
        self._timer.stop()
        self._task = None
        self._on_done(_cancelled if self._cancelled.is_set() else task.result)


def _cancelled() -> None:
    raise Cancelled
