"""The structures on the scan's own grid: the anatomy shares out the tissue that the scan shows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import Slices, bounding_box
from QEntropyCommon.system.parallel import in_parallel
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import (
    BRAIN,
    CEREBELLUM,
    FREESURFER_NUMBERS,
    NUCLEI,
    VENTRICLES,
    Part,
)
from QEntropySegmentationLib.anatomy.tissues import ramp

# A part is looked for where it has this share.
FAINTEST_SHARE = 0.01
# Tissue where the anatomy expects less brain than this is partly plexus or vessel, and a nucleus
# gets only its own share of it.
LEAST_BRAIN = 0.7
# Between these shares of cortex, what looks grey passes from a blurred edge or a lesion to cortex.
CORTEX_SHARES = (0.02, 0.1)
# A voxel of fluid is a ventricle's from this share on.
LEAST_FLUID = 0.4
CEREBRUM = (Part.CORTEX, Part.WHITE_MATTER)
SINGLE_PARTS = (*NUCLEI, Part.VENTRAL_DIENCEPHALON, Part.BRAINSTEM)
GROUPS = (CEREBRUM, CEREBELLUM, *((part,) for part in (*SINGLE_PARTS, *VENTRICLES)))
# A slab's working arrays stay in the processor's cache.
SLICES_AT_ONCE = 16


@dataclass(frozen=True)
class Regions:
    numbers: np.ndarray
    """FreeSurfer's, on the measurement's box."""
    ml_by_number: Mapping[int, float]
    """Sums of fractions, which differ a little from counts of `numbers`."""


def regions_of(
    anatomy: Anatomy, shares: Mapping[str, np.ndarray], is_brain: np.ndarray, box: Box
) -> Regions:
    """`shares` are the tissues' fractions. A lesion counts for the structure that it lies in."""
    reaches = {
        parts: anatomy.grid.cropped(bounding_box(anatomy.share(parts) > FAINTEST_SHARE, 1))
        for parts in GROUPS
    }
    numbers, (depth, *across) = np.zeros(is_brain.shape, np.uint8), is_brain.shape

    def fill(start: int) -> Mapping[int, float]:
        at = (slice(start, min(start + SLICES_AT_ONCE, depth)), *(slice(0, n) for n in across))
        slab = {key: share[at] for key, share in shares.items()}
        numbers[at], voxels = _shared_out(
            anatomy, reaches, slab, is_brain[at], box.grid.cropped(at)
        )
        return voxels

    ml_by_number: dict[int, float] = {}
    for voxels in in_parallel(fill, range(0, depth, SLICES_AT_ONCE)):
        for number, count in voxels.items():
            ml_by_number[number] = ml_by_number.get(number, 0) + count * box.voxel_ml
    return Regions(numbers, ml_by_number)


def _shared_out(
    anatomy: Anatomy,
    reaches: Mapping[tuple[Part, ...], Grid],
    shares: Mapping[str, np.ndarray],
    is_brain: np.ndarray,
    slab: Grid,
) -> tuple[np.ndarray, dict[int, float]]:
    """A slab's numbers, and each one's volume in voxels."""
    solid = shares["gm"] + shares["wm"] + shares["lesion"]
    brain, right = anatomy.share(BRAIN, slab), regrid(anatomy.rightness, anatomy.grid, slab) > 0

    def claims(parts: tuple[Part, ...]) -> list[tuple[Part, Slices, np.ndarray]]:
        at = slab.covering(reaches[parts])
        if not solid[at].size:
            return []
        grid = slab.cropped(at)
        share = anatomy.share(parts, grid)
        if parts[0] in VENTRICLES:
            fluid = shares["central_csf"][at] + shares["peripheral_csf"][at]
            fluids = anatomy.share((*VENTRICLES, Part.OUTER_CSF, Part.OUTSIDE), grid)
            return [(parts[0], at, fluid * share / np.maximum(fluids, 1 - LEAST_BRAIN))]
        if len(parts) == 1:
            return [(parts[0], at, solid[at] * share / np.maximum(brain[at], LEAST_BRAIN))]
        cortex = anatomy.share(parts[:1], grid)
        grey = shares["gm"][at] * ramp(cortex, CORTEX_SHARES)
        share = share / np.maximum(brain[at], FAINTEST_SHARE)
        return [(parts[0], at, share * grey), (parts[1], at, share * (solid[at] - grey))]

    numbers, best, volumes = np.zeros(solid.shape, np.uint8), np.zeros_like(solid), {}
    for found in map(claims, GROUPS):
        # Grey and white matter together must outbid a nucleus.
        total = sum(fraction for *_, fraction in found)
        for index, (part, at, fraction) in enumerate(found):
            sides = FREESURFER_NUMBERS[part]
            whole = fraction.sum(dtype=np.float64)
            on_right = (fraction * right[at]).sum(dtype=np.float64) if len(sides) == 2 else whole
            volumes[sides[0]] = float(whole - on_right)
            volumes[sides[-1]] = float(on_right)
            wins = ~is_brain[at] & (fraction > LEAST_FLUID) if part in VENTRICLES else is_brain[at]
            wins = wins & (total > best[at]) & (2 * fraction >= total)
            np.copyto(
                numbers[at], sides[0] + (sides[-1] - sides[0]) * right[at].view("u1"), where=wins
            )
            if index == len(found) - 1:
                np.maximum(best[at], total * (numbers[at] > 0), out=best[at])
    return numbers, volumes


def edited_regions(original: Regions, numbers: np.ndarray, voxel_ml: float) -> Regions:
    """Each volume changes by the voxels that it gained or lost, so only an edit changes it."""
    before, after = (np.bincount(one.ravel(), minlength=256) for one in (original.numbers, numbers))
    volumes = {}
    for number in {*original.ml_by_number, *np.flatnonzero(after).tolist()} - {0}:
        # What the fractions add to the count goes with the voxels, if those are erased.
        kept = min(after[number] / before[number], 1) if before[number] else 1
        surplus_ml = original.ml_by_number.get(number, 0) - before[number] * voxel_ml
        volumes[number] = float(after[number] * voxel_ml + kept * surplus_ml)
    return Regions(numbers, volumes)
