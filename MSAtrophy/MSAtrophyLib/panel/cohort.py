"""The Cohort tab of the panel."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import ctk
import qt
from slicer.i18n import tr as _

from MSAtrophyLib.logic.cohort import CohortOutputs, InventoryOutputs
from QEntropyCommon.mrml.jobs import Job, job_of
from QEntropyCommon.notices import Notice, worst_first
from QEntropyCommon.panel.base import Action, Panel

PATHS = ("cohort_table", "cohort_bids", "cohort_output")
INVENTORY_PATHS = ("cohort_dicom", "cohort_participants")


class CohortTab:
    def __init__(self, panel: Panel, finished: Callable[[str], None]) -> None:
        self._finished = finished
        self._panel, ui, kinds = panel, panel.ui, ctk.ctkPathLineEdit
        ui.cohort_table.filters = ui.cohort_participants.filters = kinds.Files | kinds.Readable
        tables = [_("Tables") + " (*.csv *.tsv *.txt *.xlsx)"]
        ui.cohort_table.nameFilters = ui.cohort_participants.nameFilters = tables
        ui.cohort_dicom.filters = ui.cohort_bids.filters = ui.cohort_output.filters = kinds.Dirs
        ui.open_report.connect("clicked()", self._open_report)

    def actions(self) -> dict[str, Action]:
        logic = self._panel.logic
        return {
            "take_inventory": Action(self._inventory, self._show_inventory, self._missing_export),
            "check_cohort": Action(
                lambda: self._job(logic.check_cohort), self._show_check, self._problem
            ),
            "run_cohort": Action(
                lambda: self._job(logic.run_cohort), self._show_tables, self._problem
            ),
        }

    def show(self) -> None:
        self._panel.ui.open_report.enabled = self._report() is not None

    def _paths(self) -> list[str]:
        return [self._panel.parameters.value(name).strip() for name in PATHS]

    def _problem(self) -> str:
        table, bids, _output = self._paths()
        if bool(table) == bool(bids):
            return _("Select either a table of visits or a BIDS folder.")
        return self._missing_output()

    def _missing_output(self) -> str:
        # A relative path would be taken from wherever Slicer happened to start.
        return (
            "" if Path(self._paths()[-1]).is_absolute() else _("Select a folder for the results.")
        )

    def _missing_export(self) -> str:
        if not self._panel.parameters.value("cohort_dicom").strip():
            return _("Select a folder of DICOM files.")
        return self._missing_output()

    def _inventory(self) -> Job[Any]:
        export, people = (self._panel.parameters.value(name).strip() for name in INVENTORY_PATHS)
        output = Path(self._paths()[-1]) / "inventory"
        return job_of(self._panel.logic.take_inventory, export, output, participants=people or None)

    def _show_inventory(self, outputs: InventoryOutputs) -> None:
        self._panel.parameters.set_value("cohort_table", str(outputs.result.study))
        self._panel.parameters.set_value("cohort_bids", "")
        self._panel.show_results(outputs.tables["series"])
        self._say(outputs.result.summary)

    def _job(self, method: Any) -> Job[Any]:
        table, bids, output = self._paths()
        return job_of(method, table or bids, output, **self._panel.settings("cohort_"))

    def _show_check(self, checked: Any) -> None:
        self._say(checked.summary, *checked.warnings)

    def _show_tables(self, outputs: CohortOutputs) -> None:
        self._panel.show_results(outputs.tables["visits"])
        self._finished(self._paths()[-1])
        self._say(outputs.result.summary)

    def _say(self, summary: Mapping[str, str], *warnings: Notice) -> None:
        lines = [f"{label}: {text}" for label, text in summary.items()]
        self._panel.status.say("\n".join([*lines, *(one.headed for one in worst_first(warnings))]))

    def _report(self) -> Path | None:
        page = Path(self._paths()[-1]) / "report.html"
        with contextlib.suppress(OSError):  # a half-typed path may be too long or forbidden
            if page.is_absolute() and page.is_file():
                return page
        return None

    def _open_report(self) -> None:
        if (page := self._report()) is not None:
            qt.QDesktopServices.openUrl(qt.QUrl.fromLocalFile(str(page)))
