"""The panel's list of dated visits, which lives in the parameter node."""

import datetime
import re
from typing import Any

import slicer
import vtk
from slicer.i18n import tr as _

from MSAtrophyLib.logic.over_time import Visit
from QEntropyCommon.mrml.nodes import Node
from QEntropyCommon.mrml.volumes import study_date
from QEntropyCommon.panel.form import Form
from QEntropyCommon.panel.status import set_text

SERIES = ("t1", "t2", "flair")
MODIFIED = vtk.vtkCommand.ModifiedEvent


def _date_in(text: str) -> datetime.date | None:
    """Only year-month-day, since other spellings can be read two ways."""
    try:
        written = re.fullmatch(r"\d{4}-\d\d-\d\d", text.strip())
        return datetime.date.fromisoformat(text.strip()) if written else None
    except ValueError:
        return None


class VisitList:
    """The dates are the parameter `visit_dates`; a visit's scans are references named by date."""

    def __init__(self, panel: Form) -> None:
        self._panel, self._ui, self._parameters = panel, panel.ui, panel.parameters
        self._listed: list[str] = []
        self._watched: list[Node] = []
        # The T1 whose date was last looked up, and that date.
        self._dated: tuple[Node, str] = (None, "")
        self._ui.add_visit.connect("clicked()", self._add_entered)
        self._ui.remove_visit.connect("clicked()", self._remove_selected)
        self._ui.visit_list.connect("currentRowChanged(int)", self._enable_removing)

    def visits(self) -> list[Visit]:
        return [
            Visit(date, *(self._parameters.node(f"{key}_{date:%Y%m%d}") for key in SERIES))
            for text in self._parameters.value("visit_dates")
            if (date := _date_in(str(text))) is not None
        ]

    def replace(self, visits: list[Visit]) -> None:
        references: dict[str, Any] = {
            f"{key}_{visit.date:%Y%m%d}": None for visit in self.visits() for key in SERIES
        }
        for visit in visits:
            references |= {f"{key}_{visit.date:%Y%m%d}": getattr(visit, key) for key in SERIES}
        with slicer.util.NodeModify(self._parameters.storage):
            self._parameters.set_nodes(**references)
            self._parameters.set_value("visit_dates", sorted(str(visit.date) for visit in visits))

    def problem(self) -> str:
        visits = self.visits()
        for visit in visits:
            if visit.t1 is None:
                return _("The T1 of {date} was deleted; remove that visit.").format(date=visit.date)
        return _("Add two or more visits.") if len(visits) < 2 else ""

    def show(self) -> None:
        self._watch_names()
        self._date_from_dicom()
        lines = [
            f"{visit.date}   "
            + ", ".join(node.GetName() for key in SERIES if (node := getattr(visit, key)))
            for visit in self.visits()
        ]
        if lines != self._listed:
            self._listed = lines
            self._ui.visit_list.clear()
            self._ui.visit_list.addItems(lines)
        problem = self._entry_problem()
        self._ui.add_visit.enabled = not problem
        set_text(self._ui.add_visit_reason, problem)
        self._enable_removing()

    def _watch_names(self) -> None:
        listed = (getattr(visit, key) for visit in self.visits() for key in SERIES)
        if (nodes := list(dict.fromkeys(filter(None, listed)))) != self._watched:
            for node in self._watched:
                self._panel.removeObserver(node, MODIFIED, self._panel.refresh)
            for node in nodes:
                self._panel.addObserver(node, MODIFIED, self._panel.refresh)
            self._watched = nodes

    def _date_from_dicom(self) -> None:
        """A date that the user typed stays, but one scan's never passes to the next."""
        if (t1 := self._parameters.node("new_t1")) is self._dated[0]:
            return
        date = "" if t1 is None else str(study_date(t1) or "")
        if self._parameters.value("new_date") in ("", self._dated[1]):
            self._parameters.set_value("new_date", date)
            self._ui.new_date.text = date
        self._dated = t1, date

    def _entry_problem(self) -> str:
        t1, date = self._parameters.node("new_t1"), _date_in(self._parameters.value("new_date"))
        if t1 is None or date is None:
            return _("To add a visit, select its T1 and type its date as YYYY-MM-DD.")
        if any(visit.date == date or visit.t1 is t1 for visit in self.visits()):
            return _("This date or this T1 is already in the list.")
        return ""

    def _add_entered(self) -> None:
        date = datetime.date.fromisoformat(self._parameters.value("new_date").strip())
        entered = self._panel.nodes(*(f"new_{key}" for key in SERIES))
        self.replace([*self.visits(), Visit(date, *entered.values())])
        # Left selected, this visit's FLAIR could slip into the next one.
        self._parameters.set_nodes(**dict.fromkeys(entered))
        self._parameters.set_value("new_date", "")

    def _enable_removing(self) -> None:
        self._ui.remove_visit.enabled = self._ui.visit_list.currentRow >= 0

    def _remove_selected(self) -> None:
        visits = self.visits()
        del visits[self._ui.visit_list.currentRow]
        self.replace(visits)
