"""What a voxel of a training head is made of: one of the network's parts, or one of these."""

from enum import IntEnum

import numpy as np

from QEntropySegmentationLib.anatomy.parts import Part

# Added to a material on the patient's right.
RIGHT = 64


class Material(IntEnum):
    OUTER_RIM = len(Part)
    """The outermost millimetre of CSF, which may be drawn as dura instead."""
    INNER_RIM = 19
    CSF_ON_CORTEX = 20
    CORTEX_ON_CSF = 21
    PLEXUS = 22
    LESION = 23
    DURA = 24
    BONE = 25
    DIPLOE = 26
    SPONGY_BONE = 27
    FAT = 28
    MUSCLE = 29
    SKIN = 30
    EYE = 31
    MUCOSA = 32
    ARTERY = 33
    VEIN = 34
    SPINAL_CORD = 35
    SPINAL_CSF = 36


USUAL_PARTS = {
    Material.OUTER_RIM: Part.OUTER_CSF,
    Material.INNER_RIM: Part.OUTER_CSF,
    Material.CSF_ON_CORTEX: Part.OUTER_CSF,
    Material.CORTEX_ON_CSF: Part.CORTEX,
    Material.PLEXUS: Part.LATERAL_VENTRICLE,
    Material.LESION: Part.WHITE_MATTER,
}
PART_OF = np.zeros(RIGHT, np.uint8)
PART_OF[: len(Part)] = list(Part)
PART_OF[list(USUAL_PARTS)] = list(USUAL_PARTS.values())
PART_OF = np.tile(PART_OF, 2)
