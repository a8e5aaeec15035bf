"""Groups series by person and day, and chooses each visit's T1, T2 and FLAIR."""

import datetime
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from MSAtrophyLib.cohort.study.manifest import natural_order
from MSAtrophyLib.inventory.people import subjects_of
from MSAtrophyLib.inventory.recognising import ROLES, Series
from QEntropyCommon.notices import Notice

# Voxels or timings that differ by less than this share are one protocol's.
SAME_WITHIN = 0.1


@dataclass
class Exam:
    """One person's series of one day."""

    subject: str
    date: datetime.date | None
    series: list[Series] = field(default_factory=list)
    chosen: dict[str, Series] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.subject} ({self.date or 'undated'})"

    @property
    def main(self) -> Series | None:
        """The series that gives the visit's volumes; without one it cannot be measured."""
        return self.chosen.get("t1") or self.chosen.get("flair")

    def verdict(self, series: Series) -> str:
        """Why the series was chosen, or was not."""
        if not series.role:
            return series.reason
        best = self.chosen[series.role]
        if best is series:
            return ", ".join([series.reason, *(text for text, has in series.flaws.items() if has)])
        worse = [text for text, has in series.flaws.items() if has and not best.flaws[text]]
        cause = worse[0] if worse else "coarser" if _rank(series) != _rank(best) else "earlier"
        return f"{series.reason}, but {cause}; series {best.slices[0].series_number} is used"


def exams_of(found: Sequence[Series]) -> list[Exam]:
    """By subject, and then by date."""
    subjects, grouped = subjects_of(one.facts.person for one in found), dict[object, Exam]()
    for series in found:
        subject, date = subjects[series.facts.person], series.facts.date
        exam = grouped.setdefault(
            (subject.code, date or series.facts.study_uid), Exam(subject.code, date)
        )
        if subject.doubt and not exam.series:
            exam.notices.append(Notice("identity_unsure", f"The subject {subject.doubt}."))
        exam.series.append(series)
    exams = sorted(grouped.values(), key=lambda e: (natural_order(e.subject), str(e.date or "~")))
    for exam in exams:
        _choose(exam)
    for earlier, later in itertools.pairwise(exam for exam in exams if exam.main):
        if earlier.subject == later.subject:
            later.notices += _changes(earlier, later)
    return exams


def _rank(series: Series) -> tuple[float, ...]:
    """Lower is better."""
    return (*series.flaws.values(), round(math.log(math.prod(series.voxel_mm)) / SAME_WITHIN))


def _choose(exam: Exam) -> None:
    for role, title in ROLES.items():
        # A scan is usually repeated because the first was poor, so the later wins a tie.
        fitting = [series for series in exam.series if series.role == role]
        fitting.sort(
            key=lambda one: (int(one.slices[0].series_number), one.facts.time), reverse=True
        )
        if not fitting:
            continue
        best = exam.chosen[role] = min(fitting, key=_rank)
        doubts = [best.doubt] if best.doubt else []
        if (equals := sum(_rank(other) == _rank(best) for other in fitting)) > 1:
            doubts.append(f"is the last of {equals} that are equally good")
        if role == "t1" and best.after_agent:
            doubts.append("follows a contrast agent")
        if doubts:
            exam.notices.append(Notice("series_unsure", f"The {title} {' and '.join(doubts)}."))
    if exam.main is None:
        exam.notices.append(Notice("no_t1", "No T1 or FLAIR was found, so the visit is left out."))
        return
    if "t1" not in exam.chosen:
        exam.notices.append(Notice("flair_only", "No T1 was found, so the FLAIR stands alone."))
    if exam.date is None:
        exam.notices.append(Notice("visits_undated", "The headers give no date."))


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
    if before.role == after.role == "t1" and before.after_agent != after.after_agent:
        message = "Only one of this T1 and the last follows a contrast agent."
        yield Notice("contrast_agent_differs", message)
    for role in (role for role in ROLES if role in earlier.chosen and role in later.chosen):
        old, new = _protocol(earlier.chosen[role]), _protocol(later.chosen[role])
        if differing := [
            f"{name} from {round(was, 2):g} to {round(now, 2):g}"
            for name, was in old.items()
            if was and (now := new[name]) and not math.isclose(was, now, rel_tol=SAME_WITHIN)
        ]:
            yield Notice("protocol_changed", f"The {ROLES[role]} changed: {', '.join(differing)}.")


def _protocol(series: Series) -> dict[str, float | None]:
    facts = series.facts
    return {
        "pixel size": max(series.voxel_mm[:2]),
        "slice spacing": series.voxel_mm[2],
        "TR": facts.repetition_ms,
        "TE": facts.echo_ms,
        "TI": facts.inversion_ms,
        "flip angle": facts.flip_degrees,
    }
