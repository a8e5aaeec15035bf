"""Lists a tree of DICOM files, and writes the table that `run_cohort` takes.

found = take_inventory("export", "inventory", participants="groups.csv")
run_cohort(found.study, "results")
"""

import hashlib
import json
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from MSAtrophyLib.cohort.study.manifest import Remarks, some_of
from MSAtrophyLib.cohort.study.sheet import read_rows
from MSAtrophyLib.inventory import tables
from MSAtrophyLib.inventory.visits import Exam, exams_of
from QEntropyCommon.errors import InputError
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.reading.dicom.files import (
    UNREADABLE,
    DicomFile,
    files_under,
    opened,
    reading_dicom,
)
from QEntropyCommon.reading.dicom.lists import write_list
from QEntropyCommon.reading.dicom.series import survey
from QEntropyCommon.reading.dicom.unpacking import UnpacksTooFar, is_archive
from QEntropyCommon.system.outputs import REPORT_NAME, staged_folder, write_report
from QEntropyCommon.tables import Table, write_csv

STUDY_NAME = "study.csv"
FILES_PER_STEP = 500


@dataclass(frozen=True)
class Inventory:
    tables: Mapping[str, Table]
    """By the stem of their files: series and study."""
    warnings: tuple[Notice, ...]
    summary: Mapping[str, str]
    study: Path


def take_inventory(
    folder: Path | str,
    output: Path | str,
    *,
    participants: Path | str | None = None,
    encoding: str = "auto",
    progress: Progress = SILENT,
) -> Inventory:
    """Reads headers only. `participants` is a table by subject, whose columns join the study's."""
    started, folder, output = time.perf_counter(), Path(folder), Path(output)
    table, checked = Path(participants) if participants else None, Remarks()
    given = _participants(table, encoding, checked) if table else {}
    _check_unedited(output)
    with staged_folder(output, [table]) as stage, reading_dicom():
        files = _listed(folder, passed_over := Counter[str](), progress)
        found = survey(_counted(files, progress.part(0.02, 0.95)))
        passed_over.update({UNREADABLE: len(found.damaged), str(UnpacksTooFar()): found.oversized})
        causes = "; ".join(f"{cause} ({n})" for cause, n in (+passed_over).items())
        if not found.stacks:
            others = f" (passed over: {causes})" if causes else ""
            raise InputError(
                f"{folder} holds no DICOM images that can be read{others}; give an export."
            )
        progress.step(0.95, "Writing the tables")
        exams = exams_of(found.stacks)
        lists = tables.list_names(exams)
        _write_lists(exams, lists, stage, output)
        made = {
            "series": tables.series_table(exams, lists),
            "study": tables.study_table(exams, lists, given),
        }
        for name, content in made.items():
            write_csv(content, stage / f"{name}.csv")
        subjects = dict.fromkeys(made["study"]["subject"])
        if causes:
            text = f"{passed_over.total()} files or folders were passed over, so a series or a "
            checked.warn("files_unreadable", f"{text}patient may be missing: {causes}")
        if table and (absent := [name for name in subjects if name not in given]):
            checked.warn("not_in_participants", f"{table.name} has no row for {some_of(absent)}")
        if unscanned := [name for name in given if name not in subjects]:
            checked.warn(
                "no_t1",
                f"These participants have no T1 or FLAIR in the export: {some_of(unscanned)}",
            )
        warnings = (*checked.warnings, *_gathered(exams))
        counts = {"files": len(files), "series": len(found.stacks), "subjects": len(subjects)}
        counts["visits"] = len(made["study"]["subject"])
        write_report(
            stage,
            "inventory",
            inputs={},  # The export's own name may be a patient's.
            settings=None,
            warnings=warnings,
            seconds=time.perf_counter() - started,
            results={**counts, "study_sha256": _digest(stage / STUDY_NAME)},
        )
    summary = {name.capitalize(): str(count) for name, count in counts.items()}
    return Inventory(made, warnings, summary, output / STUDY_NAME)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _check_unedited(output: Path) -> None:
    """People add their groups to the study's table, and a second inventory must not undo that."""
    try:
        if not (output / STUDY_NAME).exists():
            return
        written = json.loads((output / REPORT_NAME).read_bytes())["study_sha256"]
        if written == _digest(output / STUDY_NAME):
            return
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise InputError(
        f"{output / STUDY_NAME} may hold your own edits and would be lost; rename it, or choose "
        "another output folder."
    )


def _participants(table: Path, encoding: str, checked: Remarks) -> dict[str, dict[str, str]]:
    given: dict[str, dict[str, str]] = {}
    for row in read_rows(table, ["subject"], ("subject", *tables.GIVEN), encoding, checked):
        cells = {name: text for name, text in row.cells.items() if name != "subject"}
        if row.cells["subject"] and given.setdefault(row.cells["subject"], cells) != cells:
            checked.problem(f"row {row.number}", f"'{row.cells['subject']}' is listed twice")
    if checked.problems:
        raise InputError(f"{table} cannot be used: {' '.join(checked.problems)}")
    return given


def _listed(folder: Path, passed_over: Counter[str], progress: Progress) -> list[DicomFile]:
    progress.step(0, "Listing the files")
    if is_archive(folder.name) and folder.is_file():
        return list(opened(DicomFile(folder), passed_over))
    if not folder.is_dir():
        raise InputError(f"{folder} is neither a folder nor a zip or tar; give a DICOM export.")
    files = []
    for file in files_under(folder, passed_over):
        progress.check()
        files.append(file)
    return files


def _counted(files: Sequence[DicomFile], progress: Progress) -> Iterator[DicomFile]:
    for number, file in enumerate(files):
        if number % FILES_PER_STEP == 0:
            progress.step(number / len(files), f"Reading headers: {number} of {len(files)} files")
        yield file


def _write_lists(
    exams: Sequence[Exam], lists: Mapping[int, str], stage: Path, output: Path
) -> None:
    for exam in exams:
        for series in (series for series in exam.series if series.kind.role):
            (path := stage / lists[id(series)]).parent.mkdir(parents=True, exist_ok=True)
            files = dict.fromkeys(piece.file for piece in series.slices)
            write_list(files, path, (output / lists[id(series)]).parent)


def _gathered(exams: Sequence[Exam]) -> list[Notice]:
    """Each sentence once, with the visits that it concerns."""
    visits: dict[Notice, list[str]] = {}
    for exam in exams:
        for notice in exam.notices:
            visits.setdefault(notice, []).append(exam.name)
    return [Notice(n.code, f"{n.message} See {some_of(names)}.") for n, names in visits.items()]
