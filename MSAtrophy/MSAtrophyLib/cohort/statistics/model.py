"""Linear models of one measure on the covariates, by ordinary least squares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from MSAtrophyLib.cohort.reporting.rows import Row
from MSAtrophyLib.cohort.study.manifest import Covariates

# With fewer degrees of freedom than this, the controls' spread is mostly chance.
FEWEST_FOR_Z = 2


def students_interval(mean: float, standard_error: float, freedom: int) -> Row:
    half = standard_error * float(scipy.stats.t.ppf(0.975, freedom))
    return {"ci95_low": mean - half, "ci95_high": mean + half}


def complete(subjects: Sequence[Row], measure: str, covariates: Covariates) -> list[Row]:
    """Those who have the measure and every covariate."""
    return [
        row
        for row in subjects
        if row.get(measure) is not None and all(row["subject"] in of for of in covariates.values())
    ]


def _terms(subjects: Sequence[Row], covariates: Covariates) -> list[np.ndarray]:
    """A standardised column for a number, and a column for each category."""
    columns = []
    for by_subject in covariates.values():
        values = np.array([by_subject[row["subject"]] for row in subjects])
        if values.dtype.kind == "U":
            columns += [values == category for category in np.unique(values)]
        else:
            columns.append((values - values.mean()) / (values.std() or 1))
    return columns


@dataclass(frozen=True)
class _Fit:
    """Its columns may depend on one another; a combination of them may still be estimable."""

    design: np.ndarray
    solver: np.ndarray
    coefficients: np.ndarray
    freedom: int
    sd: float

    @classmethod
    def of(cls, design: np.ndarray, values: np.ndarray) -> "_Fit":
        solver = np.linalg.pinv(design, 1e-10)
        coefficients, freedom = solver @ values, len(values) - round(np.trace(solver @ design))
        squares = np.square(values - design @ coefficients).sum()
        exact = squares <= 1e-24 * np.square(values).sum()
        sd = 0.0 if exact or not freedom else float(np.sqrt(squares / freedom))
        return cls(design, solver, coefficients, freedom, sd)

    def can_estimate(self, combination: np.ndarray) -> bool:
        return bool(np.allclose(combination @ self.solver @ self.design, combination, atol=1e-6))


def adjusted_differences(
    subjects: Sequence[Row], measure: str, covariates: Covariates, pairs: Sequence[tuple[str, str]]
) -> list[Row]:
    """For each pair of groups, the second less the first, from one model of all `subjects`."""
    if not (rows := complete(subjects, measure, covariates)):
        return [{} for _ in pairs]
    names, groups = sorted({name for pair in pairs for name in pair}), [r["group"] for r in rows]
    design = np.column_stack(
        [*(np.array(groups) == name for name in names), *_terms(rows, covariates)]
    )
    fit = _Fit.of(design.astype(float), np.array([row[measure] for row in rows], float))
    found: list[Row] = []
    for first, second in pairs:
        contrast = np.zeros(design.shape[1])
        contrast[[names.index(first), names.index(second)]] = -1, 1
        found.append(
            {"n": len(rows), **_tested(fit, contrast)} if fit.can_estimate(contrast) else {}
        )
    return found


def _tested(fit: _Fit, contrast: np.ndarray) -> Row:
    mean = float(contrast @ fit.coefficients)
    if not (error := fit.sd * float(np.linalg.norm(contrast @ fit.solver))):
        return {"mean": mean}
    p = 2 * float(scipy.stats.t.sf(abs(mean / error), fit.freedom))
    ends = students_interval(mean, error, fit.freedom)
    return {"mean": mean, **ends, "t": mean / error, "df": fit.freedom, "p": p}


def z_scores(
    subjects: Sequence[Row], measure: str, covariates: Covariates, control_group: str
) -> dict[str, float]:
    """By subject: the distance from what the controls' model expects, in its residual SD."""
    rows = complete(subjects, measure, covariates)
    is_control = np.array([row["group"] == control_group for row in rows], bool)
    if not is_control.any():
        return {}
    design = np.column_stack([np.ones(len(rows)), *_terms(rows, covariates)])
    values = np.array([row[measure] for row in rows], float)
    fit = _Fit.of(design[is_control], values[is_control])
    if fit.freedom < FEWEST_FOR_Z or not fit.sd:
        return {}
    return {
        row["subject"]: float(value - terms @ fit.coefficients) / fit.sd
        for row, terms, value in zip(rows, design, values, strict=True)
        if fit.can_estimate(terms)
    }
