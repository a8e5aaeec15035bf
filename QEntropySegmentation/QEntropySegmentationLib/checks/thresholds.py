"""An entropy threshold that has fallen inside a tissue."""

from collections.abc import Iterator

import numpy as np

from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.classified import Classified

# A threshold nearer to a tissue than this share of the gap to the next one cuts through it.
LEAST_CLEARANCE = 0.1


def misplaced(found: Classified) -> Iterator[Notice]:
    dark, bright = found.levels[:-1], found.levels[1:]
    clearance = np.minimum(found.thresholds - dark, bright - found.thresholds)
    if (clearance < LEAST_CLEARANCE * (bright - dark)).any():
        yield Notice(
            "threshold_misplaced",
            "An entropy threshold cuts through a tissue's peak, so the volumes are wrong; try "
            "another q, or the default method.",
        )
