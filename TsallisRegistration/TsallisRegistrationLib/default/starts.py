"""Poses to start from. Each carries the sampled scan's points to the other scan's."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import scipy

from TsallisRegistrationLib.images.scan import Scan
from TsallisRegistrationLib.transforms.rigid import HEAD_RADIUS_MM, about, motion, shift

# A climb on the coarse level finds the peak from about 25° and 25 mm away.
NEAR_TURN_DEGREES = 25.0
FAR_TURN_DEGREES = 45.0
SLIDE_MM = 20.0
# Four slides each way reach the vertex and the skull base.
SLIDES = 4


def _centred(own: Scan, other: Scan, turn: np.ndarray) -> np.ndarray:
    return shift(other.centre_mm - own.centre_mm) @ about(turn, own.centre_mm)


def _turn(axis: np.ndarray, degrees: float) -> np.ndarray:
    """About a unit axis. Importing scipy's rotations would slow every command."""
    step_mm = axis * 2 * HEAD_RADIUS_MM * np.tan(np.radians(degrees) / 2)
    return motion(np.append(np.zeros(3), step_mm))[:3, :3]


def _near(own: Scan, other: Scan) -> list[np.ndarray]:
    """The heads' centres together: unturned, and turned both ways around each axis."""
    axes = np.array([np.zeros(3), *(sense * axis for axis in np.eye(3) for sense in (1, -1))])
    return [_centred(own, other, _turn(axis, NEAR_TURN_DEGREES)) for axis in axes]


def _far(own: Scan, other: Scan) -> list[np.ndarray]:
    """For scans that show different parts of the head, or whose headers are wrong.

    A slab's centre is not the head's, so it slides along its thinnest direction, also tilted.
    Then come wider turns, and the 24 ways in which a header can mislabel the axes.
    """
    thinnest = np.linalg.eigh(np.cov(own.head_mm, bias=True))[1][:, 0]
    slides = [shift(thinnest * SLIDE_MM * step) for step in range(-SLIDES, SLIDES + 1) if step]
    slid = [start @ slide for start in _near(own, other) for slide in slides]
    axes = np.array([axis for axis in product((-1.0, 0.0, 1.0), repeat=3) if any(axis)])
    wide = [_turn(axis / np.linalg.norm(axis), FAR_TURN_DEGREES) for axis in axes]
    relabelled = scipy.spatial.transform.Rotation.create_group("O").as_matrix()
    return slid + [_centred(own, other, turn) for turn in (*wide, *relabelled)]


def batches(own: Scan, other: Scan, initial: np.ndarray | None) -> Iterator[list[np.ndarray]]:
    """Ever less likely starts. The first are the given pose or the headers', and nodding."""
    near = _near(own, other)
    yield [np.eye(4) if initial is None else initial, *near[:3]]
    yield near[3:]
    yield _far(own, other)
