"""The visits in a BIDS folder, with what its participants, sessions and scans tables say."""

import json
import re
from dataclasses import replace
from pathlib import Path

from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.study.dates import read_dates, readings
from MSAtrophyLib.cohort.study.manifest import Findings, Visit, natural_order, some_of
from MSAtrophyLib.cohort.study.sheet import Row, read_rows
from MSAtrophyLib.cohort.study.table import exists

SUFFIXES = {"t1": "T1w", "t2": "T2w", "flair": "FLAIR"}
HEADINGS = ("subject", "session_id", "filename", "acq_time", "date", "group")
NOT_MAGNITUDE = re.compile(r"_part-(phase|real|imag)_")


def bids_visits(root: Path, settings: CohortSettings, found: Findings) -> list[Visit]:
    def table(path: Path, key: str) -> dict[str, Row]:
        rows = read_rows(path, [key], HEADINGS, settings.encoding, found) if path.exists() else []
        by_label: dict[str, Row] = {}
        for row in rows:
            first = by_label.setdefault(re.sub("^(sub|ses)-", "", row.cells[key]), row)
            if first.cells != row.cells:
                cause = f"'{row.cells[key]}' is in row {first.number} too; keep one"
                found.problem(f"{path.name}, row {row.number}", cause)
        return by_label

    root = root.absolute()
    participants = table(root / "participants.tsv", "subject")
    visits, texts, without_t1, passed_over = [], {}, [], list[str]()
    for person in sorted(path for path in root.glob("sub-*") if path.is_dir()):
        sessions = table(person / f"{person.name}_sessions.tsv", "session_id")
        participant = participants.pop(person.name[4:], Row(0, {}))
        for folder in sorted(path for path in person.glob("ses-*") if path.is_dir()) or [person]:
            place = folder.relative_to(root).as_posix()
            files = _scans(folder / "anat", passed_over)
            if "t1" not in files:
                without_t1.append(place)
                continue
            session = "" if folder == person else folder.name
            row = Row(0, participant.cells | sessions.get(session[4:], Row(0, {})).cells)
            scans = table(folder / f"{place.replace('/', '_')}_scans.tsv", "filename")
            if text := _date_text(files["t1"], row, scans, session[4:]):
                texts[place] = text
            extras = {name: text for name, text in row.cells.items() if name not in HEADINGS}
            group = row.value("group")
            visits.append(Visit(place, person.name, None, files, {}, group, session, extras))
        listed = (f"{person.name}/ses-{label}" for label in sessions)
        without_t1 += [place for place in listed if not exists(root / place)]
    if without_t1 := without_t1 + [f"sub-{name}" for name in participants]:
        found.warn("no_t1", f"These have no T1w scan and are left out: {some_of(without_t1)}")
    if passed_over:
        found.warn(
            "several_scans",
            "Where a session has several scans of one kind, the first by name is used: "
            f"{some_of(passed_over)}; list the scans in a table to choose others",
        )
    dates = read_dates(texts, settings.date_order, found)
    return [replace(visit, date=dates.get(visit.place)) for visit in visits]


def _scans(anat: Path, passed_over: list[str]) -> dict[str, Path]:
    names = sorted((path.name for path in anat.glob("sub-*")), key=natural_order)
    files = {}
    for role, suffix in SUFFIXES.items():
        endings = (f"_{suffix}.nii", f"_{suffix}.nii.gz")
        if fitting := [n for n in names if n.endswith(endings) and not NOT_MAGNITUDE.search(n)]:
            files[role] = anat / fitting[0]
            passed_over += fitting[:1] if len(fitting) > 1 else []
    return files


def _date_text(t1: Path, session: Row, scans: dict[str, Row], label: str) -> str:
    """From the sessions table, the scans table, the T1's sidecar, or a label like 20240131."""
    scan = scans.get(f"anat/{t1.name}", Row(0, {}))
    if text := session.value("acq_time") or session.value("date") or scan.value("acq_time"):
        return text
    try:
        sidecar = t1.with_name(t1.name.partition(".nii")[0] + ".json")
        return str(json.loads(sidecar.read_bytes())["AcquisitionDateTime"] or "")
    except (OSError, ValueError, KeyError, TypeError):
        return label if len(label) == 8 and label.isdigit() and readings(label) else ""
