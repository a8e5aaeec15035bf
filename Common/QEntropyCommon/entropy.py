"""Tsallis entropy, S = (1 − Σpᵠ) / (q − 1), which is Shannon's (in nats) at q = 1."""

import numpy as np
from numpy.typing import ArrayLike


def q_log(values: ArrayLike, q: float) -> np.ndarray:
    """(x^(1 − q) − 1) / (1 − q), through expm1 so that no digits are lost near q = 1."""
    logarithm = np.log(np.asarray(values, dtype=np.float64))
    return logarithm if q == 1 else np.expm1((1 - q) * logarithm) / (1 - q)


def entropy_terms(probabilities: ArrayLike, q: float) -> np.ndarray:
    """Each probability's share of the entropy, p·ln_q(1/p); zero where p is zero."""
    p = np.asarray(probabilities, dtype=np.float64)
    return -p * q_log(np.where(p > 0, p, 1), 2 - q)


def tsallis_entropy(counts: ArrayLike, q: float) -> float:
    """The entropy of a histogram of any shape, which need not be normalised."""
    weights = np.asarray(counts, dtype=np.float64)
    total = weights.sum()
    return float(entropy_terms(weights / total, q).sum()) if total > 0 else 0.0
