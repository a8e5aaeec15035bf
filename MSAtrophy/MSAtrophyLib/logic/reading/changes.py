"""A pair of visits' lesion changes as a list, each of which can be rejected."""

from MSAtrophyLib.logic.reading.items import Item, ItemList
from MSAtrophyLib.review.study import Case, ReviewedStudy


class ChangeList(ItemList):
    """As `LesionList`. Each decision is in the study's folder at once."""

    def __init__(self, study: ReviewedStudy, case: Case) -> None:
        self._study, self._case = study, case
        self._changes = study.record(case)["report"]["lesion_links"]["changes"]
        super().__init__()
        self.refresh()

    def refresh(self) -> None:
        rejected = self._study.rejected(self._case)
        self.items = [
            Item(kind, self._mark(index) not in rejected, ml, tuple(point))
            for index, (kind, ml, _, _, *point) in enumerate(self._changes)
        ]

    def reject(self, index: int) -> None:
        if self.items[index].counts:
            self._keep([*self._study.rejected(self._case), self._mark(index)])

    def accept(self, index: int) -> None:
        if not self.items[index].counts:
            self._keep(
                [one for one in self._study.rejected(self._case) if one != self._mark(index)]
            )

    def undo(self) -> None:
        if self._undo:
            self._study.reject(self._case, self._undo.pop())
            self.refresh()

    def _mark(self, index: int) -> list[float]:
        _, ml, _, _, *point = self._changes[index]
        return [1 if ml > 0 else -1, *point]

    def _keep(self, rejected: list[list[float]]) -> None:
        self._undo.append(self._study.rejected(self._case))
        self._study.reject(self._case, rejected)
        self.refresh()
