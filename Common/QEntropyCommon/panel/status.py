"""The foot of every panel: progress, Cancel, messages, and the results with their warnings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import qt
import slicer

from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.mrml.tables import for_reading, warnings_of

# A few long rows read better downwards in a narrow panel; more would show one at a time.
MOST_TRANSPOSED_ROWS = 3
# Half of the panel at its usual width, which leaves room for two columns of figures.
WIDEST_ROW_HEADING_PX = 175
# A long warning would otherwise push the other columns out of sight.
WIDEST_TRANSPOSED_PX, WIDEST_COLUMN_PX = 90, 300
# What stays in view above the table: the worst warning, and the two selectors.
ABOVE_TABLE_PX, ROW_PX = 210, 30


def set_text(label: Any, text: str) -> None:
    """An empty label takes no room. The forms make every such label plain text."""
    label.text = text
    label.visible = bool(text)


class Status:
    def __init__(self, headlines: Sequence[str]) -> None:
        self.form = slicer.util.loadUI(str(Path(__file__).with_name("status.ui")))
        self.ui = slicer.util.childWidgetVariables(self.form)
        self.ui.table_view.setMRMLScene(slicer.mrmlScene)
        self.ui.table_view.verticalHeader().maximumWidth = WIDEST_ROW_HEADING_PX
        self._headlines = headlines
        self._shown: tuple[Node, int] | None = None
        # The layout settles only once the event loop has run.
        self._settling, self._wanted = qt.QTimer(), self.form
        self._settling.interval = 50
        self._settling.connect("timeout()", self._scroll)
        self.say("")

    def say(self, text: str) -> None:
        set_text(self.ui.message, text)

    def come_into_view(self, widget: Any = None) -> None:
        """On a laptop's screen the foot of the panel, or this part of it, lies below the fold."""
        self._wanted = self.form if widget is None else widget
        self._settling.start()

    def leave_view(self) -> None:
        """All modules share one scroll bar, and the next would open with its inputs hidden."""
        self._scroll(to_status=False)

    def _scroll(self, *, to_status: bool = True) -> None:
        self._settling.stop()
        area, top = _scroll_area(self._wanted)
        if area is not None:
            area.verticalScrollBar().value = top if to_status else 0

    def show_busy(self, busy: bool) -> None:
        self.ui.running.visible = busy

    def show_progress(self, fraction: float, text: str) -> None:
        self.ui.progress_bar.value = round(fraction * self.ui.progress_bar.maximum)
        self.say(text)

    def show_table(self, table: Node) -> None:
        notices = () if table is None else warnings_of(table)
        self.ui.warnings.text = "\n".join(notice.headed for notice in notices)
        self.ui.warnings_area.visible = bool(notices)
        self.ui.table_view.visible = table is not None
        state = (
            None if table is None else (table, max(table.GetMTime(), table.GetTable().GetMTime()))
        )
        if state != self._shown:
            self._shown = state
            self._fill(None if table is None else for_reading(table, self._headlines), table)

    def _fill(self, copy: Node, table: Node) -> None:
        view, self._copy = self.ui.table_view, copy
        if copy is not None and copy.GetNumberOfColumns():
            first = table.GetTable().GetColumnByName(copy.GetColumnName(0))
            copy.SetUseFirstColumnAsRowHeader(first is not None and not first.IsNumeric())
        view.setMRMLTableNode(copy)
        if copy is not None:
            rows = copy.GetNumberOfRows()
            view.transposed = 0 < rows <= min(MOST_TRANSPOSED_ROWS, copy.GetNumberOfColumns() // 2)
            widest_px = WIDEST_TRANSPOSED_PX if view.transposed else WIDEST_COLUMN_PX
            view.horizontalHeader().maximumSectionSize = widest_px
            view.resizeColumnsToContents()
            if (area := _scroll_area(self.form)[0]) is not None:
                lines = copy.GetNumberOfColumns() if view.transposed else rows
                room_px = max(area.height - ABOVE_TABLE_PX, ABOVE_TABLE_PX)
                view.minimumHeight = min((lines + 2) * ROW_PX, room_px)


def _scroll_area(widget: Any) -> tuple[Any, int]:
    """The one that holds the panel, if any, and how far down in it this widget begins."""
    top = 0
    # A scroll area holds a viewport, which holds the scrolled widget.
    while (parent := widget.parentWidget()) is not None:
        if (area := parent.parentWidget()) is not None and area.inherits("QScrollArea"):
            return area, top
        top, widget = top + widget.y, parent
    return None, 0
