"""Puts each subject's visits in order of time, by what the study says and never by the alphabet."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from MSAtrophyLib.cohort.study.covariates import AGE_COLUMN, GROUPED_DIGITS, days_per, number_in
from MSAtrophyLib.cohort.study.impossible import POSSIBLE
from MSAtrophyLib.cohort.study.manifest import Remarks, Visit, natural_order, some_of
from MSAtrophyLib.cohort.study.sheet import plain_heading
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR

DAY_COLUMN = re.compile(
    r"(study_|session_|visit_)?days?(_(since|from|after)_(baseline|bl|first\w*))?"
)
FIRST_LABELS = ("pre", "baseline", "base", "bl", "test", "before")
LAST_LABELS = ("post", "followup", "fu", "retest", "after")
WARNINGS = {
    "visits_undated": "These sessions have no date, day count or age, so no change is measured for "
    "them: {}; add acq_time to the sessions tables",
    "order_unknown": "Nothing says which session of these subjects came first, so they have no "
    "first-visit figures: {}; add acq_time to the sessions tables",
    "time_from_whole_years": "The time between these subjects' sessions comes from ages in whole "
    "years, so it may be a year off, and their yearly rates with it: {}",
    "same_day": "These visits fall on the day of the one before, so their change has no yearly "
    "rate: {}",
}


def in_order(subjects: Iterable[list[Visit]], found: Remarks) -> list[list[Visit]]:
    notes: dict[str, list[str]] = {code: [] for code in WARNINGS}
    ordered = [_in_order(visits, notes, found) for visits in subjects]
    for code, names in notes.items():
        if names:
            found.warn(code, WARNINGS[code].format(some_of(names)))
    return ordered


def _in_order(visits: list[Visit], notes: dict[str, list[str]], found: Remarks) -> list[Visit]:
    visits, whole_years = _with_days(visits)
    counted = [visit for visit in visits if not visit.exclude]
    ranks, timed = _label_ranks(counted), all(visit.day is not None for visit in counted)

    def evidence(visit: Visit) -> tuple[float, str, float, int]:
        day, rank = math.inf if visit.day is None else visit.day, ranks.get(visit.place, 0.0)
        return (day, visit.clock, rank, visit.row) if timed or not ranks else (rank, "", 0, 0)

    visits.sort(key=lambda visit: (evidence(visit), natural_order(visit.session)))
    counted = [visit for visit in visits if not visit.exclude]
    known = len(counted) < 2 or (
        (timed or bool(ranks)) and evidence(counted[0]) < evidence(counted[1])
    )
    notes["order_unknown"] += [] if known else [visits[0].subject]
    notes["time_from_whole_years"] += [visits[0].subject] if whole_years else []
    days = set()
    for visit in counted if len(counted) > 1 else ():
        if visit.day is None and not visit.session:
            found.problem(visit.place, "the date is missing; several visits need dates")
        elif visit.day is None or visit.day in days:
            notes["visits_undated" if visit.day is None else "same_day"].append(visit.place)
        days.add(visit.day)
    seen, numbered = Counter[str](), []
    for visit in visits:
        numbered.append(replace(visit, repeat=seen[visit.when], order_known=known))
        seen[visit.when] += 1
    return numbered


def _with_days(visits: list[Visit]) -> tuple[list[Visit], bool]:
    """By the dates, unless those are missing or all one; and whether whole years had to do."""
    dates = [None if visit.date is None else float(visit.date.toordinal()) for visit in visits]
    counts = [_day_count(visit) for visit in visits]
    ages = [_age_span(visit) for visit in visits]
    wanted = [n for n, visit in enumerate(visits) if not visit.exclude]
    spans = sorted(filter(None, (ages[n] for n in wanted)))
    # An age of 40 is neither before nor after one of 40.6.
    apart = all(end <= start + 1e-6 for (_, end), (start, _) in itertools.pairwise(spans))
    by_age = [age[0] if age and apart else None for age in ages]
    chosen = dates
    for days, fewest in ((dates, 2), (counts, 2), (by_age, max(len(wanted), 2))):
        given = {days[n] for n in wanted}
        if visits[0].session and None not in given and len(given) >= fewest:
            chosen = days
            break
    whole_years = chosen is by_age and any(end - start > DAYS_PER_YEAR / 2 for start, end in spans)
    return [replace(v, day=day) for v, day in zip(visits, chosen, strict=True)], whole_years


def _cell(visit: Visit, heading: re.Pattern[str], usual_days: float) -> tuple[str, float]:
    """The visit's own number under such a heading, and the days in its unit."""
    for name, text in visit.extras.items():
        fits = heading.fullmatch(plain_heading(name)) and name not in visit.inherited
        days = days_per(visit.units.get(name, ""), usual_days)
        if fits and days and number_in(text) is not None:
            return text, days
    return "", usual_days


def _age_span(visit: Visit) -> tuple[float, float] | None:
    """The days between which the age lies, by the digits that it is given with."""
    text, days = _cell(visit, AGE_COLUMN, DAYS_PER_YEAR)
    if (age := number_in(text)) is None or text.endswith("+"):
        return None
    if not 0 <= age * days / DAYS_PER_YEAR <= POSSIBLE["age"][1]:
        return None
    step = 10.0 ** -len(f"{age:.15g}".partition(".")[2])
    return age * days, (age + step) * days


def _day_count(visit: Visit) -> float | None:
    text, days = _cell(visit, DAY_COLUMN, 1)
    # Nobody counts days to three decimals, so 1,384 is in thousands.
    if days == 1 and GROUPED_DIGITS.fullmatch(text):
        text = re.sub("[.,]", "", text)
    if (count := number_in(text)) is not None:
        return count * days
    labelled = re.fullmatch(r"ses-d(?:ay)?(\d+)", visit.session, re.IGNORECASE)
    return float(labelled[1]) if labelled else None


def _label_ranks(visits: Sequence[Visit]) -> dict[str, float]:
    """The order of labels like ses-1 and ses-2 or ses-pre and ses-post; empty if there is none."""
    ranks, families = {}, set()
    for visit in visits:
        label = visit.session.lower().removeprefix("ses-")
        if label in FIRST_LABELS or label in LAST_LABELS:
            ranks[visit.place] = -math.inf if label in FIRST_LABELS else math.inf
        elif parts := re.fullmatch(r"([a-z]*)(\d+)([a-z]*)", label):
            ranks[visit.place] = float(parts[2])
            families.add((parts[1], parts[3]))
    return ranks if len(set(ranks.values())) == len(visits) and len(families) < 2 else {}
