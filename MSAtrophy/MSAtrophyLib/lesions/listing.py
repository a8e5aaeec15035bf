"""The list of lesions, each with its volume, position, place, black hole and confidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MSAtrophyLib.lesions.places import TOUCHING_MM, place_of
from QEntropyCommon.geometry import apply_matrix
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.morphology import TOUCHING, neighbour_maximum, widened


@dataclass(frozen=True)
class Lesion:
    """One connected lesion (voxels that share a face, an edge or a corner)."""

    volume_ml: float
    centre_ras_mm: tuple[float, float, float]
    """Its centroid in Slicer's coordinates: right, anterior, superior."""
    place: str | None = None
    """periventricular, juxtacortical, infratentorial or deep; None without the structures."""
    black_hole_ml: float | None = None
    """The part that is darker than the cortex on the T1; None if the T1 is not at hand."""
    confidence: float | None = None
    """The chance that an expert would mark it; None if the network did not find it."""
    point_ras_mm: tuple[float, float, float] | None = None
    """Its voxel nearest to the centroid, which a curved lesion does not hold."""


def listed(
    lesion: np.ndarray,
    share: np.ndarray,
    box: Box,
    regions: np.ndarray | None,
    dark: np.ndarray | None,
    confidence: np.ndarray | None,
) -> tuple[Lesion, ...]:
    """Largest first. Each takes the shares in the voxels round it, so they add up to the load."""
    if not lesion.any():
        return ()
    numbers, _ = ndimage.label(lesion, TOUCHING)
    margins, found = np.maximum(np.ceil(TOUCHING_MM / box.spacing_mm).astype(int), 2), []
    for number, tight in enumerate(ndimage.find_objects(numbers), 1):
        near = widened(tight, margins, numbers.shape)
        own = numbers[near] == number
        weights = share[near].astype(np.float64) * (neighbour_maximum(numbers[near], 2) == number)
        if (size := weights.sum()) > 0:
            centre = np.add(ndimage.center_of_mass(weights), [side.start for side in near])
            sites = np.argwhere(own) + np.array([side.start for side in near])
            inside = sites[np.square((sites - centre) * box.spacing_mm).sum(axis=1).argmin()]
            percent = 0 if confidence is None else int(abs(confidence[near][own]).max())
            found.append(
                Lesion(
                    float(size) * box.voxel_ml,
                    _in_ras(centre, box),
                    None if regions is None else place_of(own, regions[near], box.spacing_mm),
                    None if dark is None else float(weights[dark[near] & own].sum()) * box.voxel_ml,
                    percent / 100 or None,
                    _in_ras(inside, box),
                )
            )
    return tuple(sorted(found, key=lambda one: -one.volume_ml))


def _in_ras(index: np.ndarray, box: Box) -> tuple[float, float, float]:
    left, back, up = apply_matrix(box.matrix, index[::-1]).tolist()
    return -left, -back, up


def site_of(lesion: Lesion, box: Box) -> tuple[int, ...]:
    """The index of a voxel of the lesion."""
    point = np.multiply(lesion.point_ras_mm or lesion.centre_ras_mm, (-1, -1, 1))
    return tuple(np.rint(apply_matrix(np.linalg.inv(box.matrix), point)[::-1]).astype(int).tolist())


def numbered(mask: np.ndarray, lesions: Sequence[Lesion], box: Box) -> np.ndarray:
    """Each voxel's lesion's place in the list, from 1."""
    parts, count = ndimage.label(mask, TOUCHING)
    numbers = np.zeros(count + 1, np.uint16)
    for number, lesion in enumerate(lesions, 1):
        site = site_of(lesion, box)
        # A reader may have drawn one beyond the box.
        if all(0 <= at < end for at, end in zip(site, mask.shape, strict=True)):
            numbers[parts[site]] = number
    numbers[0] = 0
    return np.asarray(numbers[parts])
