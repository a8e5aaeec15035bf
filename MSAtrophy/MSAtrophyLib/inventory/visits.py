"""Groups series by person and day, and notes what is unsure or changed at each visit."""

import datetime
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from MSAtrophyLib.choosing.chooser import Choice, choose
from MSAtrophyLib.choosing.kinds import ROLES
from MSAtrophyLib.cohort.study.manifest import natural_order
from MSAtrophyLib.inventory.people import subjects_of
from MSAtrophyLib.inventory.series import Series, series_of
from QEntropyCommon.notices import Notice
from QEntropyCommon.reading.dicom.slices import Slice


@dataclass
class Exam:
    """One person's series of one day."""

    subject: str
    date: datetime.date | None
    series: list[Series]
    notices: list[Notice]
    choices: dict[str, Choice] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.subject} ({self.date or 'undated'})"

    @property
    def chosen(self) -> dict[str, Series]:
        best = [choice.best for choice in self.choices.values()]
        return {one.kind.role: one for one in self.series if one in best}

    @property
    def main(self) -> Series | None:
        """The series that gives the visit's volumes; without one it cannot be measured."""
        return self.chosen.get("t1") or self.chosen.get("flair")

    def verdict(self, series: Series) -> tuple[str, str]:
        """Why the series was chosen or was not, and what is unsure about it."""
        reason = series.kind.reason
        if (choice := self.choices.get(series.kind.role)) is None:
            return reason, ""
        if choice.best is series:
            flaws = (text for text, has in series.flaws.items() if has)
            return ", ".join([reason, *flaws]), " and ".join(choice.doubts)
        cause = choice.rivals[series].replace("equal", "earlier")
        return f"{reason}, but {cause}; {choice.best.label} is used", series.kind.doubt


def exams_of(stacks: Sequence[list[Slice]]) -> list[Exam]:
    """By subject, and then by date."""
    subjects = subjects_of(stack[0].facts.person for stack in stacks)
    days: dict[object, list[list[Slice]]] = {}
    for stack in stacks:
        facts = stack[0].facts
        day = subjects[facts.person].code, facts.date or facts.study_uid
        days.setdefault(day, []).append(stack)
    exams = []
    for own in days.values():
        subject, date = subjects[own[0][0].facts.person], own[0][0].facts.date
        doubts = [Notice("identity_unsure", f"The subject {subject.doubt}.")] * bool(subject.doubt)
        exams.append(Exam(subject.code, date, series_of(own), doubts))
    exams.sort(key=lambda exam: (natural_order(exam.subject), str(exam.date or "~")))
    for _, visits in itertools.groupby(exams, lambda exam: exam.subject):
        _choose(list(visits))
    return exams


def _choose(exams: Sequence[Exam]) -> None:
    # A scan is usually repeated because the first was poor, so the later wins a tie.
    latest_first = [
        sorted(e.series, key=lambda one: (int(one.slices[0].series_number), one.facts.time))[::-1]
        for e in exams
    ]
    for exam, choices in zip(exams, choose(latest_first), strict=True):
        exam.choices = choices
        exam.notices += _doubts(exam)
    for earlier, later in itertools.pairwise(exam for exam in exams if exam.main):
        later.notices += _changes(earlier, later)


def _doubts(exam: Exam) -> Iterator[Notice]:
    for role, choice in exam.choices.items():
        if choice.doubts:
            yield Notice("series_unsure", f"The {ROLES[role]} {' and '.join(choice.doubts)}.")
    if exam.main is None:
        yield Notice("no_t1", "No T1 or FLAIR was found, so the visit is left out.")
        return
    if "t1" not in exam.choices:
        yield Notice("flair_only", "No T1 was found, so the FLAIR stands alone.")
    if exam.date is None:
        yield Notice("visits_undated", "The headers give no date.")


def _changes(earlier: Exam, later: Exam) -> Iterator[Notice]:
    before, after = earlier.main, later.main
    assert before is not None
    assert after is not None
    serials = {before.facts.serial_number, after.facts.serial_number}
    if before.facts.scanner != after.facts.scanner:
        message = f"The scanner changed from {before.facts.scanner or 'an unnamed one'}."
        yield Notice("scanner_changed", message)
    elif len(serials - {""}) > 1:
        yield Notice("scanner_changed", "The scanner is another of the same model.")
    if before.kind.role == after.kind.role == "t1" and before.after_agent != after.after_agent:
        message = "Only one of this T1 and the last follows a contrast agent."
        yield Notice("contrast_agent_differs", message)
    for role in (role for role in ROLES if role in earlier.choices and role in later.choices):
        if differing := ", ".join(earlier.choices[role].best.differences(later.choices[role].best)):
            yield Notice("protocol_changed", f"The {ROLES[role]} changed: {differing}.")
