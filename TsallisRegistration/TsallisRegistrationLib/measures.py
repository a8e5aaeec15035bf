"""The six similarity measures of a joint histogram, and their derivatives.

With S the Tsallis entropy and H Shannon's:
MIT = S(A) + S(B) − S(A,B) and NMIT = (S(A) + S(B)) / S(A,B); MI and NMI are these at q = 1;
ECC = 2·MI / (H(A) + H(B)); NCC is Pearson's correlation of the bin numbers.
"""

import numpy as np

from QEntropyCommon.entropy import q_log
from TsallisRegistrationLib.settings import TSALLIS_MEASURES

# Below this a histogram has one occupied bin, and a ratio of entropies means nothing.
NO_SPREAD = 1e-12


def _entropy(p: np.ndarray, q: float) -> tuple[float, np.ndarray]:
    """S = −Σ p·ln_(2−q)(p), and dS/dp without its constant, which cancels since Σp = 1."""
    logarithm = q_log(np.where(p > 0, p, 1), 2 - q)
    return float(-(p * logarithm).sum()), -q * logarithm


def _correlation(p: np.ndarray) -> tuple[float, np.ndarray]:
    standard = []
    for marginal in (p.sum(axis=1), p.sum(axis=0)):
        bins = np.arange(len(marginal))
        offsets = bins - marginal @ bins
        variance = marginal @ offsets**2
        if variance < NO_SPREAD:
            return 0.0, np.zeros_like(p)
        standard.append(offsets / np.sqrt(variance))
    a, b = standard[0][:, None], standard[1]
    value = float((p * a * b).sum())
    return value, a * b - value / 2 * (a**2 + b**2)


def similarity(counts: np.ndarray, measure: str, q: float = 1.0) -> tuple[float, np.ndarray]:
    """The measure of a 2D histogram, and its derivative by each count at a constant total.

    An empty histogram scores as unrelated scans do at q = 1.
    """
    total = max(counts.sum(), NO_SPREAD)
    p = counts / total
    if measure == "NCC":
        value, slope = _correlation(p)
        return value, slope / total
    index = q if measure in TSALLIS_MEASURES else 1.0
    joint, by_joint = _entropy(p, index)
    rows, by_rows = _entropy(p.sum(axis=1, keepdims=True), index)
    columns, by_columns = _entropy(p.sum(axis=0, keepdims=True), index)
    apart, by_apart = rows + columns, by_rows + by_columns
    if measure in ("MI", "MIT"):
        return apart - joint, (by_apart - by_joint) / total
    if joint < NO_SPREAD:
        return float(measure != "ECC"), np.zeros_like(p)
    ratio = apart / joint
    by_ratio = (by_apart - ratio * by_joint) / (joint * total)
    if measure == "ECC":
        return 2 - 2 / ratio, 2 * by_ratio / ratio**2
    return ratio, by_ratio
