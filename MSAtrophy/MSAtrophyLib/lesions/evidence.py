"""What the lesion network is shown: the FLAIR and the T1 at 1 mm, and the anatomy at 2 mm."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import resampled, voxels
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.imaging.morphology import bounding_box
from QEntropyCommon.imaging.shading import shading_of
from QEntropyCommon.network.unet import SIDE_MULTIPLE
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import BRAIN, GREY, PURE_SHARE, WHITE, Part

VOXEL_MM = 1.0
# Parts that look alike on a FLAIR, and hold lesions alike, share a channel.
CONTEXT = (
    (Part.OUTSIDE,),
    (Part.OUTER_CSF,),
    (Part.LATERAL_VENTRICLE,),
    (Part.THIRD_VENTRICLE, Part.FOURTH_VENTRICLE),
    GREY,
    (Part.WHITE_MATTER,),
    (Part.CAUDATE, Part.HIPPOCAMPUS, Part.AMYGDALA, Part.ACCUMBENS),
    (Part.THALAMUS, Part.PUTAMEN, Part.PALLIDUM),
    (Part.BRAINSTEM, Part.VENTRAL_DIENCEPHALON, Part.CEREBELLAR_WHITE_MATTER),
)
# Signals are clipped at this multiple of white matter's. Their differences from it are small, and
# are enlarged so that the network's first layer need not be.
CEILING, FLAIR_GAIN, T1_GAIN = 2.8, 2.5, 1.5
# What the planar network is shown beside a plane, in voxels of each.
NEAR_PLANES, NEAR_CONTEXTS = (-5, -2, 2, 5), (-2, 0, 2)


@dataclass(frozen=True)
class Evidence:
    """Scans have no shading, white matter at 1, and zero outside the skull."""

    grid: Grid
    flair: np.ndarray
    t1: np.ndarray | None
    context: np.ndarray
    """The share of each group of `CONTEXT`, along a first axis, in voxels twice as large."""

    def share(self, part: Part) -> np.ndarray:
        """The channel of `context` that holds this part."""
        return self.context[next(n for n, parts in enumerate(CONTEXT) if part in parts)]


def evidence_of(
    flair: sitk.Image,
    to_flair: sitk.Transform,
    t1: np.ndarray | None,
    anatomy: Anatomy,
    box: Box,
    *,
    correct_bias: bool = True,
) -> Evidence:
    """`t1` lies on `box`, flat and with white matter at 1. The FLAIR is resampled only once."""
    coarse = _round_the_brain(anatomy)
    grid = coarse.isotropic(VOXEL_MM)
    context = context_on(anatomy, coarse)
    inside = regrid(context[0], coarse, grid) < 0.5
    values = voxels(resampled(flair, box.placed(grid=grid), to_flair))
    values = flattened(values, grid, anatomy, correct_bias=correct_bias)
    values *= inside
    return Evidence(
        grid, values, None if t1 is None else regrid(t1, box.grid, grid) * inside, context
    )


def context_on(anatomy: Anatomy, grid: Grid) -> np.ndarray:
    return np.array([anatomy.share(parts, grid) for parts in CONTEXT])


def flattened(
    flair: np.ndarray, grid: Grid, anatomy: Anatomy, *, correct_bias: bool = True
) -> np.ndarray:
    """A FLAIR on `grid` over the signal that normal white matter would have at each voxel."""
    coarse = regrid(flair, grid, anatomy.grid)
    reached = regrid(flair != 0, grid, anatomy.grid) > PURE_SHARE
    white, grey = (reached & (anatomy.share(parts) > PURE_SHARE) for parts in (WHITE, GREY))
    gain = shading_of(coarse, (white, grey) if correct_bias else (), anatomy.grid.spacing_mm)
    if not white.any() or (level := np.median(coarse[white] / gain[white])) <= 0:
        raise InputError("The FLAIR shows no white matter; check that it is this patient's head.")
    return flair / regrid(gain * level, anatomy.grid, grid)


def network_inputs(
    flair: np.ndarray, t1: np.ndarray | None, context: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The scans and the context with their channels last; its last says if there is a T1."""
    scans = np.zeros((*flair.shape, 2), np.float32)
    scans[..., 0] = FLAIR_GAIN * (flair.clip(0, CEILING) - 1)
    if t1 is not None:
        scans[..., 1] = T1_GAIN * (t1.clip(0, CEILING) - 1)
    has_t1 = np.full(context.shape[1:], t1 is not None, np.float32)
    return scans, np.stack([*context, has_t1], axis=-1)


def planar_inputs(
    scans: np.ndarray, context: np.ndarray, planes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Some planes of the `network_inputs`, each with the FLAIR and the context above and below."""
    flairs = [scans[np.clip(planes + by, 0, len(scans) - 1), ..., :1] for by in NEAR_PLANES]
    parts = [context[np.clip(planes // 2 + by, 0, len(context) - 1)] for by in NEAR_CONTEXTS]
    return np.concatenate([scans[planes], *flairs], -1), np.concatenate(parts, -1)


def _round_the_brain(anatomy: Anatomy) -> Grid:
    """The anatomy's voxels that hold brain, and as many more as the network needs."""
    tight = anatomy.grid.cropped(bounding_box(anatomy.share(BRAIN) > 0.5, 1))
    more = -np.array(tight.shape) % (SIDE_MULTIPLE // 2)
    shape = tuple((tight.shape + more).tolist())
    return Grid(shape, tight.spacing_mm, tight.origin_mm - more // 2 * tight.spacing_mm)
