"""An anatomy that the network is unsure of, or found only under other axes."""

from collections.abc import Iterator

from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.anatomy.outline import Anatomy

# Whole T1s, thick-sliced ones included, score above this; other contrasts and ruins score below.
LEAST_CERTAINTY = 0.62


def doubtful_outline(anatomy: Anatomy) -> Iterator[Notice]:
    if anatomy.turned:
        yield Notice(
            "axes_disagree",
            "The head does not lie as the file's header says. It was outlined as it lies, but left "
            "and right, and perhaps the voxel sizes, may be exchanged; convert the scan again.",
        )
    if (certainty := anatomy.certainty) < LEAST_CERTAINTY:
        yield Notice(
            "uncertain_outline",
            f"The anatomy was hard to recognise (certainty {certainty:.2f}), so the outlines may "
            "be wrong; check the picture, and give your own mask or leave the scan out.",
        )
