"""Values of a covariate that are codes for "missing", or that would decide a model alone."""

import re
from collections.abc import Mapping

import numpy as np

POSSIBLE = {"age": (0, 120), "edss": (0, 10)}
MISSING_CODE = re.compile(r"-1|-[789]+|9{2,}[78]?|7{3,}|8{3,}")
# A value that makes up over half of a covariate's variance sets its slope alone. In fewer
# subjects than this, one often does by chance.
LARGEST_SHARE, FEWEST_SUBJECTS = 0.5, 12


def impossible(kind: str, values: Mapping[str, float]) -> list[str]:
    """Whose values cannot be true. If most are like that, the column is on another scale."""
    low, high = POSSIBLE.get(kind, (-np.inf, np.inf))
    coded = {who for who, value in values.items() if MISSING_CODE.fullmatch(f"{value:g}")}
    rest = [value for who, value in values.items() if who not in coded and low <= value <= high]
    if not rest or {*values.values()} <= {-1, 0, 1}:
        return []
    least, most = min(rest), max(rest)
    found = [
        who
        for who, value in values.items()
        if not low <= value <= high
        or (
            who in coded
            and (value < 0 <= least or not 2 * least - most <= value <= 2 * most - least)
        )
    ]
    return found if 2 * len(found) <= len(values) else []


def extreme(values: Mapping[str, float]) -> list[str]:
    numbers = np.array(list(values.values()))
    if len(numbers) < FEWEST_SUBJECTS or len(np.unique(numbers)) < 3:
        return []
    squares = np.square(numbers - numbers.mean())
    return [
        who for who, own in zip(values, squares, strict=True) if own > LARGEST_SHARE * squares.sum()
    ]
