"""Smooth gains, fitted as polynomials in their logarithm."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# Keeps the fit solvable when the region is too thin to fix every term.
RIDGE = 1e-7
WHOLE = (slice(None),) * 3


@dataclass(frozen=True)
class Field:
    """A polynomial over an array of `shape`, whose axes each run from −1 to 1."""

    shape: tuple[int, ...]
    coefficients: np.ndarray
    """That of kᵃ·jᵇ·iᶜ is at [a, b, c]."""

    @classmethod
    def fitted(
        cls,
        values: np.ndarray,
        weights: np.ndarray,
        degree: int,
        shape: tuple[int, ...],
        every: Sequence[slice] = WHOLE,
    ) -> "Field":
        """The weighted least-squares fit to `values`, which are the voxels `every` of the array.

        The normal equations are moments of the weights, and those are found one axis at a time.
        """
        exponents = itertools.product(range(degree + 1), repeat=3)
        terms = np.array([term for term in exponents if sum(term) <= degree])
        moments = _contracted(weights, _powers(shape, every, 2 * degree))
        normal = moments[tuple(np.moveaxis(terms[:, None] + terms, -1, 0))]
        normal += (RIDGE * moments[0, 0, 0] + np.finfo(float).tiny) * np.eye(len(terms))
        right = _contracted(weights * values, _powers(shape, every, degree))[tuple(terms.T)]
        coefficients = np.zeros((degree + 1,) * 3, np.float32)
        coefficients[tuple(terms.T)] = np.linalg.solve(normal, right)
        return cls(shape, coefficients)

    def at(self, every: Sequence[slice] = WHOLE) -> np.ndarray:
        powers = _powers(self.shape, every, len(self.coefficients) - 1)
        return _contracted(self.coefficients, [np.ascontiguousarray(p.T, "f4") for p in powers])

    def gain(self, usual: np.ndarray) -> np.ndarray:
        """Its exponential, kept within the range of the `usual` values and centred on them."""
        logs = np.clip(self.at(), usual.min(), usual.max())
        logs -= np.float32(usual.mean(dtype=np.float64))
        return np.exp(logs, out=logs)


def _powers(shape: Sequence[int], every: Sequence[slice], highest: int) -> list[np.ndarray]:
    axes = (np.linspace(-1, 1, length)[part] for length, part in zip(shape, every, strict=True))
    return [np.vander(axis, highest + 1, increasing=True) for axis in axes]


def _contracted(values: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """A matrix applied along each axis; by einsum, whose sums do not depend on threads."""
    values = np.einsum("kji,ka->aji", values, matrices[0])
    values = np.einsum("aji,jb->abi", values, matrices[1])
    return np.einsum("abi,ic->abc", values, matrices[2])
