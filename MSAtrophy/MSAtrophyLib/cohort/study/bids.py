"""The visits in a BIDS folder, with what its participants, sessions and scans tables say."""

import re
from dataclasses import replace
from pathlib import Path

from MSAtrophyLib.choosing.chooser import choose
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.study.dates import clock_of, read_dates, readings
from MSAtrophyLib.cohort.study.manifest import Remarks, Visit, some_of
from MSAtrophyLib.cohort.study.sheet import Row, read_rows
from MSAtrophyLib.cohort.study.sidecars import BidsScan, json_of, scans_in
from MSAtrophyLib.cohort.study.table import exists

HEADINGS = ("subject", "session_id", "filename", "acq_time", "date", "group", "exclude")
WARNINGS = {
    "no_t1": "These have neither a T1w nor a FLAIR, and are left out: {}",
    "several_scans": "Where a session has several scans of one kind, these are used: {}; list "
    "the scans in a table to choose others",
    "series_unsure": "Check these scans: {}",
}


class _Reader:
    def __init__(self, root: Path, settings: CohortSettings, found: Remarks) -> None:
        self.root, self.settings, self.found = root, settings, found
        self.notes: dict[str, list[str]] = {code: [] for code in WARNINGS}
        self.date_texts: dict[str, str] = {}

    def table(self, path: Path, key: str) -> dict[str, Row]:
        by_label: dict[str, Row] = {}
        if not path.exists():
            return by_label
        for row in read_rows(path, [key], HEADINGS, self.settings.encoding, self.found):
            first = by_label.setdefault(re.sub("^(sub|ses)-", "", row.cells[key]), row)
            if first.cells != row.cells:
                cause = f"'{row.cells[key]}' is in row {first.number} too; keep one"
                self.found.problem(f"{path.name}, row {row.number}", cause)
        return by_label

    def visits_of(self, person: Path, participant: Row) -> list[Visit]:
        sessions = self.table(person / f"{person.name}_sessions.tsv", "session_id")
        listed = (f"{person.name}/ses-{label}" for label in sessions)
        self.notes["no_t1"] += [place for place in listed if not exists(self.root / place)]
        folders = sorted(path for path in person.glob("ses-*") if path.is_dir()) or [person]
        # One date for a person cannot be that of each of their sessions.
        shared = {
            n: text for n, text in participant.cells.items() if n != "date" or not folders[1:]
        }
        shared_units = _units(self.root / "participants.json")
        own_units = _units(self.root / "sessions.json", person / f"{person.name}_sessions.json")
        visits = []
        for folder, scans in zip(folders, self._chosen(folders), strict=True):
            place, session = (
                folder.relative_to(self.root).as_posix(),
                folder.name * (folder != person),
            )
            if (main := scans.get("t1") or scans.get("flair")) is None:
                self.notes["no_t1"].append(place)
                continue
            own = sessions.get(session[4:], Row(0, {}))
            cells = {n: text for n, text in own.cells.items() if own.label(n) or n not in shared}
            row = Row(own.number, shared | cells)
            by_file = self.table(folder / f"{place.replace('/', '_')}_scans.tsv", "filename")
            if text := _date_text(main, row, by_file, session[4:]):
                self.date_texts[place] = text
            visit = Visit(
                *(place, person.name, None, {role: scan.path for role, scan in scans.items()}),
                group=row.label("group"),
                session=session,
                extras={name: text for name, text in row.cells.items() if name not in HEADINGS},
                inherited=frozenset(shared.keys() - cells.keys()),
                units=shared_units | {name: own_units[name] for name in cells if name in own_units},
                setup={"scanner": main.scanner, "protocol": main.summary},
                exclude=participant.exclusion or own.exclusion,
                after_agent="t1" in scans and main.after_agent,
                clock=clock_of(text),
                row=row.number,
            )
            visits.append(visit)
        return visits

    def _chosen(self, folders: list[Path]) -> list[dict[str, BidsScan]]:
        sessions, chosen = [scans_in(folder / "anat", self.root) for folder in folders], []
        for scans, choices in zip(sessions, choose(sessions), strict=True):
            best = [choice.best for choice in choices.values()]
            chosen.append({one.kind.role: scan for one in best for scan in scans if scan is one})
            self.notes["several_scans"] += [c.best.label for c in choices.values() if c.rivals]
            self.notes["series_unsure"] += [
                f"{b.label} {b.kind.doubt}" for b in best if b.kind.doubt
            ]
        return chosen


def bids_visits(root: Path, settings: CohortSettings, found: Remarks) -> list[Visit]:
    reader = _Reader(root := root.absolute(), settings, found)
    participants, visits = reader.table(root / "participants.tsv", "subject"), []
    for person in sorted(path for path in root.glob("sub-*") if path.is_dir()):
        visits += reader.visits_of(person, participants.pop(person.name[4:], Row(0, {})))
    reader.notes["no_t1"] += [f"sub-{name}" for name in participants]
    for code, names in reader.notes.items():
        if names:
            found.warn(code, WARNINGS[code].format(some_of(names)))
    dates = read_dates(reader.date_texts, settings.date_order, found)
    return [replace(visit, date=dates.get(visit.place)) for visit in visits]


def _units(*dictionaries: Path) -> dict[str, str]:
    columns = json_of(*dictionaries).items()
    return {
        n: str(about["Units"])
        for n, about in columns
        if isinstance(about, dict) and about.get("Units")
    }


def _date_text(main: BidsScan, session: Row, scans: dict[str, Row], label: str) -> str:
    """From the sessions table, the scans table, the scan's sidecar, or a label like 20240131."""
    scan = scans.get(f"anat/{main.path.name}", Row(0, {}))
    if text := session.value("acq_time") or session.value("date") or scan.value("acq_time"):
        return text
    if text := str(main.sidecar.get("AcquisitionDateTime") or ""):
        return text
    return label if len(label) == 8 and label.isdigit() and readings(label) else ""
