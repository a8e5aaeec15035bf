"""The foot of every panel: progress, Cancel, messages, and the results with their warnings."""

from pathlib import Path
from typing import Any

import slicer

from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.mrml.tables import warnings_of

MOST_TRANSPOSED_ROWS = 2


def set_text(label: Any, text: str) -> None:
    """An empty label takes no room. The forms make every such label plain text."""
    label.text = text
    label.visible = bool(text)


class Status:
    def __init__(self) -> None:
        self.form = slicer.util.loadUI(str(Path(__file__).with_name("status.ui")))
        self.ui = slicer.util.childWidgetVariables(self.form)
        self.ui.table_view.setMRMLScene(slicer.mrmlScene)
        self.say("")

    def say(self, text: str) -> None:
        set_text(self.ui.message, text)

    def show_busy(self, busy: bool) -> None:
        self.ui.running.visible = busy

    def show_progress(self, fraction: float, text: str) -> None:
        self.ui.progress_bar.value = round(fraction * self.ui.progress_bar.maximum)
        self.say(text)

    def show_table(self, table: Node) -> None:
        view = self.ui.table_view
        if view.mrmlTableNode() is not table:
            view.setMRMLTableNode(table)
        view.visible = table is not None
        # A few long rows read better downwards in a narrow panel.
        view.transposed = table is not None and 0 < table.GetNumberOfRows() <= MOST_TRANSPOSED_ROWS
        notices = () if table is None else warnings_of(table)
        set_text(self.ui.warnings, "\n\n".join(map(str, notices)))
