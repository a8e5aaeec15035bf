"""Smooth random fields, and sampling volumes at scattered points."""

import itertools

import numpy as np
import torch
from scipy.spatial.transform import Rotation
from torch.nn import functional


def enlarged(lattice: np.ndarray, side: int) -> np.ndarray:
    """A cubic lattice [..., n, n, n] interpolated to `side` points along each axis."""
    count = lattice.shape[-1]
    at = np.linspace(0, count - 1, side)
    matrix = np.maximum(1 - np.abs(at - np.arange(count)[:, None]), 0).astype(np.float32)
    result = lattice.astype(np.float32)
    for _ in range(3):
        result = np.tensordot(result, matrix, (-3, 0))
    return result


def smooth_noise(rng: np.random.Generator, knots: int, side: int) -> np.ndarray:
    """Unit normal values at `knots` points along each axis, interpolated between them."""
    return enlarged(rng.standard_normal((knots,) * 3, np.float32), side)


def interpolated(volume: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`volume` [..., k, j, i] at the indices `points` [3, k, j, i], linearly; zero beyond it."""
    shape, flat = np.array(volume.shape[-3:]), points.reshape(3, -1)
    low = np.clip(flat.min(axis=1), 0, shape - 2).astype(int)
    high = np.clip(flat.max(axis=1) + 2, low + 2, shape).astype(int)
    k, j, i = map(slice, low, high)
    part = volume[..., k, j, i].astype(np.float32)
    places = [(points[n] - int(low[n])) * (2 / int(high[n] - low[n] - 1)) - 1 for n in (2, 1, 0)]
    source = torch.from_numpy(part.reshape(1, -1, *part.shape[-3:]))
    grid = torch.from_numpy(np.stack(places, axis=-1, dtype=np.float32))[None]
    found = functional.grid_sample(source, grid, align_corners=True).numpy()
    return found.reshape(*volume.shape[:-3], *points.shape[1:])


def around(volume: np.ndarray, points: np.ndarray, width: int) -> np.ndarray:
    """The cube of `width` voxels round each point, along a new first axis; zero beyond it."""
    shape, strides = np.array(volume.shape), np.array(volume.strides) // volume.itemsize
    low = np.floor(points + (1 - width / 2)).astype(np.int32)
    within = ((low >= 0) & (low < shape[:, None, None, None] - width + 1)).all(axis=0)
    first = (low[0] * strides[0] + low[1] * strides[1] + low[2]) * within
    steps = np.array(list(itertools.product(range(width), repeat=3))) @ strides
    return np.stack([volume.ravel().take(first + step) for step in steps]) * within


def looked_up(table: np.ndarray, materials: np.ndarray) -> np.ndarray:
    """`table[materials]` for a table of booleans or bytes, several times as fast."""
    found = materials.tobytes().translate(table.tobytes().ljust(256, b"\0"))
    return np.frombuffer(found, table.dtype).reshape(materials.shape)


def share_of(marks: np.ndarray) -> np.ndarray:
    """The share of true values along the first axis."""
    return marks.view(np.uint8).sum(axis=0, dtype=np.uint8) / np.float32(len(marks))


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def blob(
    rng: np.random.Generator, side: int, centre: np.ndarray, radius: float, roughness: float
) -> np.ndarray:
    """Each voxel's share of a lumpy ellipsoid. `centre` and `radius` are in voxels."""
    radii = radius * np.exp(rng.normal(0, 0.22, 3))
    reach = int(radii.max() * (1 + 1.5 * roughness)) + 2
    ends = np.clip(np.round(centre) + np.array([[-reach], [reach + 1]]), 0, side).astype(int)
    box, share = tuple(map(slice, *ends)), np.zeros((side,) * 3, np.float32)
    if share[box].size:
        offsets = np.mgrid[box].astype(np.float32) - centre.astype(np.float32)[:, None, None, None]
        matrix = (Rotation.random(random_state=rng).as_matrix() / radii[:, None]).astype(np.float32)
        distance = np.sqrt(np.square(np.tensordot(matrix, offsets, 1)).sum(axis=0))
        lumps = smooth_noise(rng, int(rng.integers(5, 9)), max(distance.shape))
        lumps = lumps[tuple(map(slice, distance.shape))]
        share[box] = np.clip(0.5 + radius * (1 + roughness * lumps - distance), 0, 1)
    return share


def drawn_voxels(rng: np.random.Generator, odds: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """The indices of `count` voxels, each drawn in proportion to its odds."""
    totals = np.cumsum(odds, dtype=np.float64)
    chosen = np.searchsorted(totals, (np.arange(count) + rng.random(count)) * totals[-1] / count)
    return np.unravel_index(chosen.clip(max=len(totals) - 1), odds.shape)
