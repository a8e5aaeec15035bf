"""A finished cohort's folder, as a reader works through it."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from MSAtrophyLib.cohort.layout import RECORD_NAME, VISITS, folder_name
from MSAtrophyLib.cohort.running.fingerprints import read_json
from MSAtrophyLib.review.correction import Correction
from MSAtrophyLib.review.ledger import Ledger, Review, Scans, key_of
from MSAtrophyLib.review.uptake import take_up
from QEntropyCommon.errors import InputError
from QEntropyCommon.notices import Notice
from QEntropyCommon.tables import text_of


@dataclass(frozen=True)
class Case:
    """A visit, or the change to it from a `baseline`."""

    folder: str
    """Relative to the study's."""
    title: str
    scans: Scans
    baseline: "Case | None" = None
    followup: "Case | None" = None


class ReviewedStudy:
    """Its lists have the most doubtful first; blinded, they are shuffled and name nobody."""

    def __init__(self, folder: Path | str, *, blinded: bool = False) -> None:
        self.folder, self.ledger = Path(folder), Ledger(Path(folder))
        rows = sorted(self._rows("visits"), key=lambda row: float(row.get("review_rank") or "inf"))
        visits = {row["folder"]: self._visit(row) for row in rows}
        changes = [row for row in self._rows("changes") if row.get("new_lesion_count")]
        changes.sort(
            key=lambda row: -int(row["new_lesion_count"]) - int(row["enlarging_lesion_count"])
        )
        self.visits, self.changes = list(visits.values()), [_pair(row, visits) for row in changes]
        if blinded:
            self.visits, self.changes = (
                _blinded(self.visits, "Visit"),
                _blinded(self.changes, "Pair"),
            )

    def record(self, case: Case) -> dict[str, Any]:
        return read_json(self.folder / case.folder / RECORD_NAME)

    def review(self, case: Case) -> Review:
        """A change is reviewed under its later visit."""
        visit = case.followup or case
        return replace(self.ledger.review_of(visit.scans, visit.folder), visit=visit.folder)

    def is_done(self, case: Case) -> bool:
        review = self.review(case)
        if case.baseline is not None:
            return key_of(case.baseline.scans) in review.rejected_changes
        return review.accepted or bool(review.exclude)

    def take_up(self, case: Case) -> tuple[Notice, ...]:
        """What was edited in place since the cohort ran."""
        notice = take_up(
            self.folder / case.folder, self.record(case), case.scans, case.folder, self.ledger
        )
        return (notice,) if notice else ()

    def correct(self, case: Case, correction: Correction | None) -> None:
        self.ledger.keep_correction(self.review(case), case.scans, correction)

    def mark(self, case: Case, **fields: Any) -> None:
        self.ledger.keep(replace(self.review(case), **fields))

    def rejected(self, case: Case) -> list[list[float]]:
        assert case.baseline is not None
        return list(self.review(case).rejected_changes.get(key_of(case.baseline.scans), ()))

    def reject(self, case: Case, changes: list[list[float]]) -> None:
        assert case.baseline is not None
        others = self.review(case).rejected_changes
        self.mark(case, rejected_changes={**others, key_of(case.baseline.scans): changes})

    def _rows(self, name: str) -> list[dict[str, str]]:
        try:
            with (self.folder / f"{name}.csv").open(newline="", encoding="utf-8-sig") as file:
                rows = [
                    {key: text_of(cell) for key, cell in row.items()}
                    for row in csv.DictReader(file)
                ]
            return [row for row in rows if row["folder"]]
        except (OSError, KeyError, TypeError, UnicodeError, csv.Error) as error:
            raise InputError(
                f"{self.folder} has no {name}.csv as a cohort writes it; choose a cohort's results "
                "folder, or run the cohort again."
            ) from error

    def _visit(self, row: dict[str, str]) -> Case:
        if not (scans := read_json(self.folder / row["folder"] / RECORD_NAME).get("scans")):
            raise InputError(
                f"{self.folder} was computed by an earlier QEntropy, or is incomplete; run the "
                "cohort again, which keeps any edits, and then review it."
            )
        words = (row["subject"], row["date"] or row.get("session"), row["group"])
        return Case(row["folder"], ", ".join(filter(None, words)), scans)


def _pair(row: dict[str, str], visits: dict[str, Case]) -> Case:
    subject, dates = row["folder"].split("/")[1], (row["baseline_date"], row["followup_date"])
    first, second = (visits[f"{VISITS}/{subject}/{folder_name(when)}"] for when in dates)
    return Case(
        row["folder"], f"{row['subject']}, {' to '.join(dates)}", second.scans, first, second
    )


def _blinded(cases: list[Case], noun: str) -> list[Case]:
    """In the order of their scans' digests, which tells nothing and is the same every time."""
    shuffled = sorted(cases, key=lambda case: key_of(case.scans))
    return [replace(case, title=f"{noun} {number}") for number, case in enumerate(shuffled, 1)]
