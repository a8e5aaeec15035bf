"""Smooth random fields, and sampling volumes at scattered points."""

import itertools

import numpy as np
import torch
from torch.nn import functional

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))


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
    """`volume` at the indices `points` [3, k, j, i], linearly; zero beyond it."""
    size = np.array(volume.shape, np.float32)[:, None, None, None]
    places = torch.from_numpy(np.moveaxis((2 * points / (size - 1) - 1)[::-1], 0, -1).copy())
    source = torch.from_numpy(volume.astype(np.float32))[None, None]
    return functional.grid_sample(source, places[None].float(), align_corners=True)[0, 0].numpy()


def eight_around(volume: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The 2 × 2 × 2 voxels round each point, along a new first axis; zero beyond the volume."""
    shape, strides = np.array(volume.shape), np.array(volume.strides) // volume.itemsize
    low = np.floor(points).astype(np.int32)
    within = ((low >= 0) & (low < shape[:, None, None, None] - 1)).all(axis=0)
    first = (low[0] * strides[0] + low[1] * strides[1] + low[2]) * within
    return np.stack([volume.ravel().take(first + step) for step in _CORNERS @ strides]) * within


def marked(members: np.ndarray, materials: np.ndarray) -> np.ndarray:
    """`members[materials]` for a table of booleans; bytes do it several times as fast."""
    found = materials.tobytes().translate(members.tobytes().ljust(256, b"\0"))
    return np.frombuffer(found, bool).reshape(materials.shape)


def share_of(members: np.ndarray, materials: np.ndarray) -> np.ndarray:
    """The share of the eight `materials` of each voxel that the table `members` marks."""
    return marked(members, materials).view(np.uint8).sum(axis=0, dtype=np.uint8) / np.float32(8)
