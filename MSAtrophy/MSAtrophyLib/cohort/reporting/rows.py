"""Builds tables from rows, and the columns that several tables share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from MSAtrophyLib.change.result import SCAN_NAMES
from MSAtrophyLib.cohort.running.jobs import Outcome
from QEntropyCommon.tables import Column, Table

Row = dict[str, Any]
# A column's name -> its unit and description.
Headings = Mapping[str, tuple[str, str]]

WHO: Headings = {"subject": ("", "Subject"), "group": ("", "The subject's first group")}
STATE: Headings = {
    "status": ("", "ok, warning or failed"),
    "reason": ("", "Why it failed"),
    "warnings": ("", "Warning codes; the report has their sentences"),
    "folder": ("", "Its files, relative to the output folder"),
}


def own_warnings(outcome: Outcome) -> list[Mapping[str, str]]:
    """Without those that a change takes over from its visits."""
    inherited = tuple(name for role, name in SCAN_NAMES.items() if "flair" not in role)
    return [notice for notice in outcome.warnings if not notice["message"].startswith(inherited)]


def state_of(outcomes: Sequence[Outcome]) -> Row:
    """The `STATE` of a row that rests on these jobs, the main one first."""
    codes = dict.fromkeys(notice["code"] for outcome in outcomes for notice in outcome.warnings)
    reason = " ".join(outcome.reason for outcome in outcomes).strip()
    measured = outcomes[0].report is not None
    return {
        "status": "failed" if not measured else "warning" if codes or reason else "ok",
        "reason": reason,
        "warnings": " ".join(codes),
        "folder": outcomes[0].job.folder if measured else "",
    }


def table_of(title: str, headings: Headings, rows: Sequence[Row]) -> Table:
    """A row's "extras" become further columns, renamed where ours has the name already."""
    columns = [
        Column(name, [row.get(name) for row in rows], unit, description)
        for name, (unit, description) in headings.items()
    ]
    carried = dict.fromkeys(name for row in rows for name in row.get("extras", ()))
    for name in carried:
        free = name
        while free.lower() in headings or (free != name and free in carried):
            free = f"given_{free}"
        values = [row["extras"].get(name, "") for row in rows]
        columns.append(Column(free, values, "", "From the study's own table"))
    return Table(title, columns)


def rows_by(name: str, rows: Iterable[Row]) -> dict[str, list[Row]]:
    grouped: dict[str, list[Row]] = {}
    for row in rows:
        grouped.setdefault(row[name], []).append(row)
    return grouped


def numbers(name: str, rows: Iterable[Row]) -> list[float]:
    return [row[name] for row in rows if row.get(name) is not None]
