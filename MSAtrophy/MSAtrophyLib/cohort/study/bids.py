"""The visits in a BIDS folder, with what its participants, sessions and scans tables say."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.study.dates import clock_of, read_dates, readings
from MSAtrophyLib.cohort.study.manifest import Remarks, Visit, natural_order, some_of
from MSAtrophyLib.cohort.study.sheet import Row, read_rows
from MSAtrophyLib.cohort.study.table import exists

# An MP2RAGE's uniform image serves where there is no T1w.
SUFFIXES = {"t1": ("T1w", "UNIT1"), "t2": ("T2w",), "flair": ("FLAIR",)}
HEADINGS = ("subject", "session_id", "filename", "acq_time", "date", "group", "exclude")
UNFIT = re.compile(r"_part-(phase|real|imag)_|_acq-(loc|[a-z0-9]*(locali|scout|survey))", re.I)
AFTER_AGENT = re.compile(
    r"_ce-(?!no|pre|nativ)|_acq-(?!pre|no)[a-z0-9]*(gad|gd|postc|contrast)", re.I
)
# Each makes a scan a poorer choice than a plain one.
LESSER = re.compile(r"_acq-[a-z0-9]*(low|2d|fast|quick)|_(rec|desc|space)-|_echo-0*[2-9]", re.I)


def bids_visits(root: Path, settings: CohortSettings, found: Remarks) -> list[Visit]:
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
        folders = sorted(path for path in person.glob("ses-*") if path.is_dir()) or [person]
        # One date for a person cannot be that of each of their sessions.
        shared = {
            n: text for n, text in participant.cells.items() if n != "date" or not folders[1:]
        }
        for folder in folders:
            place = folder.relative_to(root).as_posix()
            files = _scans(folder / "anat", passed_over)
            if (main := files.get("t1") or files.get("flair")) is None:
                without_t1.append(place)
                continue
            session = "" if folder == person else folder.name
            own = sessions.get(session[4:], Row(0, {}))
            row = Row(
                own.number,
                shared | {n: t for n, t in own.cells.items() if own.label(n) or n not in shared},
            )
            scans = table(folder / f"{place.replace('/', '_')}_scans.tsv", "filename")
            if text := _date_text(main, row, scans, session[4:]):
                texts[place] = text
            extras = {name: text for name, text in row.cells.items() if name not in HEADINGS}
            visit = Visit(place, person.name, None, files, {}, row.label("group"), session, extras)
            visits.append(
                replace(
                    visit,
                    exclude=participant.exclusion or own.exclusion,
                    after_agent="t1" in files and _follows_agent(main),
                    clock=clock_of(text),
                    row=row.number,
                )
            )
        listed = (f"{person.name}/ses-{label}" for label in sessions)
        without_t1 += [place for place in listed if not exists(root / place)]
    if without_t1 := without_t1 + [f"sub-{name}" for name in participants]:
        found.warn(
            "no_t1",
            f"These have neither a T1w nor a FLAIR, and are left out: {some_of(without_t1)}",
        )
    if passed_over:
        found.warn(
            "several_scans",
            "Where a session has several scans of one kind, the plainest or first is used: "
            f"{some_of(passed_over)}; list the scans in a table to choose others",
        )
    dates = read_dates(texts, settings.date_order, found)
    return [replace(visit, date=dates.get(visit.place)) for visit in visits]


def _scans(anat: Path, passed_over: list[str]) -> dict[str, Path]:
    names = sorted((path.name for path in anat.glob("sub-*")), key=natural_order)
    files = {}
    for role, suffixes in SUFFIXES.items():
        endings = tuple(f"_{suffix}.nii{zipped}" for suffix in suffixes for zipped in ("", ".gz"))
        if fitting := [anat / n for n in names if n.endswith(endings) and not UNFIT.search(n)]:
            files[role] = min(fitting, key=_flaws)
            passed_over += [files[role].name] if len(fitting) > 1 else []
    return files


def _flaws(scan: Path) -> tuple[bool, ...]:
    return (
        _follows_agent(scan),
        bool(LESSER.search(scan.name)),
        "_UNIT1." in scan.name,
        "_acq-" in scan.name,
    )


def _follows_agent(scan: Path) -> bool:
    return bool(AFTER_AGENT.search(scan.name) or _sidecar(scan).get("ContrastBolusIngredient"))


def _sidecar(scan: Path) -> dict[str, Any]:
    try:
        return dict(
            json.loads(scan.with_name(scan.name.partition(".nii")[0] + ".json").read_bytes())
        )
    except (OSError, ValueError, TypeError):
        return {}


def _date_text(main: Path, session: Row, scans: dict[str, Row], label: str) -> str:
    """From the sessions table, the scans table, the scan's sidecar, or a label like 20240131."""
    scan = scans.get(f"anat/{main.name}", Row(0, {}))
    if text := session.value("acq_time") or session.value("date") or scan.value("acq_time"):
        return text
    if text := str(_sidecar(main).get("AcquisitionDateTime") or ""):
        return text
    return label if len(label) == 8 and label.isdigit() and readings(label) else ""
