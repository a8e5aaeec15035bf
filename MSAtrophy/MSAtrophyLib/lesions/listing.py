"""The list of lesions, each with its volume, position, place and black hole."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.lesions.detection import TOUCHING
from MSAtrophyLib.visit.lesions.places import TOUCHING_MM, place_of
from QEntropyCommon.geometry import apply_matrix
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.morphology import neighbour_maximum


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


def listed(
    lesion: np.ndarray,
    share: np.ndarray,
    box: Box,
    regions: np.ndarray | None,
    dark: np.ndarray | None,
) -> tuple[Lesion, ...]:
    """Largest first. Each takes the shares in the voxels round it, so they add up to the load."""
    numbers, count = ndimage.label(lesion, TOUCHING)
    sites = np.nonzero(share)
    owners, weights = neighbour_maximum(numbers, 2)[sites], share[sites].astype(np.float64)

    def summed(values: np.ndarray | float) -> np.ndarray:
        return np.bincount(owners, weights * values, count + 1)

    sizes, moments = summed(1), np.array([summed(along) for along in sites[::-1]])
    holes = None if dark is None else summed((dark & lesion)[sites])
    margins, found = np.ceil(TOUCHING_MM / box.spacing_mm).astype(int), []
    for number, tight in enumerate(ndimage.find_objects(numbers), 1):
        if sizes[number] > 0:
            near = tuple(
                slice(max(side.start - more, 0), side.stop + more)
                for side, more in zip(tight, margins, strict=True)
            )
            left, back, up = apply_matrix(box.matrix, moments[:, number] / sizes[number]).tolist()
            own = numbers[near] == number
            found.append(
                Lesion(
                    float(sizes[number]) * box.voxel_ml,
                    (-left, -back, up),
                    None if regions is None else place_of(own, regions[near], box.spacing_mm),
                    None if holes is None else float(holes[number]) * box.voxel_ml,
                )
            )
    return tuple(sorted(found, key=lambda one: -one.volume_ml))
