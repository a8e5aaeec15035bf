"""Whether how the scans were made goes with the group, so that it could pass for a difference."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import scipy

from MSAtrophyLib.cohort.statistics.model import SIGNIFICANT
from MSAtrophyLib.cohort.study.manifest import Visit, by_subject
from MSAtrophyLib.cohort.study.sheet import Row, plain_heading, plain_name
from QEntropyCommon.notices import Notice

SETUP_COLUMN = re.compile(
    r"scanner|site|cent(er|re|ro)|hospital|institution|protocol|sequence|manufacturer|vendor|"
    r"field_?strength|tesla|coil"
)
# Cramér's V from which an association is called moderate.
LEAST_ASSOCIATION = 0.3


def setups_with_group(visits: Iterable[Visit], covariates: Collection[str]) -> Iterator[Notice]:
    """At each subject's first counted visit. A covariate is adjusted for, and needs no warning."""
    columns: dict[str, list[tuple[str, str]]] = {}
    for first, *_ in by_subject(visit for visit in visits if not visit.exclude).values():
        given = {plain_heading(name): text for name, text in first.extras.items()}
        cells = Row(
            0, {**first.setup, **{n: t for n, t in given.items() if SETUP_COLUMN.search(n)}}
        )
        for name in cells.cells.keys() - set(map(plain_heading, covariates)):
            columns.setdefault(name, []).append((first.group, plain_name(cells.value(name))))
    return with_group(columns)


def with_group(columns: Mapping[str, Sequence[tuple[str, str]]]) -> Iterator[Notice]:
    """`columns` holds each subject's group and category, by what the categories are of."""
    if tied := sorted(name for name, pairs in columns.items() if _associated(pairs)):
        yield Notice(
            "group_confounded",
            f"The groups differ in {' and in '.join(tied)}, which can pass for a difference of "
            "brains; adjust for it as a covariate, or compare only like scans.",
        )


def _associated(pairs: Sequence[tuple[str, str]]) -> bool:
    if not (known := [pair for pair in pairs if all(pair)]):
        return False
    counts = scipy.stats.contingency.crosstab(*zip(*known, strict=True)).count
    if min(counts.shape) < 2:
        return False
    test = scipy.stats.chi2_contingency(counts, correction=False)
    strength = scipy.stats.contingency.association(counts)
    return bool(test.pvalue < SIGNIFICANT and strength >= LEAST_ASSOCIATION)
