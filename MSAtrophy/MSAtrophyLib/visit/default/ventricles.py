"""Which CSF is central: a random walk through the fluid, to the ventricles' seeds or away.

The walk parts the fluid at its narrowest places, and unlike a threshold or a watershed it
changes only a little when the scan does.
"""

import numpy as np
from scipy import ndimage, sparse

from MSAtrophyLib.visit.landmarks import Landmarks
from QEntropySegmentationLib.morphology import neighbour_maximum

LEAST_FLUID = 0.1  # a voxel with less CSF than this is a wall
WALL_POWER = 3  # half-fluid voxels conduct an eighth, so that thin membranes part the fluid
LEAK = 1e-6  # per mm²; a pool joined to the ventricles only through a wall is peripheral
TOLERANCE, MOST_ITERATIONS = 1e-4, 2000  # a few hundred iterations usually reach it
BLEND = 0.2  # the range of chances over which a voxel passes from peripheral to central


def central_share(csf: np.ndarray, landmarks: Landmarks, spacing_mm: np.ndarray) -> np.ndarray:
    """The share of each voxel's CSF fraction, `csf`, that lies in the ventricles."""
    fluid = csf > LEAST_FLUID
    seeds = landmarks.seeds & fluid
    pools, count = ndimage.label(fluid & landmarks.possible | seeds)
    seeded = np.bincount(pools[seeds], minlength=count + 1) > 0
    unknown = seeded[pools] & ~seeds
    chance = seeds.astype(np.float32)
    if unknown.any():
        chance[unknown] = _chances(np.where(fluid, csf, 0), unknown, seeds, spacing_mm)
    chance = np.where(fluid, chance, neighbour_maximum(chance))
    return np.clip(0.5 + (chance - 0.5) / BLEND, 0, 1)


def _chances(
    csf: np.ndarray, unknown: np.ndarray, seeds: np.ndarray, spacing_mm: np.ndarray
) -> np.ndarray:
    """For each unknown voxel, the chance that a walk meets a seed before leaving the unknown."""
    fluid, seeded = np.pad(csf, 1), np.pad(seeds, 1).ravel()
    sites = np.flatnonzero(np.pad(unknown, 1))
    numbers = np.full(fluid.size, -1, np.int32)
    numbers[sites] = own = np.arange(len(sites))
    diagonal, pull = np.full(len(sites), LEAK), np.zeros(len(sites))
    links = []
    for stride, size_mm in zip(np.array(fluid.strides) // fluid.itemsize, spacing_mm, strict=True):
        for other in (sites - stride, sites + stride):
            weight = np.minimum(fluid.flat[sites], fluid.flat[other]) ** WALL_POWER / size_mm**2
            diagonal += weight
            pull += weight * seeded[other]
            linked = numbers[other] >= 0
            links.append((weight[linked], own[linked], numbers[other][linked]))
    weights, rows, columns = map(np.concatenate, zip(*links, strict=True))
    laplacian = sparse.diags(diagonal) - sparse.csr_matrix(
        (weights, (rows, columns)), [len(own)] * 2
    )
    return _solved(laplacian.tocsr(), pull)


def _solved(matrix: sparse.csr_matrix, right: np.ndarray) -> np.ndarray:
    """Conjugate gradients. scipy's sums its products by BLAS, and so differs with the threads."""
    scale = 1 / matrix.diagonal()
    solution, residual, direction = np.zeros_like(right), right.copy(), np.zeros_like(right)
    previous = 1.0
    for _ in range(MOST_ITERATIONS):
        step = scale * residual
        if np.abs(step).max() < TOLERANCE:
            break
        size = (residual * step).sum()
        direction, previous = step + size / previous * direction, size
        pushed = matrix @ direction
        length = size / (direction * pushed).sum()
        solution += length * direction
        residual -= length * pushed
    return solution
