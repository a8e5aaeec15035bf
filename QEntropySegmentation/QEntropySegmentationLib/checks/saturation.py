"""Intensities that were capped inside the brain."""

from collections.abc import Iterator

from QEntropyCommon.imaging.levels import sampling
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import GM
from QEntropySegmentationLib.classified import Classified

# The brightest thousandth of the range holds a few voxels in any scan, and this many if capped.
TOP_OF_RANGE, LARGEST_SHARE = 0.999, 0.02


def saturation(found: Classified) -> Iterator[Notice]:
    every = sampling(found.head.box.spacing_mm)
    brain = found.head.values[every][found.labels[every] >= GM]
    if brain.size and (share := (brain >= TOP_OF_RANGE * brain.max()).mean()) > LARGEST_SHARE:
        yield Notice(
            "saturated",
            f"{share:.0%} of the brain is at the scan's highest value, so grey and white matter "
            "are misjudged; export the scan again with its full range of intensities.",
        )
