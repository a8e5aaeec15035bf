"""What a reader steps through: lesions at one visit, or changes between two."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Item:
    """A line of a reader's list."""

    kind: str
    counts: bool
    volume_ml: float
    point_ras_mm: tuple[float, ...]
    place: str | None = None
    confidence: float | None = None


class ItemList:
    def __init__(self) -> None:
        self.items: list[Item] = []
        self._undo: list[Any] = []

    @property
    def load_ml(self) -> float:
        """What the items that count add up to."""
        return sum(item.volume_ml for item in self.items if item.counts)

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)
