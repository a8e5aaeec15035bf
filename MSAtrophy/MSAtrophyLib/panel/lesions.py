"""The list of lesions under the tabs, which serves one visit, many, and a study's review."""

import functools
from collections.abc import Callable
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _

from MSAtrophyLib.logic.reading.changes import ChangeList
from MSAtrophyLib.logic.reading.lesions import Item, LesionList
from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.panel import views
from QEntropyCommon.panel.base import Panel
from QEntropyCommon.panel.status import set_text

EDITOR_TAG = "QEntropyLesions"
# The list follows the brush once it has rested this long.
PAUSE_MS = 400


class LesionSection:
    """`edited` is called once the reader pauses after a change."""

    def __init__(self, panel: Panel, edited: Callable[[], None]) -> None:
        self._panel, self._ui, self._edited = panel, panel.ui, edited
        self.lesions: LesionList | ChangeList | None = None
        self._watched: Node = None
        self._pause = qt.QTimer()
        self._pause.interval = PAUSE_MS
        self._pause.connect("timeout()", self._on_pause)
        self._ui.lesion_list.connect("currentRowChanged(int)", self._centre)
        for name in ("reject", "accept", "undo"):
            step = functools.partial(self._step, name)
            getattr(self._ui, f"{name}_lesion").connect("clicked()", step)
        self._ui.next_lesion.connect("clicked()", self._move_on)
        self.show(None)

    def show(self, lesions: LesionList | ChangeList | None, scan: Node = None) -> None:
        """`scan` is what the reader paints on."""
        self._pause.stop()
        event = slicer.vtkSegmentation.SourceRepresentationModified
        if self._watched is not None:
            self._panel.removeObserver(self._watched, event, self._on_paint)
        self.lesions, self._watched = lesions, getattr(lesions, "segmentation", None)
        editor = self._ui.lesion_editor
        editor.setMRMLScene(slicer.mrmlScene)
        if isinstance(lesions, LesionList):
            self._panel.addObserver(self._watched, event, self._on_paint)
            editor.setMRMLSegmentEditorNode(_editor_node())
            editor.setSegmentationNode(self._watched)
            editor.setSourceVolumeNode(scan)
            editor.setCurrentSegmentID(lesions.lesion_segment or "")
        elif editor.mrmlSegmentEditorNode() is not None:
            self.put_brush_away()
            editor.setSourceVolumeNode(None)
            editor.setSegmentationNode(None)
        self._ui.lesions_section.visible = lesions is not None
        self._ui.paint_section.visible = self._watched is not None
        self._fill(-1)

    def drop_if_gone(self) -> None:
        if self._watched is not None and self._watched.GetScene() is None:
            self.show(None)

    def put_brush_away(self) -> None:
        self._ui.lesion_editor.setActiveEffectByName("")

    def _fill(self, row: int) -> None:
        lesions, ui = self.lesions, self._ui
        items = [] if lesions is None else lesions.items
        self._quiet = True
        ui.lesion_list.clear()
        ui.lesion_list.addItems([_line(item) for item in items])
        ui.lesion_list.currentRow = min(row, len(items) - 1)
        self._quiet = False
        text = _("{load:.2f} mL in {count} that count")
        count = sum(item.counts for item in items)
        set_text(
            ui.lesion_load,
            "" if lesions is None else text.format(load=lesions.load_ml, count=count),
        )
        self._enable()

    def _selected(self) -> Item | None:
        row = self._ui.lesion_list.currentRow
        return None if self.lesions is None or row < 0 else self.lesions.items[row]

    def _enable(self) -> None:
        item, ui = self._selected(), self._ui
        ui.reject_lesion.enabled = item is not None and item.counts
        ui.accept_lesion.enabled = item is not None and not item.counts
        ui.undo_lesion.enabled = self.lesions is not None and self.lesions.can_undo

    def _centre(self, *_row: Any) -> None:
        if not self._quiet and (item := self._selected()) is not None:
            views.centre_on(item.point_ras_mm)
            self._enable()

    def _move_on(self) -> None:
        rows = self._ui.lesion_list
        rows.currentRow = (rows.currentRow + 1) % rows.count if rows.count else -1

    def _step(self, name: str) -> None:
        row, lesions = self._ui.lesion_list.currentRow, self.lesions

        def step() -> None:
            getattr(lesions, name)(*(() if name == "undo" else (row,)))
            self._fill(row)
            self._centre()

        self._panel.reporting(step, scroll=False)

    def _on_paint(self, *_event: Any) -> None:
        self._pause.start()

    def _on_pause(self) -> None:
        self._pause.stop()

        def follow() -> None:
            if self.lesions is not None:
                self.lesions.refresh()
                self._fill(self._ui.lesion_list.currentRow)
                self._edited()

        self._panel.reporting(follow, scroll=False)


def _editor_node() -> Node:
    """Our own, so that the Segment Editor module keeps what its user chose there."""
    scene, kind = slicer.mrmlScene, "vtkMRMLSegmentEditorNode"
    if (node := scene.GetSingletonNode(EDITOR_TAG, kind)) is None:
        node = slicer.vtkMRMLSegmentEditorNode()
        node.SetSingletonTag(EDITOR_TAG)
        node = scene.AddNode(node)
    return node


def _line(item: Item) -> str:
    sure = "" if item.confidence is None else f"{item.confidence:.0%}"
    state = "" if item.counts or item.kind == "candidate" else _("rejected")
    return "   ".join(
        filter(None, (item.kind, f"{item.volume_ml:.2f} mL", item.place, sure, state))
    )
