"""Gadolinium, which shows first in the choroid plexus and the veins of the ventricles."""

from collections.abc import Iterator

import numpy as np

from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import bounding_box
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.anatomy.parts import Part
from QEntropySegmentationLib.classified import Classified

# Arteries can be bright without it, but nothing in a ventricle outshines white matter by this.
BRIGHTER_THAN_WHITE, NOISE_SD = 0.1, 2.0
VENTRICLE_SHARE = 0.3
# Enhanced scans show two to three times this much, and plain ones half of it at most.
LARGEST_ML = 0.07


def contrast_agent(found: Classified) -> Iterator[Notice]:
    head, white = found.head, found.levels[2]
    share = head.anatomy.share([Part.LATERAL_VENTRICLE])
    near = bounding_box(share > VENTRICLE_SHARE, 1)
    part = head.box.grid.covering(head.anatomy.grid.cropped(near))
    if not found.values[part].size:
        return
    ventricles = regrid(share, head.anatomy.grid, head.box.grid.cropped(part)) > VENTRICLE_SHARE
    limit = white + max(BRIGHTER_THAN_WHITE * white, NOISE_SD * head.noise)
    if np.count_nonzero(found.values[part][ventricles] > limit) * head.box.voxel_ml > LARGEST_ML:
        yield Notice(
            "contrast_agent",
            "The scan seems to follow a contrast agent, whose bright vessels and membranes pass "
            "for brain; use the T1 from before it, and never compare one kind with the other.",
        )
