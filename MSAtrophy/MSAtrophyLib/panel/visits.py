"""The panel's list of dated visits, which lives in the parameter node."""

import datetime
import re
from collections.abc import Iterator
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


def _reference_names(dates: list[datetime.date]) -> Iterator[dict[str, str]]:
    """Each visit's, by series; those of a day's second visit end in _2."""
    for index, date in enumerate(dates):
        repeat = dates[:index].count(date)
        ending = f"_{repeat + 1}" if repeat else ""
        yield {key: f"{key}_{date:%Y%m%d}{ending}" for key in SERIES}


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

    def _dates(self) -> list[datetime.date]:
        return [
            date for text in self._parameters.value("visit_dates") if (date := _date_in(str(text)))
        ]

    def visits(self) -> list[Visit]:
        dates = self._dates()
        return [
            Visit(date, *map(self._parameters.node, names.values()))
            for date, names in zip(dates, _reference_names(dates), strict=True)
        ]

    def replace(self, visits: list[Visit]) -> None:
        ordered = sorted(visits, key=lambda visit: visit.date)
        dates = [visit.date for visit in ordered]
        references: dict[str, Any] = {
            name: None for names in _reference_names(self._dates()) for name in names.values()
        }
        for visit, names in zip(ordered, _reference_names(dates), strict=True):
            references |= {name: getattr(visit, key) for key, name in names.items()}
        # A visit whose T1 was deleted must not pass for one that never had any.
        known = self._parameters.value("flair_only_dates")
        listed = self.visits()
        without_t1 = [
            str(visit.date)
            for visit in ordered
            if visit.t1 is None and (visit not in listed or str(visit.date) in known)
        ]
        with slicer.util.NodeModify(self._parameters.storage):
            self._parameters.set_nodes(**references)
            self._parameters.set_value("visit_dates", [str(date) for date in dates])
            self._parameters.set_value("flair_only_dates", without_t1)

    def problem(self) -> str:
        visits = self.visits()
        for visit in visits:
            if visit.t1 is None and (
                visit.flair is None
                or str(visit.date) not in self._parameters.value("flair_only_dates")
            ):
                text = _("The scan of {date} was deleted; remove that visit.")
                return text.format(date=visit.date)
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

    def _entered(self) -> Node:
        """The T1 of the visit that is being added, or else its FLAIR."""
        return self._parameters.node("new_t1") or self._parameters.node("new_flair")

    def _date_from_dicom(self) -> None:
        """A date that the user typed stays, but one scan's never passes to the next."""
        if (t1 := self._entered()) is self._dated[0]:
            return
        date = "" if t1 is None else str(study_date(t1) or "")
        if self._parameters.value("new_date") in ("", self._dated[1]):
            self._parameters.set_value("new_date", date)
            self._ui.new_date.text = date
        self._dated = t1, date

    def _entry_problem(self) -> str:
        t1, date = self._entered(), _date_in(self._parameters.value("new_date"))
        if t1 is None or date is None:
            return _("To add a visit, select its T1 or FLAIR, and type its date as YYYY-MM-DD.")
        if any(t1 in (visit.t1, visit.flair) for visit in self.visits()):
            return _("This scan is already in the list.")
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
