"""The space halfway between two scans, and the smooth warps that are described in it."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from QEntropyCommon.geometry import apply_matrix


@dataclass(frozen=True)
class Halfway:
    """The 4 × 4 maps from the halfway space, whose origin is mid-brain, to each scan's space."""

    to_scans: tuple[np.ndarray, np.ndarray]

    @classmethod
    def of(cls, first_to_second: np.ndarray, middles: np.ndarray) -> "Halfway":
        """From a rigid mapping, and the middle of the brain in each scan."""
        half_turn = linalg.sqrtm(first_to_second[:3, :3]).real
        to_first = np.eye(4)
        to_first[:3, :3] = np.linalg.inv(half_turn)
        to_first[:3, 3] = (
            middles[0] + apply_matrix(np.linalg.inv(first_to_second), middles[1])
        ) / 2
        return cls((to_first, first_to_second @ to_first))

    @property
    def first_to_second(self) -> np.ndarray:
        return self.to_scans[1] @ np.linalg.inv(self.to_scans[0])

    @property
    def log_volume_ratio(self) -> float:
        return float(np.log(np.linalg.det(self.first_to_second)))

    @property
    def stretch(self) -> np.ndarray:
        """The logarithmic strain from the first scan to the second, in the halfway axes."""
        first, second = (linalg.logm(m[:3, :3].T @ m[:3, :3]).real / 2 for m in self.to_scans)
        return np.asarray(second - first)

    def opened(self, step: np.ndarray) -> "Halfway":
        first, second = self.to_scans
        return Halfway((first @ linalg.expm(-step / 2), second @ linalg.expm(step / 2)))


@dataclass(frozen=True)
class Polynomials:
    """Polynomials of position that are orthonormal over some points, in order of degree."""

    degree: int
    middle: np.ndarray
    radius_mm: float
    mixture: np.ndarray

    @classmethod
    def over(cls, points: np.ndarray, degree: int) -> "Polynomials":
        middle, radius_mm = points.mean(axis=0), float(points.std(axis=0).max())
        terms = _monomials((points - middle) / radius_mm, degree)
        # The ridge keeps them finite on a slab too thin to tell some terms apart.
        moments = terms @ terms.T / len(points) + 1e-6 * np.eye(len(terms))
        return cls(degree, middle, radius_mm, np.linalg.inv(np.linalg.cholesky(moments)))

    def at(self, points: np.ndarray) -> np.ndarray:
        """A row for each polynomial."""
        return self.mixture @ _monomials((points - self.middle) / self.radius_mm, self.degree)


def term_count(degree: int) -> int:
    """How many polynomials have at most that degree."""
    return (degree + 1) * (degree + 2) * (degree + 3) // 6


def _monomials(points: np.ndarray, degree: int) -> np.ndarray:
    axes = np.ascontiguousarray(points.T)
    terms: dict[tuple[int, ...], np.ndarray] = {(): np.ones(len(points))}
    for count in range(1, degree + 1):
        for factors in itertools.combinations_with_replacement(range(3), count):
            terms[factors] = terms[factors[:-1]] * axes[factors[-1]]
    return np.array(list(terms.values()))


@dataclass(frozen=True)
class Warp:
    """A displacement from the first scan to the second, beyond their affine alignment."""

    polynomials: Polynomials
    amounts_mm: np.ndarray
    """[polynomial, axis]."""

    def at(self, points: np.ndarray) -> np.ndarray:
        return self.polynomials.at(points).T @ self.amounts_mm

    def swelling(self, points: np.ndarray) -> float:
        """Its mean divergence: the relative change in the volume that the points fill."""
        steps = enumerate(np.eye(3) / 2)
        return float(
            sum((self.at(points + h) - self.at(points - h))[:, n].mean() for n, h in steps)
        )

    def of_degree(self, degree: int) -> "Warp":
        kept, terms = np.zeros_like(self.amounts_mm), slice(*map(term_count, (degree - 1, degree)))
        kept[terms] = self.amounts_mm[terms]
        return Warp(self.polynomials, kept)
