"""The paper's extraction: an active contour (Kass, Witkin and Terzopoulos) on each axial slice."""

import numpy as np
from scipy import ndimage

NODE_MM = 1.5
# The weights of stretching and bending in the contour's energy, per node.
TENSION, RIGIDITY = 0.02, 0.3
# The contour moves this far in a step at most, too little to jump over a layer of CSF.
STEP_MM, STEPS = 0.25, 24
# The scale of the gradient, and so about how far an edge's pull reaches.
EDGE_SIGMA_MM = 0.8
# A part of a slice smaller than this has no contour.
SMALLEST_AREA_MM2 = 60
# A step along the pixels' borders, and the pixels ahead on its right and left, for each heading.
_HEADINGS = (
    ((0, 1), (0, 0), (-1, 0)),
    ((1, 0), (0, -1), (0, 0)),
    ((0, -1), (-1, -1), (0, -1)),
    ((-1, 0), (-1, 0), (-1, -1)),
)


def snake_mask(values: np.ndarray, start: np.ndarray, spacing_mm: np.ndarray) -> np.ndarray:
    """The inside of contours that begin round `start` and settle where `values` fall outwards.

    `values` run from 0 to 1. Each semi-implicit step solves, by Fourier transform,
    (1 − tension·D² + rigidity·D⁴) new = old + step·force, where the force climbs the gradient's
    size along the contour's normal.
    """
    found = np.zeros_like(start)
    for plane, begun, inside in zip(values, start, found, strict=True):
        smooth = ndimage.gaussian_filter(plane, EDGE_SIGMA_MM / spacing_mm[1:])
        parts, count = ndimage.label(begun)
        for part in (parts == number for number in range(1, count + 1)):
            if part.sum() * spacing_mm[1:].prod() >= SMALLEST_AREA_MM2:
                nodes = _settled(_evenly(_border(part) * spacing_mm[1:]), smooth, spacing_mm[1:])
                inside |= _enclosed(nodes / spacing_mm[1:], plane.shape)
    return found


def _border(part: np.ndarray) -> np.ndarray:
    """The corners (row, column) along the outside of one connected part, clockwise."""
    padded = np.pad(part, 1)
    row, column = first = divmod(int(padded.argmax()), padded.shape[1])
    corners, heading = [], 0
    while True:
        corners.append((row, column))
        (down, across), right, left = _HEADINGS[heading]
        row, column = row + down, column + across
        if (row, column) == first:
            return np.array(corners) - 1.5
        if not padded[row + right[0], column + right[1]]:
            heading = (heading + 1) % 4
        elif padded[row + left[0], column + left[1]]:
            heading = (heading - 1) % 4


def _evenly(points: np.ndarray) -> np.ndarray:
    """Nodes at equal steps along a closed path, without its staircase."""
    points = ndimage.gaussian_filter1d(points, 1, axis=0, mode="wrap")
    closed = np.vstack([points, points[:1]])
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1)))
    at = np.linspace(0, lengths[-1], round(lengths[-1] / NODE_MM), endpoint=False)
    return np.column_stack([np.interp(at, lengths, along) for along in closed.T])


def _settled(nodes: np.ndarray, plane: np.ndarray, pixel_mm: np.ndarray) -> np.ndarray:
    second_difference = 2 - 2 * np.cos(2 * np.pi * np.fft.rfftfreq(len(nodes)))
    stiffness = (1 + TENSION * second_difference + RIGIDITY * second_difference**2)[:, None]
    reach = max(EDGE_SIGMA_MM, pixel_mm.max())
    for _ in range(STEPS):
        along = np.roll(nodes, -1, axis=0) - np.roll(nodes, 1, axis=0)
        outward = along[:, ::-1] * (-1, 1) / np.linalg.norm(along, axis=1, keepdims=True).clip(1e-9)
        probes = (nodes + reach * np.array([-1, 0, 1])[:, None, None] * outward) / pixel_mm
        within, here, beyond = ndimage.map_coordinates(plane, probes.transpose(2, 0, 1), order=1)
        # The fall ahead less the fall behind; an edge that brightens outwards does not pull.
        force = np.maximum(here - beyond, 0) - np.maximum(within - here, 0)
        moved = nodes + STEP_MM * np.clip(4 * force, -1, 1)[:, None] * outward
        nodes = np.fft.irfft(np.fft.rfft(moved, axis=0) / stiffness, len(nodes), axis=0)
    return nodes


def _enclosed(nodes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The pixels about whose centres the polygon winds."""
    ahead = np.roll(nodes, -1, axis=0)
    below, below_ahead = (ends[:, :1] < np.arange(shape[0]) for ends in (nodes, ahead))
    sides, rows = np.nonzero(below != below_ahead)
    first, step = nodes[sides], (ahead - nodes)[sides]
    columns = np.ceil(first[:, 1] + (rows - first[:, 0]) / step[:, 0] * step[:, 1])
    turns = np.zeros((shape[0], shape[1] + 1), int)
    np.add.at(turns, (rows, columns.clip(0, shape[1]).astype(int)), np.where(step[:, 0] < 0, 1, -1))
    return np.cumsum(turns, axis=1)[:, :-1] > 0
