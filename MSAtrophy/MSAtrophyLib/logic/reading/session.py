"""A reader's way through a study: one case in the scene at a time, and every decision kept."""

from pathlib import Path
from typing import Any

from MSAtrophyLib.logic.edits import edit_of
from MSAtrophyLib.logic.reading.cases import Shown, load_pair, load_visit
from MSAtrophyLib.logic.reading.changes import ChangeList
from MSAtrophyLib.logic.reading.lesions import LesionList
from MSAtrophyLib.review.study import Case, ReviewedStudy
from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.nodes import Node


class Reading:
    """Run the cohort again afterwards, and the decisions reach every figure.

    reading = logic.review("results")
    while reading.next():
        reading.lesions.reject(0)  # or paint, or reading.exclude("moved")
    """

    def __init__(self, folder: Path | str, scene: Any, *, pairs: bool, blinded: bool) -> None:
        self.study, self._scene = ReviewedStudy(folder, blinded=blinded), scene
        self.cases = self.study.changes if pairs else self.study.visits
        self.index: int | None = None
        self.shown: Shown | None = None
        self.lesions: LesionList | ChangeList | None = None
        # A panel saves when the reader pauses, so that a key acts at once.
        self.saves_at_once = True
        self._nodes: list[Node] = []

    def state(self, index: int) -> str:
        case = self.cases[index]
        if case.baseline is None:
            return self.study.review(case).state
        done = "accepted" if self.study.is_done(case) else "unreviewed"
        return "corrected" if self.study.rejected(case) else done

    def open(self, index: int) -> Shown:
        """Saves and unloads the case that was open."""
        self.close()
        case, before = self.cases[index], set(self._scene.GetNodes())
        try:
            self.shown = (load_pair if case.baseline else load_visit)(self.study, case, self._scene)
        finally:
            new = (node for node in self._scene.GetNodes() if node not in before)
            self._nodes = [node for node in new if not node.GetSingletonTag()]
        # They are kept in the study's folder, and a saved scene would hold a stale copy.
        for node in self._nodes:
            node.SetSaveWithScene(False)
        self.index = index
        if case.baseline:
            self.lesions = ChangeList(self.study, case)
        elif self.study.record(case)["report"]["lesion_count"] is not None:
            self.lesions = LesionList(self.shown.segmentations[0], self._on_edit)
        return self.shown

    def next(self) -> Shown | None:
        """Accepts the open case as it stands, and opens the next one that is not done, if any."""
        start = 0
        if self.index is not None:
            self.save()
            start, case = self.index + 1, self.cases[self.index]
            if case.baseline:
                self.study.reject(case, self.study.rejected(case))
            else:
                self.study.mark(case, accepted=True)
        order = (*range(start, len(self.cases)), *range(start))
        following = next((n for n in order if not self.study.is_done(self.cases[n])), None)
        if following is None:
            self.close()
            return None
        return self.open(following)

    def exclude(self, reason: str) -> None:
        """Leaves the open visit out of the statistics; an empty reason takes it in again."""
        if self._case.baseline is not None:
            raise InputError("A change cannot be excluded by itself; exclude one of its visits.")
        self.study.mark(self._case, exclude=reason.strip())

    def restore_automatic(self) -> Shown:
        """The corrections that it had stay in the folder, and count no longer."""
        case, index = self._case, self.cases.index(self._case)
        self.close()
        if case.baseline:
            self.study.reject(case, [])
        else:
            self.study.correct(case, None)
        return self.open(index)

    def save(self) -> None:
        if self.shown is None or self._case.baseline is not None:
            return
        if (node := self.shown.segmentations[0]).GetScene() is None:
            return
        edit = edit_of(node)
        if edit.original is None:
            raise InputError(
                "The outlines no longer lie on their scan, and were not saved; undo that."
            )
        if (correction := edit.correction()) or self.study.review(self._case).correction:
            self.study.correct(self._case, correction)

    def close(self) -> None:
        """If the edit cannot be saved, it stays in the scene."""
        self.save()
        self.index = self.shown = self.lesions = None
        for node in self._nodes:
            if node.GetScene() is not None:
                self._scene.RemoveNode(node)
        self._nodes = []

    @property
    def _case(self) -> Case:
        if self.index is None:
            raise InputError("No visit is open; open one first.")
        return self.cases[self.index]

    def _on_edit(self) -> None:
        if self.saves_at_once:
            self.save()
