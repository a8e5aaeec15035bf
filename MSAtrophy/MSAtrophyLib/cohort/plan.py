"""The jobs that a study needs."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.cohort.layout import CHANGES, REFERENCES, VISITS, folder_name
from MSAtrophyLib.cohort.running.jobs import Job, Outcome
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.study.manifest import Visit, by_subject
from MSAtrophyLib.review.ledger import key_of
from MSAtrophyLib.visit.findings import FINDINGS_NAME
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.settings import rules

TASKS = "MSAtrophyLib.cohort.tasks"
# Rough running times beside a visit's, for the estimate of the time left.
CHANGE_COST, COMPARISON_COST = 0.6, 0.2


@dataclass(frozen=True)
class Interval:
    baseline: Visit
    followup: Visit
    days: int
    for_brain: bool = True
    for_lesions: bool = False


@dataclass
class Results:
    """Each job's outcome beside what it was about, in the manifest's order."""

    visits: list[tuple[Visit, Outcome]] = field(default_factory=list)
    changes: list[tuple[Interval, Outcome]] = field(default_factory=list)
    comparisons: list[tuple[Visit, Outcome]] = field(default_factory=list)

    @property
    def outcomes(self) -> list[Outcome]:
        return [outcome for _, outcome in (*self.visits, *self.changes, *self.comparisons)]

    @property
    def counted(self) -> list[Outcome]:
        """Without those of excluded visits."""
        by_visit = (*self.visits, *self.comparisons)
        return [o for visit, o in by_visit if not visit.exclude] + [o for _, o in self.changes]


def _own(settings: CohortSettings, settings_class: type) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in rules(settings_class)}


def _folder(kind: str, subject: str, when: str) -> str:
    return f"{kind}/{folder_name(subject)}/{folder_name(when)}"


def visit_folder(visit: Visit) -> str:
    return _folder(VISITS, visit.subject, visit.when)


def visit_job(visit: Visit, settings: CohortSettings) -> Job:
    files = {role: path for role, path in visit.files.items() if role != "reference"}
    series = {f"{role}_series": name for role, name in visit.series.items() if role in files}
    return Job(
        name=f"{visit.subject}, {visit.when}",
        folder=visit_folder(visit),
        function=f"{TASKS}:measure",
        files=files,
        options={"settings": _own(settings, MeasureSettings), **series},
        scans=visit.scans,
    )


def intervals(visits: Iterable[Visit]) -> list[Interval]:
    """Each timed visit that counts, with the subject's next that has a T1, and a FLAIR."""
    timed, found = [v for v in visits if v.day is not None and not v.exclude], []
    for own in by_subject(timed).values():
        own.sort(key=lambda visit: visit.day or 0)
        by_t1, by_flair = (
            set(itertools.pairwise(n for n, visit in enumerate(own) if role in visit.files))
            for role in ("t1", "flair")
        )
        for first, second in sorted(by_t1 | by_flair):
            days = round((own[second].day or 0) - (own[first].day or 0))
            uses = ((first, second) in pairs for pairs in (by_t1, by_flair))
            found.append(Interval(own[first], own[second], days, *uses))
    return found


def change_job(interval: Interval, settings: CohortSettings, output: Path) -> Job:
    first, second = interval.baseline, interval.followup
    roles = {"t1": "", "flair": "_flair"} if interval.for_lesions else {"t1": ""}
    files, series = {}, {}
    for side, visit in (("baseline", first), ("followup", second)):
        files[f"{side}_findings"] = output / visit_folder(visit) / FINDINGS_NAME
        for role in roles.keys() & visit.files.keys():
            files[side + roles[role]] = visit.files[role]
            if role in visit.series:
                series[side + roles[role]] = visit.series[role]
    rejected = second.review.rejected_changes.get(key_of(first.scans))
    # Two T1s that are not each other's next have their change in other intervals.
    spanned = not interval.for_brain and "t1" in first.files and "t1" in second.files
    return Job(
        name=f"{first.subject}, {first.when} to {second.when}",
        folder=_folder(CHANGES, first.subject, f"{first.when}_to_{second.when}"),
        function=f"{TASKS}:change",
        files=files,
        options={
            "settings": _own(settings, ChangeSettings),
            "days": interval.days or None,
            "series": series,
            **({"with_brain": False} if spanned else {}),
            **({"rejected": rejected} if rejected and interval.for_lesions else {}),
        },
        cost=CHANGE_COST,
    )


def comparison_job(visit: Visit, output: Path) -> Job:
    labels = output / visit_folder(visit) / "labels.nii.gz"
    return Job(
        name=f"{visit.subject}, {visit.when} against its reference",
        folder=_folder(REFERENCES, visit.subject, visit.when),
        function=f"{TASKS}:compare",
        files={"labels": labels, "reference": visit.files["reference"]},
        options={},
        cost=COMPARISON_COST,
    )
