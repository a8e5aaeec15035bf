"""The columns that the statistics adjust for, as one number or category a subject."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from MSAtrophyLib.cohort.study.impossible import MISSING_CODE, extreme, impossible
from MSAtrophyLib.cohort.study.manifest import Remarks, Visit, some_of
from MSAtrophyLib.cohort.study.sheet import Row, plain_heading, plain_name
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR

# The one measure of ours that serves as a covariate.
HEAD_SIZE = "iv_ml"
UNKNOWN = ("?", ".", "unknown", "missing", "#value!", "#div/0!")
SEX_HEADINGS = ("sex", "gender")
SEXES = {"female": "f", "woman": "f", "w": "f", "male": "m", "man": "m"}
AGE_COLUMN = re.compile(r"age(_at_(scan|visit|session|mri))?(_years)?")
GROUPED_DIGITS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
DAYS_PER_UNIT = {
    r"y(ea)?rs?|^[ya]$": DAYS_PER_YEAR,
    r"month|^mos?$": DAYS_PER_YEAR / 12,
    r"week|^wk?s?$": 7.0,
    r"day|^d$": 1.0,
}


def days_per(unit: str, usual: float) -> float | None:
    """`usual` where no unit is stated, and None for one that is not known."""
    known = (days for words, days in DAYS_PER_UNIT.items() if re.search(words, unit.lower()))
    return next(known, None) if unit else usual


def number_in(text: str) -> float | None:
    """With a decimal point or comma, and perhaps the other between thousands; else None."""
    # BIDS caps an age as 89+, and DICOM writes one as 045Y.
    plain = re.sub(r"[\s'’]|(?<=\d)[+%yY]$", "", unicodedata.normalize("NFKC", text))
    plain = plain.replace("−", "-")
    if "," in plain and "." in plain:
        plain = plain.replace(min(",", ".", key=plain.rindex), "")
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", plain):
        return None
    return number if math.isfinite(number := float(plain.replace(",", "."))) else None


def names_in(setting: str) -> list[str]:
    names = (name.strip() for name in re.split("[,;]", setting))
    return list({plain_heading(name): name for name in names if name}.values())


def covariates_of(
    subjects: Sequence[Sequence[Visit]], names: Iterable[str], found: Remarks
) -> dict[str, dict[str, float | str]]:
    """Each subject's value is that of their first counted visit that has one."""
    columns = {plain_heading(name): name for own in subjects for v in own for name in v.extras}
    values = {}
    for name in names:
        if (key := plain_heading(name)) in columns:
            values[name] = _values(subjects, key, found)
        elif key == HEAD_SIZE:
            values[HEAD_SIZE] = {}
        else:
            offered = some_of([*columns.values(), HEAD_SIZE], 20)
            found.problem("--covariates", f"there is no column '{name}'; choose from {offered}")
    return values


def _values(
    subjects: Sequence[Sequence[Visit]], key: str, found: Remarks
) -> dict[str, float | str]:
    texts, places, scales, lacking = {}, {}, {}, []
    is_age = AGE_COLUMN.fullmatch(key)
    for own in subjects:
        counted = [visit for visit in own if not visit.exclude]
        for visit in counted:
            cells = {plain_heading(name): text for name, text in visit.extras.items()}
            if (text := Row(0, cells).label(key)) and text.lower() not in UNKNOWN:
                texts[visit.subject], places[visit.subject] = text, visit.place
                unit = next((u for n, u in visit.units.items() if plain_heading(n) == key), "")
                days = days_per(unit, DAYS_PER_YEAR) if is_age else None
                scales[visit.subject] = days / DAYS_PER_YEAR if days else 1
                break
        else:
            lacking += [visit.subject for visit in counted[:1]]
    if lacking:
        found.warn(
            "covariate_missing",
            f"These subjects have no {key}, and are left out of the adjusted figures: "
            f"{some_of(lacking)}",
        )
    numbers = {who: value for who, text in texts.items() if (value := number_in(text)) is not None}
    if 2 * len(numbers) < len(texts) and not is_age:
        spelt = SEXES if key in SEX_HEADINGS else {}
        kinds = {who: spelt.get(plain_name(text), plain_name(text)) for who, text in texts.items()}
        coded = [who for who, number in numbers.items() if MISSING_CODE.fullmatch(f"{number:g}")]
        return _without(kinds, coded, texts, key, found)
    has_hundreds = any(re.fullmatch(r"\d{3,}", text) for text in texts.values())
    for who, text in texts.items():
        if who not in numbers:
            found.problem(
                places[who], f"the {key} '{text}' is not a number; write one, or leave it empty"
            )
        elif has_hundreds and GROUPED_DIGITS.fullmatch(text):
            found.problem(places[who], f"the {key} '{text}' may be in thousands; write it plainly")
    numbers = {who: number * scales[who] for who, number in numbers.items()}
    values = _without(numbers, impossible("age" if is_age else key, numbers), texts, key, found)
    for who in extreme({who: numbers[who] for who in values}):
        found.warn(
            "covariate_extreme",
            f"The {key} of {who}, {texts[who]}, lies so far from the others that it alone sets "
            "the adjustment; check it",
        )
    return values


def _without(
    values: Mapping[str, float | str],
    coded: Sequence[str],
    texts: Mapping[str, str],
    key: str,
    found: Remarks,
) -> dict[str, float | str]:
    if coded:
        found.warn(
            "covariate_impossible",
            f"These values of {key} cannot be true or stand for 'missing', so their subjects are "
            f"left out of the adjusted figures: {some_of([f'{texts[w]} ({w})' for w in coded])}",
        )
    return {who: value for who, value in values.items() if who not in coded}
