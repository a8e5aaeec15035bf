"""Reasons to doubt a segmentation."""

from collections.abc import Iterator, Mapping

import numpy as np

from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import CSF, GM, WM
from QEntropySegmentationLib.classified import Classified
from QEntropySegmentationLib.morphology import eroded
from QEntropySegmentationLib.prepared import Prepared
from QEntropySegmentationLib.result import Segmentation
from QEntropySegmentationLib.volume import regrid_mask

# Above this, most of the cortex is partial volume, and volumes depend on how the head lay.
THICKEST_SLICE_MM = 2.5
# Below this difference between GM and WM, in noise deviations, one voxel in 15 is misread.
LEAST_CONTRAST_TO_NOISE = 3.0
# Below this difference, as a share of WM, the shading that remains decides between them.
LEAST_CONTRAST = 0.19
# More brain on the edge of the scan than the brain stem's cross-section, with a margin.
LARGEST_CUT_MM2 = 800
# The outer layer of the cranium is mostly CSF and cortex; under it lies mostly white matter.
OUTER_LAYER_MM, LAYER_GRID_MM = 10, 2
# In a T1 the brightest class fills at least this much more of the inside than of that layer.
LEAST_WHITE_EXCESS = 0.03
# And at least this share of the tissue inside; in a T2 that class is the ventricles.
LEAST_WHITE_INSIDE = 0.3
# In a T1, CSF has less than this share of the signal of white matter.
BRIGHTEST_CSF = 0.65
# A threshold nearer to a tissue than this share of the gap to the next one cuts through it.
LEAST_CLEARANCE = 0.1
# Wide enough for children, for the very old, and for scans scaled to a template.
PLAUSIBLE = {
    "intracranial volume": (800, 2400, "mL"),
    "BPF": (55, 96, "%"),
    "grey matter's share of the brain": (33, 72, "%"),
}


def doubts(
    result: Segmentation, scan: Prepared, found: Classified, *, own_mask: bool
) -> tuple[Notice, ...]:
    return (
        *_weighting(found),
        *_coverage(scan, found, result.stripped),
        *_quality(found, float(scan.grid.spacing_mm.max())),
        *_misplaced(found),
        *implausible(result.volumes_ml),
        *_stripping(result.stripped, own_mask),
    )


def _weighting(found: Classified) -> Iterator[Notice]:
    grid = found.part.grid
    coarse = grid.isotropic(LAYER_GRID_MM)
    mask, white = (regrid_mask(part, grid, coarse) for part in (found.mask, found.labels == WM))
    tissue = regrid_mask(found.labels > CSF, grid, coarse)
    inner = eroded(mask, OUTER_LAYER_MM // LAYER_GRID_MM)
    inside, outside = (
        white[part].sum() / tissue[part].sum().clip(1) for part in (inner, mask & ~inner)
    )
    csf, _, wm = found.levels
    expected = max(outside + LEAST_WHITE_EXCESS, LEAST_WHITE_INSIDE)
    if (inner.any() and inside < expected) or csf > BRIGHTEST_CSF * wm:
        yield Notice(
            "not_t1_weighted",
            "The scan does not look T1-weighted (dark CSF, and white matter brighter than the "
            "cortex), so the tissues may be wrong; check that this is the T1.",
        )


def _coverage(scan: Prepared, found: Classified, stripped: bool) -> Iterator[Notice]:
    """Padding hides the true edge of a scan, so the edge of the unpadded scan is what counts."""
    sides = (("bottom", "top"), ("front", "back"), ("right", "left"))
    spacing, cut = scan.grid.spacing_mm, []
    for axis, (names, part) in enumerate(zip(sides, found.part.box, strict=True)):
        reaches = (part.start == 0, part.stop == scan.grid.shape[axis])
        for name, index, at_edge in zip(names, (0, -1), reaches, strict=True):
            voxels = np.count_nonzero(found.labels.take(index, axis) >= GM)
            # A stripped scan ends with the brain, of which a thicker last slice holds more.
            limit = LARGEST_CUT_MM2 * (max(1, spacing[axis]) if stripped else 1)
            if at_edge and voxels * spacing.prod() / spacing[axis] > limit:
                cut.append(name)
    if cut:
        yield Notice(
            "brain_cut_off",
            f"The field of view cuts the brain at the {' and '.join(cut)}, so the volumes are too "
            "small; use a scan that covers the whole brain.",
        )


def _quality(found: Classified, thickness_mm: float) -> Iterator[Notice]:
    contrast = found.levels[2] - found.levels[1]
    noisy = contrast < LEAST_CONTRAST_TO_NOISE * found.part.noise
    if noisy or contrast < LEAST_CONTRAST * found.levels[2]:
        amount = (
            f"{contrast / found.part.noise:.1f} times the noise"
            if noisy
            else f"{100 * contrast / found.levels[2]:.0f} %"
        )
        yield Notice(
            "low_contrast",
            f"Grey and white matter differ by only {amount}, so their separate volumes are "
            "uncertain; rely on the brain volume.",
        )
    if thickness_mm > THICKEST_SLICE_MM:
        yield Notice(
            "thick_slices",
            f"Slices are {thickness_mm:.1f} mm apart, too thick for atrophy work; use a 3D T1 "
            f"with voxels of {THICKEST_SLICE_MM:g} mm or less.",
        )


def _misplaced(found: Classified) -> Iterator[Notice]:
    dark, bright = found.levels[:-1], found.levels[1:]
    clearance = np.minimum(found.thresholds - dark, bright - found.thresholds)
    if (clearance < LEAST_CLEARANCE * (bright - dark)).any():
        yield Notice(
            "threshold_misplaced",
            "An entropy threshold cuts through a tissue's peak, so the volumes are wrong; try "
            "another q, or the default method.",
        )


def implausible(volumes_ml: Mapping[str, float]) -> Iterator[Notice]:
    """One notice that lists the figures outside the range of human heads, if there are any."""
    brain, cranium = volumes_ml["brain"], volumes_ml["intracranial"]
    figures = (cranium, 100 * brain / cranium, 100 * volumes_ml["gm"] / max(brain, 1e-9))
    odd = [
        f"{name} is {value:.0f} {unit} (usually {low} to {high})"
        for (name, (low, high, unit)), value in zip(PLAUSIBLE.items(), figures, strict=True)
        if not low <= value <= high
    ]
    if odd:
        yield Notice(
            "implausible_volumes",
            f"The volumes are implausible: {'; '.join(odd)}; check the outlines and voxel size.",
        )


def _stripping(stripped: bool, own_mask: bool) -> Iterator[Notice]:
    if stripped:
        edge = "your mask" if own_mask else "the stripping"
        yield Notice(
            "skull_stripped",
            f"The scan has no skull, so CSF, intracranial volume and BPF depend on {edge} and "
            "cannot be compared with those of whole heads.",
        )
