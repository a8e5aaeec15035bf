"""The paper's intracranial mask: three classes on the T2, region growing and three erosions."""

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.paper.quantiser import quantise
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import axial, like, regridded, resampled, voxels
from QEntropyCommon.imaging.morphology import blurred, dilated, eroded, filled, largest_parts

EROSIONS = 3
LAYER_MM = 3  # thinner layers leave the eyes and the skull base attached
# The paper's T2 had its fat suppressed. On others, marrow and skin join the brain to the scalp,
# so growth stops at voxels darker than these shares of two references: first the white matter
# (the lower quartile of the head's core), then the cortex, where the RF field is the edge's own.
WHITE_MATTER_FLOOR, CORTEX_FLOOR = 0.85, 0.62
CORE_DEPTH_MM, CORTEX_DEPTH_MM = 30, 10


def intracranial_mask(t2: sitk.Image) -> sitk.Image:
    """A float image on a 1 mm grid: 1 inside the cranium and 0 outside."""
    upright = axial(t2)
    grid = regridded(upright, (1.0, 1.0, 1.0))
    values = voxels(resampled(upright, grid))
    head = quantise(values, np.ones(values.shape, bool), 3) > 1
    smooth = blurred(values)
    core = eroded(filled(dilated(head, LAYER_MM)), CORE_DEPTH_MM)
    if not core.any():
        raise InputError("The T2 shows nothing the size of a head; give a T2 of the whole brain.")
    rough = _grown(head & (smooth > WHITE_MATTER_FLOOR * np.percentile(smooth[core], 25)))
    cortex = np.median(smooth[rough & ~eroded(rough, CORTEX_DEPTH_MM)])
    return like(_grown(head & (smooth > CORTEX_FLOOR * cortex)).astype(np.float32), grid)


def _grown(tissue: np.ndarray) -> np.ndarray:
    """The largest region that survives the erosions, with its eroded layers given back."""
    solid, steps = filled(largest_parts(tissue)), EROSIONS * LAYER_MM
    kept = largest_parts(eroded(solid, steps))
    if not kept.any():
        raise InputError("The T2 shows no brain-sized region; check that it is T2-weighted.")
    # The extra layer restores the corners that an opening rounds off.
    return filled(dilated(kept, steps + LAYER_MM, solid))
