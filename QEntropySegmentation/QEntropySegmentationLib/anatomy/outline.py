"""The network's answer for one scan, which everything that needs anatomy asks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy import ndimage

from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import bounding_box, dilated, filled, largest_parts
from QEntropyCommon.network import unet
from QEntropySegmentationLib.anatomy import network
from QEntropySegmentationLib.anatomy.glance import glanced
from QEntropySegmentationLib.anatomy.parts import (
    FREESURFER_NUMBERS,
    RIGHT_CHANNEL,
    UNUSUAL_CHANNEL,
    Part,
)
from QEntropySegmentationLib.anatomy.views import View, mean_outputs

# Shares farther than this many voxels from the one large cavity are the network's strays.
STRAY_VOXELS = 3
# The cerebellum ends where its cross-section falls to this.
CEREBELLUM_END_MM2 = 200
SHELTERED_SHARE = 0.9
LANDMARKS = (Part.THALAMUS, Part.PUTAMEN, Part.BRAINSTEM, Part.CEREBELLAR_CORTEX)
# What a dark lesion passes for, and what it lies in.
HOSTS = {
    **dict.fromkeys((Part.CORTEX, Part.OUTER_CSF, Part.LATERAL_VENTRICLE), Part.WHITE_MATTER),
    Part.CEREBELLAR_CORTEX: Part.CEREBELLAR_WHITE_MATTER,
}
# An unusual place is at least a ball 2 cm across.
SMALLEST_PLACE_ML = 5.0
# A part of fewer voxels than about this was not really found.
FEW_VOXELS = 30
VIEWS = (View((-1, -1, -1), 1), View((1, 1, 1), -1))


@dataclass(frozen=True)
class Anatomy:
    """Arrays on `grid`, which has the network's voxels and the axes of the scan's `Box`."""

    grid: Grid
    shares: np.ndarray
    """[part, k, j, i]: the share of each voxel that is expected to be that part."""
    rightness: np.ndarray
    """The log odds that a voxel of a paired part is on the patient's right."""
    unusual: np.ndarray
    """The cavities, masses and voids that no ordinary head has. Whatever treats them apart and
    the warning that names them read this one mask."""
    turned: bool = False
    """Whether the head was recognised only with other axes than its header's."""

    def share(self, parts: Iterable[Part], grid: Grid | None = None) -> np.ndarray:
        """The parts' summed share of each voxel, interpolated onto `grid` if one is given."""
        at = self.grid.needed_for(grid or self.grid)
        total = reduce(np.add, (self.shares[part][at] for part in parts))
        return total if grid is None else regrid(total, self.grid.cropped(at), grid)

    @property
    def cavity_ml(self) -> float:
        return float(self.cavity.sum(dtype=np.float64)) * network.VOXEL_MM**3 / 1000

    @cached_property
    def cavity(self) -> np.ndarray:
        """The share of each voxel that lies inside the skull."""
        return 1 - self.shares[Part.OUTSIDE]

    @cached_property
    def certainty(self) -> float:
        """From 0 to 1: how sure the network is of the deep parts, which no other shape mimics."""
        return float(np.mean([certainty_of(self.shares[part]) for part in LANDMARKS]))

    def hosting(self, lesion: np.ndarray, grid: Grid) -> "Anatomy":
        """With white matter wherever `lesion`, a share on `grid`, was taken for anything else."""
        if not lesion.any():
            return self
        shares, taken = self.shares.copy(), regrid(lesion, grid, self.grid)
        sites = np.nonzero(taken)
        for part, host in HOSTS.items():
            moved = taken[sites] * shares[part][sites]
            shares[part][sites] -= moved
            shares[host][sites] += moved
        unusual = large_places(self.unusual & ~dilated(taken > 0.5, 1))
        return replace(self, shares=shares, unusual=unusual)

    def sheltered(self, grid: Grid) -> np.ndarray:
        """The voxels of `grid` that hold no bone or dura."""
        return regrid(self.cavity, self.grid, grid) > SHELTERED_SHARE

    def numbers(self, grid: Grid) -> np.ndarray:
        """The likeliest part at each voxel of `grid`, in FreeSurfer's numbers, by side."""
        right = regrid(self.rightness, self.grid, grid) > 0
        best, found = self.share([Part.OUTSIDE], grid), np.zeros(grid.shape, np.uint8)
        for part, numbers in FREESURFER_NUMBERS.items():
            share = self.share([part], grid)
            better = share > best
            found[better] = np.where(right[better], numbers[-1], numbers[0])
            best = np.maximum(best, share)
        return found


def large_places(mask: np.ndarray) -> np.ndarray:
    if not mask.any():
        return mask
    numbers, _ = ndimage.label(mask)
    sizes_ml = np.bincount(numbers.ravel()) * network.VOXEL_MM**3 / 1000
    return np.asarray(mask & (sizes_ml >= SMALLEST_PLACE_ML)[numbers])


def certainty_of(share: np.ndarray) -> float:
    """The Dice to expect between the outline and one that is drawn at random from its shares."""
    return float(
        np.square(share).sum(dtype=np.float64) / (share.sum(dtype=np.float64) + FEW_VOXELS)
    )


def padded_for_network(values: np.ndarray, grid: Grid) -> tuple[np.ndarray, Grid]:
    """A scan as the network takes it, with at least one empty voxel all round, and its grid."""
    coarse = grid.isotropic(network.VOXEL_MM)
    more = 2 + -(np.array(coarse.shape) + 2) % unet.SIDE_MULTIPLE
    scan = network.normalised(regrid(values, grid, coarse))
    scan = np.pad(scan, np.transpose([more // 2, more - more // 2]))
    return scan, Grid(
        scan.shape, coarse.spacing_mm, coarse.origin_mm - more // 2 * network.VOXEL_MM
    )


def outlined(scan: np.ndarray, grid: Grid, contrast: str, views: Sequence[View] = VIEWS) -> Anatomy:
    """The anatomy of a scan from `padded_for_network`; all is outside if it shows no head."""
    scan, near = glanced(scan, contrast)
    box = bounding_box(near)
    outputs = mean_outputs(scan, box, network.weights_for(contrast), views, near[box])
    shares = outputs[:RIGHT_CHANNEL]
    cavity = largest_parts(shares[Part.OUTSIDE] < 0.5)
    stray = ~dilated(filled(cavity), STRAY_VOXELS)
    shares *= ~stray
    shares[Part.OUTSIDE][stray] = 1
    _end_at_foramen_magnum(shares)
    unusual = large_places((outputs[UNUSUAL_CHANNEL] > 0) & (shares[Part.OUTSIDE] < 0.5))
    return Anatomy(grid.cropped(box), shares, outputs[RIGHT_CHANNEL], unusual)


def _end_at_foramen_magnum(shares: np.ndarray) -> None:
    """No edge parts the cranium's CSF from the spine's, so it ends where the cerebellum does."""
    areas_mm2 = shares[Part.CEREBELLAR_CORTEX].sum(axis=(1, 2)) * network.VOXEL_MM**2
    if areas_mm2.max() > CEREBELLUM_END_MM2:
        slices = np.arange(len(areas_mm2))
        end = np.interp(CEREBELLUM_END_MM2, np.maximum.accumulate(areas_mm2), slices)
        spinal = np.clip(0.5 + (end - slices) / 2, 0, 1).astype(np.float32)[:, None, None]
        for fluid in (Part.OUTER_CSF, Part.FOURTH_VENTRICLE):
            shares[Part.OUTSIDE] += spinal * shares[fluid]
            shares[fluid] *= 1 - spinal
