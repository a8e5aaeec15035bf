"""Linear models of one measure on the covariates, by ordinary least squares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from MSAtrophyLib.cohort.reporting.rows import Row
from MSAtrophyLib.cohort.study.impossible import FEWEST_SUBJECTS
from MSAtrophyLib.cohort.study.manifest import Covariates

# With fewer degrees of freedom than this, the controls' spread is mostly chance.
FEWEST_FOR_Z = 2
SIGNIFICANT = 0.05


def students_interval(mean: float, standard_error: float, freedom: float) -> Row:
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
    residuals: np.ndarray
    free: np.ndarray
    """One less each subject's leverage: the share of their variance that their residual shows."""

    @classmethod
    def of(cls, design: np.ndarray, values: np.ndarray) -> "_Fit":
        solver = np.linalg.pinv(design, 1e-10)
        residuals = values - design @ (coefficients := solver @ values)
        residuals *= residuals @ residuals > 1e-24 * (values @ values)
        free = 1 - np.einsum("ij,ji->i", design, solver)
        return cls(design, solver, coefficients, residuals, free * (free > 1e-9))

    @property
    def left_out(self) -> np.ndarray:
        """Each subject's distance from the model of the others."""
        return self.residuals / np.where(self.free > 0, self.free, np.inf)

    def can_estimate(self, combination: np.ndarray) -> bool:
        return bool(np.allclose(combination @ self.solver @ self.design, combination, atol=1e-6))


class _GroupModel:
    """A mean for each group, and a slope for each covariate. Each group has its own spread."""

    def __init__(self, rows: Sequence[Row], measure: str, covariates: Covariates) -> None:
        self.names, self.groups = np.unique([row["group"] for row in rows], return_inverse=True)
        design = np.column_stack([np.eye(len(self.names))[self.groups], *_terms(rows, covariates)])
        self.fit = _Fit.of(design, np.array([row[measure] for row in rows], float))

    def weights(self, first: str, second: str) -> np.ndarray | None:
        """Each subject's, in the difference; None if that cannot be estimated."""
        contrast = np.zeros(self.fit.design.shape[1])
        contrast[: len(self.names)] = 1.0 * (self.names == second) - (self.names == first)
        estimable = np.count_nonzero(contrast) == 2 and self.fit.can_estimate(contrast)
        return contrast @ self.fit.solver if estimable else None

    def tested(self, first: str, second: str) -> Row:
        """The HC2 standard error with Satterthwaite's freedom; without covariates, Welch's test."""
        if (weights := self.weights(first, second)) is None:
            return {}
        fit = self.fit
        row = {"n": len(weights), "mean": float(weights @ fit.design @ fit.coefficients)}
        variances = fit.residuals * fit.left_out
        error = float(np.sqrt(np.square(weights) @ variances))
        if not error or (abs(weights[fit.free == 0]) > 1e-9).any():
            return row
        spreads = (np.bincount(self.groups, variances) / np.bincount(self.groups))[self.groups]
        remainder = np.eye(len(weights)) - fit.design @ fit.solver
        between = remainder * spreads
        between -= between @ fit.design @ fit.solver
        shares = np.square(weights) / np.where(fit.free > 0, fit.free, np.inf)
        freedom = float((shares @ between.diagonal()) ** 2 / (shares @ between**2 @ shares))
        t = row["mean"] / error
        p = 2 * float(scipy.stats.t.sf(abs(t), freedom))
        return (
            row | students_interval(row["mean"], error, freedom) | {"t": t, "df": freedom, "p": p}
        )


def adjusted_differences(
    subjects: Sequence[Row], measure: str, covariates: Covariates, pairs: Sequence[tuple[str, str]]
) -> list[Row]:
    """For each pair of groups, the second less the first, from one model of all `subjects`."""
    if not (rows := complete(subjects, measure, covariates)):
        return [{} for _ in pairs]
    model = _GroupModel(rows, measure, covariates)
    return [model.tested(*pair) for pair in pairs]


def deciding_subject(
    subjects: Sequence[Row], measure: str, covariates: Covariates, pair: tuple[str, str]
) -> str | None:
    """One without whom the difference moves by over its error, and across significance."""
    if len(rows := complete(subjects, measure, covariates)) < FEWEST_SUBJECTS:
        return None
    model = _GroupModel(rows, measure, covariates)
    if (weights := model.weights(*pair)) is None:
        return None
    suspect = rows.pop(int(np.argmax(abs(weights * model.fit.left_out))))
    whole, rest = model.tested(*pair), _GroupModel(rows, measure, covariates).tested(*pair)
    if (
        "p" not in whole
        or "p" not in rest
        or (whole["p"] < SIGNIFICANT) == (rest["p"] < SIGNIFICANT)
    ):
        return None
    moved = abs((whole["mean"] - rest["mean"]) * rest["t"]) > abs(rest["mean"])
    return suspect["subject"] if moved else None


def z_scores(
    subjects: Sequence[Row], measure: str, covariates: Covariates, control_group: str
) -> dict[str, float]:
    """By subject: the normal score of their distance from what the other controls predict."""
    rows = complete(subjects, measure, covariates)
    is_control = np.array([row["group"] == control_group for row in rows], bool)
    if not is_control.any():
        return {}
    design = np.column_stack([np.ones(len(rows)), *_terms(rows, covariates)])
    values = np.array([row[measure] for row in rows], float)
    fit = _Fit.of(design[is_control], values[is_control])
    freedom = round(fit.free.sum()) - is_control
    squares = np.full(len(rows), fit.residuals @ fit.residuals)
    squares[is_control] -= fit.residuals * fit.left_out
    # A prediction errs too, and the more the less like the controls the subject is.
    widening = 1 + np.square(design @ fit.solver).sum(axis=1)
    widening[is_control] = fit.free
    with np.errstate(divide="ignore", invalid="ignore"):
        t = (values - design @ fit.coefficients) / np.sqrt(squares / freedom * widening)
    scores = -np.sign(t) * scipy.special.ndtri_exp(scipy.stats.t.logsf(abs(t), freedom))
    return {
        row["subject"]: float(z)
        for row, terms, z, own in zip(rows, design, scores, freedom, strict=True)
        if own >= FEWEST_FOR_Z and np.isfinite(z) and fit.can_estimate(terms)
    }
