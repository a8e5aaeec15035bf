"""A study's visits, once they have been checked."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from MSAtrophyLib.review.ledger import Review, Scans
from QEntropyCommon.notices import Notice

# Each one's value by subject, where there is one.
Covariates = Mapping[str, Mapping[str, float | str]]

SCAN_ROLES = ("t1", "t2", "flair")
FILE_ROLES = (*SCAN_ROLES, "mask", "lesion_mask", "flair_lesion_mask", "reference")


@dataclass(frozen=True)
class Visit:
    place: str
    """Where it was listed, for messages: "row 7", or a BIDS folder."""
    subject: str
    date: datetime.date | None
    files: Mapping[str, Path]
    """Absolute paths, by role."""
    series: Mapping[str, str] = field(default_factory=dict)
    group: str = ""
    session: str = ""
    extras: Mapping[str, str] = field(default_factory=dict)
    """The table's other columns, as they were written."""
    inherited: frozenset[str] = frozenset()
    """Those of `extras` that are the person's, and say nothing of this visit's time."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Of the `extras` that state one."""
    setup: Mapping[str, str] = field(default_factory=dict)
    """The scanner and the protocol, where a sidecar gives them."""
    exclude: str = ""
    """Why it stays out of the statistics, if it does."""
    after_agent: bool = False
    """Whether its T1 is marked as following a contrast agent."""
    clock: str = ""
    """The time of day, as text that sorts."""
    row: int = 0
    """Its row in the table that lists it, if one does."""
    day: float | None = None
    """Days from some start that the subject's visits share."""
    repeat: int = 0
    """How many of the subject's visits come before it on the same date."""
    order_known: bool = True
    """Whether the subject's first visit can be told."""
    scans: Scans = field(default_factory=dict)
    review: Review = field(default_factory=lambda: Review({}, ""))
    """Both are known only once a run has read the scans."""

    @property
    def volumes_from(self) -> str:
        return "T1" if "t1" in self.files else "FLAIR"

    @property
    def when(self) -> str:
        """What tells it from the subject's other visits."""
        when = self.date.isoformat() if self.date else self.session or "undated"
        return f"{when}_{self.repeat + 1}" if self.repeat else when


@dataclass
class Remarks:
    """What checking turns up: problems stop the run, warnings travel with its results."""

    problems: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def problem(self, place: str, text: str) -> None:
        self.problems.append(f"{place}: {text}.")

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(Notice(code, f"{text}."))


@dataclass(frozen=True)
class Manifest:
    visits: tuple[Visit, ...]
    """By subject and then by time."""
    warnings: tuple[Notice, ...]
    covariates: Covariates = field(default_factory=dict)
    control_group: str = ""

    @property
    def summary(self) -> dict[str, str]:
        dates = [visit.date for visit in self.visits if visit.date]
        groups = sorted({visit.group for visit in self.visits} - {""})
        return {
            "Subjects": str(len({visit.subject for visit in self.visits})),
            "Visits": str(len(self.visits)),
            "Dates": f"{min(dates)} to {max(dates)}" if dates else "none",
            "Groups": some_of(groups) or "none",
        }


def by_subject(visits: Iterable[Visit]) -> dict[str, list[Visit]]:
    subjects: dict[str, list[Visit]] = {}
    for visit in visits:
        subjects.setdefault(visit.subject, []).append(visit)
    return subjects


def natural_order(text: str) -> tuple[list[str], str]:
    """A sort key that puts P2 before P10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text)], text


def some_of(names: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
