"""Places that are surely in the ventricles, and places that surely are not.

Positions are those of `head_frame`: mm up, back and sideways from the middle of a standard
cranial cavity. Between these places the image alone decides.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.box import bounds
from MSAtrophyLib.visit.head_frame import head_frame
from QEntropySegmentationLib.morphology import largest_parts, neighbour_maximum

COARSE_MM = 3.0  # the grid on which the head's axes are found
ROOF_GAP_MM = 2.4  # room for a voxel of partial volume, but not for the cortex over a sulcus
ROOF_MM = 5.0  # thicker than the fornix and the white matter inside a gyrus
ROOF_SHARE = 0.25  # a slit-like ventricle's roof breaks into pieces; keep those this large
# The fornices roof a cistern too: a wedge about the midline that widens backwards from this tip.
VELUM_TIP_MM, VELUM_SLOPE = -18.0, 0.45
FAR = np.inf
# Boxes, as limits of (up, back, sideways).
REACH = ((-42, 42), (-64, 72), (0, 48))  # holds even very large ventricles
ROOF = ((-8, 36), (-55, 40), (3, 36))
UNDER_THE_GENU = ((-FAR, 0), (-FAR, -20), (0, 8))  # where white matter roofs the fissure
THIRD_VENTRICLE = ((-15, -5), (-18, -2), (0, 2))
BRAINSTEM = ((-FAR, 0), (-35, 35), (0, 12))
CISTERNS = {
    "quadrigeminal": ((-FAR, 2), (12, 40), (0, 13)),
    "behind the splenium": ((-FAR, FAR), (8, FAR), (0, 2.5)),
    "ambient": ((-FAR, -13), (-12, FAR), (8, 19)),
    "basal, and the fourth ventricle": ((-FAR, -25), (-FAR, FAR), (0, 17)),
    "aqueduct": ((-FAR, -19), (0, FAR), (0, 8)),
    "lamina terminalis": ((-FAR, -18), (-FAR, -33), (0, 30)),
    "longitudinal fissure": ((33, FAR), (-FAR, FAR), (0, 4)),
    "sylvian": ((-14, FAR), (-FAR, -5), (36, FAR)),
}


@dataclass(frozen=True)
class Landmarks:
    seeds: np.ndarray
    """CSF directly under the corpus callosum, and in the middle of the third ventricle."""
    possible: np.ndarray
    """Voxels that a ventricle can reach."""
    brainstem: np.ndarray
    """Roughly the brainstem and the walls of the third ventricle."""


def find_landmarks(
    csf: np.ndarray, white: np.ndarray, inside: np.ndarray, spacing_mm: np.ndarray
) -> Landmarks:
    """From masks of the CSF, of white matter with its lesions, and of the cranial cavity."""
    steps = np.maximum(np.round(COARSE_MM / spacing_mm), 1).astype(int)
    every = tuple(slice(None, None, step) for step in steps)
    picture = ndimage.uniform_filter(inside.astype(np.float32) + white - csf, steps | 1)[every]
    frame = head_frame(picture, inside[every], spacing_mm * steps)

    sites = np.nonzero(inside)
    places = frame.positions(sites, spacing_mm).astype(np.float32)

    def region(box: tuple[tuple[float, float], ...]) -> np.ndarray:
        chosen = np.ones(places.shape[1], bool)
        for along, (low, high) in zip((*places[:2], abs(places[2])), box, strict=True):
            chosen &= (along >= low) & (along <= high)
        return chosen

    def mask(chosen: np.ndarray) -> np.ndarray:
        whole = np.zeros_like(inside)
        whole[sites] = chosen
        return whole

    reach = region(REACH)
    possible = reach & ~np.any([region(box) for box in CISTERNS.values()], axis=0)
    seeds = csf & mask(region(THIRD_VENTRICLE))
    roofed, allowed = csf & _under(white, spacing_mm[0]), possible & region(ROOF)
    allowed &= ~region(UNDER_THE_GENU)
    allowed &= abs(places[2]) > VELUM_SLOPE * (places[1] - VELUM_TIP_MM)
    for side in (places[2] < 0, places[2] > 0):
        half = roofed & mask(allowed & side)
        box = bounds(half, 1)
        seeds[box] |= half[box] & largest_parts(neighbour_maximum(half[box], 2), ROOF_SHARE)
    # A cistern is open to the brain's surface; fluid that white matter shuts in is not one.
    surface = largest_parts(mask(~possible) & ~white)
    return Landmarks(seeds, mask(reach) & ~surface, mask(region(BRAINSTEM)))


def _under(white: np.ndarray, slice_mm: float) -> np.ndarray:
    """Voxels with a run of white matter that starts just above them."""
    run = white.copy()
    for shift in range(1, round(ROOF_MM / slice_mm)):
        run[:-shift] &= white[shift:]
    under = np.zeros_like(white)
    for shift in range(1, max(round(ROOF_GAP_MM / slice_mm), 1) + 1):
        under[:-shift] |= run[shift:]
    return under
