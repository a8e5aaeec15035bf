"""Figures by which a study can rank its scans, and the warnings for the poorest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from QEntropyCommon.imaging.levels import sampling
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.classified import Classified

# Above this, most of the cortex is partial volume, and volumes depend on how the head lay.
THICKEST_SLICE_MM = 2.5
# Below this difference between GM and WM, in noise deviations, one voxel in 15 is misread.
LEAST_CONTRAST_TO_NOISE = 3.0
# Below this difference, as a share of WM, the shading that remains decides between them.
LEAST_CONTRAST = 0.19
# Noise under this share of the contrast is taken as that, so that the ratio stays finite.
LEAST_NOISE = 1e-3
# Narrow sulci never show their full depth, so only the steepest edges show the scan's own blur.
STEEP_PERCENTILE = 90


@dataclass(frozen=True)
class Quality:
    """Higher is better in each."""

    contrast_to_noise: float
    """White matter's signal less grey matter's, over the noise's standard deviation."""
    sharpness_per_mm: float
    """The share of the step from CSF to white matter that the brain's edge climbs in 1 mm."""
    outline_certainty: float
    """From 0 to 1: the Dice that the network expects of its own deep structures."""


def quality_of(found: Classified) -> Quality:
    _, gm, wm = found.levels.tolist()
    noise = max(found.head.noise, LEAST_NOISE * abs(wm - gm), 1e-30)
    return Quality((wm - gm) / noise, _sharpness(found), found.head.anatomy.certainty)


def _sharpness(found: Classified) -> float:
    csf, gm, wm = found.levels.tolist()
    spacing_mm, values = found.head.box.spacing_mm, found.values
    inner = tuple(slice(1, -1, part.step) for part in sampling(spacing_mm))
    midway = found.mask[inner] & (abs(values[inner] - (csf + gm) / 2) < (gm - csf) / 3)
    steps = np.array([part.step for part in inner])
    sites = (1 + np.argwhere(midway) * steps).T
    if not (sites.size and wm > csf):
        return 0.0
    slopes = [
        (values[tuple(sites + along)] - values[tuple(sites - along)]) / (2 * size_mm)
        for along, size_mm in zip(np.eye(3, dtype=int)[:, :, None], spacing_mm, strict=True)
    ]
    return float(np.percentile(np.linalg.norm(slopes, axis=0), STEEP_PERCENTILE)) / (wm - csf)


def poor_quality(found: Classified, quality: Quality) -> Iterator[Notice]:
    _, gm, wm = found.levels
    noisy = quality.contrast_to_noise < LEAST_CONTRAST_TO_NOISE
    if noisy or wm - gm < LEAST_CONTRAST * wm:
        amount = (
            f"{quality.contrast_to_noise:.1f} times the noise"
            if noisy
            else f"{100 * (wm - gm) / wm:.0f} %"
        )
        yield Notice(
            "low_contrast",
            f"Grey and white matter differ by only {amount}, so their separate volumes are "
            "uncertain; rely on the brain volume.",
        )
    if (thickness_mm := found.head.box.spacing_mm.max()) > THICKEST_SLICE_MM:
        yield Notice(
            "thick_slices",
            f"Slices are {thickness_mm:.1f} mm apart, too thick for atrophy work; use a 3D T1 "
            f"with voxels of {THICKEST_SLICE_MM:g} mm or less.",
        )
