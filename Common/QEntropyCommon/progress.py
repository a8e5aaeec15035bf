"""Progress reports and cancelling, for work that knows nothing of who is watching."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from QEntropyCommon.errors import Cancelled


@dataclass(frozen=True)
class Progress:
    """Passes `(fraction, text)` to `report`; both callbacks may be called from any thread."""

    report: Callable[[float, str], None] | None = None
    cancelled: Callable[[], bool] | None = None
    start: float = 0.0
    end: float = 1.0

    def check(self) -> None:
        """Raises `Cancelled` once the user has asked to stop."""
        if self.cancelled is not None and self.cancelled():
            raise Cancelled

    def step(self, fraction: float, text: str) -> None:
        """Announces the step that starts at `fraction` (0 to 1) of this work."""
        self.check()
        if self.report is not None:
            self.report(self._overall(fraction), text)

    def part(self, start: float, end: float) -> "Progress":
        """Progress for a sub-task that fills `start` to `end` of this work."""
        return replace(self, start=self._overall(start), end=self._overall(end))

    def quiet(self) -> "Progress":
        """Progress that can be cancelled but reports nothing, for tasks that run side by side."""
        return replace(self, report=None)

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.end - self.start)


SILENT = Progress()
