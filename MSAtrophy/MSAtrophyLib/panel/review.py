"""The Review tab of the panel."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ctk
from slicer.i18n import tr as _

from MSAtrophyLib.logic.reading.session import Reading
from MSAtrophyLib.panel.lesions import LesionSection
from QEntropyCommon.errors import InputError
from QEntropyCommon.panel import views
from QEntropyCommon.panel.base import Panel

OPTIONS = {"review_folder": "", "review_pairs": False, "review_blinded": False}
# Outlines of the other tissues would hide the faint lesions that a reader looks for.
SHOWN_SEGMENTS = ("lesion", "new", "enlarging", "gone", "shrinking")
UNLIMITED_PX = 2**24 - 1  # Qt's QWIDGETSIZE_MAX


class ReviewTab:
    def __init__(self, panel: Panel, lesions: LesionSection) -> None:
        self._panel, self._ui, self._lesions = panel, panel.ui, lesions
        self.reading: Reading | None = None
        self._listed: tuple[Any, ...] = ()
        self._quiet = False
        self._ui.review_folder.filters = ctk.ctkPathLineEdit.Dirs
        self._ui.case_list.connect("currentRowChanged(int)", self._open)
        self._ui.tabs.connect("currentChanged(int)", self._fit_tabs)
        steps: dict[str, Callable[[Reading], object]] = {
            "next_case": Reading.next,
            "restore_case": Reading.restore_automatic,
            "exclude_case": self._exclude,
        }
        for name, step in steps.items():
            getattr(self._ui, name).connect("clicked()", functools.partial(self._do, step))

    def show(self) -> None:
        """Lists the folder anew when it, or the way to read it, has changed."""
        folder, pairs, blinded = chosen = tuple(map(self._panel.parameters.value, OPTIONS))
        if chosen == self._listed:
            return
        self._listed, problem = chosen, ""
        try:
            self.close()
            self.reading = None
            # A relative path would be taken from wherever Slicer happened to start.
            if Path(folder.strip()).is_absolute():
                self.reading = self._panel.logic.review(
                    folder.strip(), pairs=pairs, blinded=blinded
                )
                self.reading.saves_at_once = False
        except InputError as error:
            problem = str(error)
        self._fill(problem)

    def list_again(self) -> None:
        self._listed = ()

    def save(self) -> None:
        if (reading := self.reading) is not None and reading.index is not None:
            before = reading.state(reading.index)
            reading.save()
            if reading.state(reading.index) != before:
                self._fill()

    def close(self) -> None:
        if self.reading is not None and self.reading.shown is not None:
            self.reading.save()
            self._lesions.show(None)
            self.reading.close()
            views.stand_apart()
            self._fill()

    def _open(self, row: int) -> None:
        if not self._quiet and row >= 0:
            self._do(lambda reading: reading.open(row))

    def _exclude(self, reading: Reading) -> None:
        if (
            not (reason := self._ui.exclude_reason.text.strip())
            and reading.state(reading.index or 0) != "excluded"
        ):
            raise InputError(_("Type the reason for excluding this visit."))
        reading.exclude(reason)
        self._ui.exclude_reason.text = ""

    def _do(self, step: Callable[[Reading], object]) -> None:
        def do() -> None:
            if (reading := self.reading) is None:
                return
            before = reading.shown
            self._lesions.put_brush_away()
            try:
                step(reading)
            finally:
                if reading.shown is not before:
                    self._put_on_screen(reading)
                self._fill()

        self._panel.reporting(do, scroll=False)

    def _put_on_screen(self, reading: Reading) -> None:
        if (shown := reading.shown) is None:
            self._lesions.show(None)
            views.stand_apart()
            return
        views.side_by_side(shown.volumes)
        for node in shown.segmentations:
            views.show_outlines(node, SHOWN_SEGMENTS)
        self._lesions.show(reading.lesions, shown.volumes[0])
        self._panel.status.come_into_view(self._ui.case_list)

    def _fit_tabs(self, *_index: Any) -> None:
        """Tabs take the height of the tallest, which would push the lesions below the fold."""
        tabs, height = self._ui.tabs, UNLIMITED_PX
        if tabs.currentWidget() == self._ui.review_tab:
            pages = [tabs.widget(number).sizeHint.height() for number in range(tabs.count)]
            height = tabs.sizeHint.height() - max(pages) + pages[tabs.currentIndex]
        tabs.maximumHeight = height

    def _fill(self, problem: str = "") -> None:
        reading, ui = self.reading, self._ui
        cases, shown = ([], None) if reading is None else (reading.cases, reading.shown)
        self._quiet = True
        ui.case_list.clear()
        if reading is not None:
            ui.case_list.addItems(
                [f"{case.title}   {reading.state(n)}" for n, case in enumerate(cases)]
            )
            ui.case_list.currentRow = -1 if reading.index is None else reading.index
        self._quiet = False
        ui.next_case.enabled = bool(cases)
        ui.restore_case.enabled = shown is not None
        ui.exclude_case.enabled = shown is not None and not self._listed[1]
        lines = [notice.headed for notice in shown.warnings] if shown else [problem]
        if (
            reading is not None
            and shown is None
            and cases
            and all(map(reading.study.is_done, cases))
        ):
            lines = [
                _("All are reviewed. Apply in the Cohort tab to bring the figures up to date.")
            ]
        ui.case_warnings.text = "\n".join(lines)
        ui.case_warnings_area.visible = any(lines)
        self._fit_tabs()
