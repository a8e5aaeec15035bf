"""Each group's figures, and the differences between groups. The unit is the subject."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from MSAtrophyLib.cohort.reporting.rows import Headings, Row, numbers, rows_by
from MSAtrophyLib.cohort.reporting.subjects import (
    BASELINE_MEASURES,
    REGIONAL_RATES,
    SUBJECT_HEADINGS,
    comparable,
)
from MSAtrophyLib.cohort.statistics.model import adjusted_differences, students_interval, z_scores
from MSAtrophyLib.cohort.study.manifest import Covariates, natural_order

HEADLINE_MEASURES = {
    "bpf": "BPF at the first visit",
    "annual_brain_loss_percent": "Brain loss, % a year",
    "annual_bpf_loss_percent": "BPF loss, % a year",
}
MEASURES = {
    **HEADLINE_MEASURES,
    **BASELINE_MEASURES,
    "slope_brain_loss_percent": "Brain loss by slope, % a year",
    **REGIONAL_RATES,
    "annual_new_lesions": "New lesions a year",
}
STATISTICS = {
    "n": "subjects who have it",
    "mean": "mean, or difference of means",
    "sd": "standard deviation",
    "ci95_low": "lower end of the mean's 95 % confidence interval",
    "ci95_high": "upper end of the mean's 95 % confidence interval",
    "t": "Welch's t",
    "df": "its degrees of freedom",
    "p": "its two-sided p",
    "p_holm": "that p after Holm's correction for the number of pairs",
}
WITH_UNIT = ("mean", "sd", "ci95_low", "ci95_high")
GROUP_HEADINGS: Headings = {
    "group": ("", "The group, or the two that are compared"),
    "kind": ("", "group, all (every subject) or difference"),
    "subjects": ("", "Subjects with a measured visit"),
    "subjects_with_warnings": ("", "Those with a warning or a failure; they are included"),
    **{
        f"{measure}_{statistic}": (
            SUBJECT_HEADINGS[measure][0] if statistic in WITH_UNIT else "",
            f"{title}: {meaning}",
        )
        for measure, title in MEASURES.items()
        for statistic, meaning in STATISTICS.items()
    },
}
ADJUSTED_HEADINGS: Headings = {
    f"{measure}_adjusted_{statistic}": (
        GROUP_HEADINGS[f"{measure}_{statistic}"][0],
        f"{title}, adjusted for the covariates: {meaning}",
    )
    for measure, title in MEASURES.items()
    for statistic, meaning in (STATISTICS | {"n": "subjects in the model", "t": "t"}).items()
    if statistic != "sd"
}
Z_HEADINGS: Headings = {
    f"{measure}_z": ("SD", f"{title}: z-score against the controls")
    for measure, title in MEASURES.items()
}
UNGROUPED, EVERYONE = "(no group)", "(all)"


def described(values: Sequence[float]) -> Row:
    """N, mean, sample SD and Student's interval; the last two need two values."""
    row: Row = {"n": len(values), "mean": float(np.mean(values)) if values else None}
    if len(values) > 1:
        row["sd"] = float(np.std(values, ddof=1))
        row |= students_interval(row["mean"], row["sd"] / len(values) ** 0.5, len(values) - 1)
    return row


def difference(first: Sequence[float], second: Sequence[float]) -> Row:
    """Welch's test of `first` minus `second`, which does not assume equal spreads."""
    if not first or not second:
        return {}
    row: Row = {"n": len(first) + len(second), "mean": float(np.mean(first) - np.mean(second))}
    if min(len(first), len(second)) > 1 and (np.ptp(first) or np.ptp(second)):
        test = scipy.stats.ttest_ind(first, second, equal_var=False)
        figures = (test.statistic, test.df, test.pvalue, *test.confidence_interval())
        row |= zip(("t", "df", "p", "ci95_low", "ci95_high"), map(float, figures), strict=True)
    return row


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted]


def members_by_group(subjects: Sequence[Row]) -> dict[str, list[Row]]:
    groups = rows_by("group", subjects)
    if list(groups) == [""]:
        return {EVERYONE: groups[""]}
    return {name or UNGROUPED: groups[name] for name in sorted(groups, key=natural_order)}


def compared_groups(subjects: Sequence[Row]) -> dict[str, list[Row]]:
    """A group of one allows no test, and leaving those out keeps a mislabelled column cheap."""
    groups = members_by_group(subjects).items()
    return {name: members for name, members in groups if name != UNGROUPED and len(members) > 1}


def group_rows(
    subjects: Sequence[Row], covariates: Covariates | None = None, control_group: str = ""
) -> list[Row]:
    groups = members_by_group(subjects := comparable(subjects))
    rows = [_group_row(name, members) for name, members in groups.items()]
    if len(groups) > 1:
        rows.append(_group_row(EVERYONE, subjects))
    compared = sorted(compared_groups(subjects), key=lambda name: name != control_group)
    pairs = list(itertools.combinations(compared, 2))
    differences: list[Row] = [{"group": f"{b} minus {a}", "kind": "difference"} for a, b in pairs]
    for measure in MEASURES:
        values = {name: numbers(measure, groups[name]) for name in compared}
        _add_tests(differences, measure, [difference(values[b], values[a]) for a, b in pairs])
        if covariates:
            members = [member for name in compared for member in groups[name]]
            adjusted = adjusted_differences(members, measure, covariates, pairs)
            _add_tests(differences, f"{measure}_adjusted", adjusted)
    return rows + differences


def _add_tests(rows: Sequence[Row], prefix: str, tests: Sequence[Row]) -> None:
    tested = [test for test in tests if "p" in test]
    for test, corrected in zip(tested, holm([test["p"] for test in tested]), strict=True):
        test["p_holm"] = corrected
    for row, test in zip(rows, tests, strict=True):
        row |= {f"{prefix}_{name}": value for name, value in test.items()}


def add_z_scores(subjects: Sequence[Row], covariates: Covariates, control_group: str) -> None:
    pooled = comparable(subjects)
    for measure in MEASURES:
        scores = z_scores(pooled, measure, covariates, control_group)
        for row in subjects:
            row[f"{measure}_z"] = scores.get(row["subject"])


def _group_row(name: str, members: Sequence[Row]) -> Row:
    states = [member["status"] for member in members]
    row = {
        "group": name,
        "kind": "all" if name == EVERYONE else "group",
        "subjects": states.count("ok") + states.count("warning"),
        "subjects_with_warnings": states.count("warning"),
    }
    for measure in MEASURES:
        figures = described(numbers(measure, members))
        row |= {f"{measure}_{statistic}": value for statistic, value in figures.items()}
    return row
