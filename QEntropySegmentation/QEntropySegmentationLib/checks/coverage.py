"""Brain that is missing from the scan or from the user's mask, and a missing skull."""

from collections.abc import Iterator

import numpy as np

from QEntropyCommon.imaging.grids import Grid, nearest, regrid
from QEntropyCommon.imaging.morphology import dilated, eroded
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import GM, WM
from QEntropySegmentationLib.anatomy.parts import BRAIN, Part
from QEntropySegmentationLib.classified import Head
from QEntropySegmentationLib.prepared import Prepared

# A cut of this area takes about a quarter of a percent off a whole head's brain. Stripping lays
# bare the cortex everywhere, so there only bare white matter is a cut.
LARGEST_CUT_MM2, LARGEST_WHITE_CUT_MM2 = 1500, 400
SIDES = (("bottom", "top"), ("front", "back"), ("right", "left"))
# A side is named if it has this share of the largest side's cut.
NAMED_SHARE = 0.5
# Of the brain; masks that hug the cortex shave about half as much.
LARGEST_MISSED_SHARE = 0.03
SURE_SHARE = 0.8


def cut_off(scan: Prepared, head: Head, labels: np.ndarray, stripped: bool) -> Iterator[Notice]:
    areas_mm2 = cut_areas_mm2(scan, head, labels, stripped)
    largest = max(areas_mm2.values())
    if largest > (LARGEST_WHITE_CUT_MM2 if stripped else LARGEST_CUT_MM2):
        least = NAMED_SHARE * largest
        sides = " and ".join(name for name, area in areas_mm2.items() if area >= least)
        yield Notice(
            "brain_cut_off",
            f"The field of view, defacing or stripping cuts the brain at the {sides}, so the "
            "volumes are too small; use a scan that keeps the whole brain.",
        )


def cut_areas_mm2(
    scan: Prepared, head: Head, labels: np.ndarray, stripped: bool
) -> dict[str, float]:
    """Where the brain borders on blank space or on the scan's edge, by the side that it faces."""
    grid = head.anatomy.grid
    seen = _on_anatomy(scan.signal, scan.box.grid, grid)
    # Bone and CSF that were stored as zero are thin; what was blanked is not.
    blank = dilated(eroded(np.pad(~seen, 3, constant_values=True), 2), 2)
    labels = _on_anatomy(labels, head.box.grid, grid)
    deep = dilated(head.anatomy.share([Part.WHITE_MATTER]) > SURE_SHARE, 1)
    brain = np.pad((labels == WM) & deep if stripped else labels >= GM, 3) & ~blank
    areas = {}
    for axis, names in enumerate(SIDES):
        tissue, nothing = np.moveaxis(brain, axis, 0), np.moveaxis(blank, axis, 0)
        faces = (tissue[1:] & nothing[:-1], tissue[:-1] & nothing[1:])
        for name, facing in zip(names, faces, strict=True):
            areas[name] = float(facing.sum() * grid.spacing_mm[0] ** 2)
    return areas


def _on_anatomy(values: np.ndarray, source: Grid, grid: Grid) -> np.ndarray:
    """By the nearest voxel, and zero beyond the source."""
    result, part = np.zeros(grid.shape, values.dtype), grid.covering(source)
    result[part] = nearest(values, source, grid.cropped(part))
    return result


def mask_misses_brain(scan: Prepared, head: Head) -> Iterator[Notice]:
    if not head.is_users:
        return
    anatomy, mask = head.anatomy, np.zeros(scan.values.shape, bool)
    mask[head.box.within(scan.box)] = head.mask
    brain = anatomy.share(BRAIN) > SURE_SHARE
    missed = (1 - regrid(mask, scan.box.grid, anatomy.grid)[brain]).sum() / max(brain.sum(), 1)
    if missed > LARGEST_MISSED_SHARE:
        yield Notice(
            "mask_misses_brain",
            f"Your mask leaves out about {missed:.0%} of the brain, so the volumes are too small; "
            "check that it is this scan's, or leave it out.",
        )


def stripping(stripped: bool, own_mask: bool) -> Iterator[Notice]:
    if stripped:
        edge = "your mask" if own_mask else "the stripping"
        yield Notice(
            "skull_stripped",
            f"The scan has no skull, so CSF, intracranial volume, BPF and normalised volumes "
            f"depend on {edge}; they cannot be trusted or compared with those of whole heads.",
        )
