"""The visits that a table lists."""

import os
import unicodedata
from dataclasses import replace
from pathlib import Path

from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.study.dates import clock_of, read_dates
from MSAtrophyLib.cohort.study.manifest import FILE_ROLES, SCAN_ROLES, Remarks, Visit
from MSAtrophyLib.cohort.study.sheet import read_rows

SERIES_HEADINGS = {f"{role}_series": role for role in SCAN_ROLES}
HEADINGS = ("subject", "date", "group", "exclude", *FILE_ROLES, *SERIES_HEADINGS)


def table_visits(table: Path, settings: CohortSettings, found: Remarks) -> list[Visit]:
    listed = read_rows(table, ("subject", "t1|flair"), HEADINGS, settings.encoding, found)
    rows = {f"row {row.number}": row for row in listed}
    texts = {place: row.value("date") for place, row in rows.items() if row.value("date")}
    dates = read_dates(texts, settings.date_order, found)
    visits = []
    for place, row in rows.items():
        subject = row.cells["subject"]
        if not subject:
            found.problem(place, "the subject is empty; give it on every row")
        elif "\n" in subject:
            found.problem(place, "the subject runs over several lines; look for an unclosed quote")
        if not (row.value("t1") or row.value("flair")):
            found.problem(
                place, "the t1 is empty, and so is the flair; give one, or delete the row"
            )
        files = {r: _located(row.value(r), table.parent) for r in FILE_ROLES if row.value(r)}
        series = {role: row.value(h) for h, role in SERIES_HEADINGS.items() if row.value(h)}
        extras = {name: text for name, text in row.cells.items() if name not in HEADINGS}
        # An unreadable date is already a problem; as the session it is not also a missing one.
        unread = "" if place in dates else row.value("date")
        visit = Visit(place, subject, dates.get(place), files, series, row.label("group"), unread)
        clock = clock_of(row.value("date"))
        visits.append(
            replace(visit, extras=extras, exclude=row.exclusion, clock=clock, row=row.number)
        )
    return visits


def exists(path: Path) -> bool:
    """Unlike `Path.exists`, False for a name that is too long or that the system cannot spell."""
    return os.path.exists(path)  # noqa: PTH110


def _located(text: str, folder: Path) -> Path:
    """The path as written, or as Windows or a Mac would have meant it."""
    spellings = (text, text.strip('"').replace("\\", "/"))
    candidates = [
        os.path.expanduser(name)  # noqa: PTH111
        for spelling in spellings
        for name in (spelling, unicodedata.normalize("NFD", spelling))
    ]
    paths = [folder.absolute() / candidate for candidate in candidates]
    return next((path for path in paths if exists(path)), paths[2])
