"""The one table of what the network tells apart."""

from enum import IntEnum


class Part(IntEnum):
    """A part's value is its channel in the network's output."""

    OUTSIDE = 0
    OUTER_CSF = 1
    LATERAL_VENTRICLE = 2
    THIRD_VENTRICLE = 3
    FOURTH_VENTRICLE = 4
    CORTEX = 5
    WHITE_MATTER = 6
    THALAMUS = 7
    CAUDATE = 8
    PUTAMEN = 9
    PALLIDUM = 10
    HIPPOCAMPUS = 11
    AMYGDALA = 12
    ACCUMBENS = 13
    VENTRAL_DIENCEPHALON = 14
    CEREBELLAR_CORTEX = 15
    CEREBELLAR_WHITE_MATTER = 16
    BRAINSTEM = 17


# Two log odds follow the parts: that a voxel is on the patient's right, and that it is unusual.
RIGHT_CHANNEL, UNUSUAL_CHANNEL, OUTPUTS = range(len(Part), len(Part) + 3)

# FreeSurfer's numbers: left then right, or a single one for a part in the midline.
FREESURFER_NUMBERS = {
    Part.OUTER_CSF: (24,),
    Part.LATERAL_VENTRICLE: (4, 43),
    Part.THIRD_VENTRICLE: (14,),
    Part.FOURTH_VENTRICLE: (15,),
    Part.CORTEX: (3, 42),
    Part.WHITE_MATTER: (2, 41),
    Part.THALAMUS: (10, 49),
    Part.CAUDATE: (11, 50),
    Part.PUTAMEN: (12, 51),
    Part.PALLIDUM: (13, 52),
    Part.HIPPOCAMPUS: (17, 53),
    Part.AMYGDALA: (18, 54),
    Part.ACCUMBENS: (26, 58),
    Part.VENTRAL_DIENCEPHALON: (28, 60),
    Part.CEREBELLAR_CORTEX: (8, 47),
    Part.CEREBELLAR_WHITE_MATTER: (7, 46),
    Part.BRAINSTEM: (16,),
}

PAIRED = tuple(part for part, numbers in FREESURFER_NUMBERS.items() if len(numbers) == 2)
BRAIN = tuple(part for part in Part if part >= Part.CORTEX)
CENTRAL_VENTRICLES = (Part.LATERAL_VENTRICLE, Part.THIRD_VENTRICLE)
VENTRICLES = (*CENTRAL_VENTRICLES, Part.FOURTH_VENTRICLE)
NUCLEI = tuple(part for part in Part if Part.THALAMUS <= part <= Part.ACCUMBENS)
CEREBELLUM = (Part.CEREBELLAR_CORTEX, Part.CEREBELLAR_WHITE_MATTER)
WHITE = (Part.WHITE_MATTER, Part.CEREBELLAR_WHITE_MATTER)
GREY = (Part.CORTEX, Part.CEREBELLAR_CORTEX)
# A voxel with this share of one tissue shows that tissue's signal.
PURE_SHARE = 0.75
