"""What either method hands to the pipeline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from QEntropySegmentationLib.extraction import Part
from QEntropySegmentationLib.thresholds import EntropyThreshold, Histogram


@dataclass(frozen=True)
class Classified:
    """Arrays that cover `part`."""

    part: Part
    mask: np.ndarray
    gain: np.ndarray
    values: np.ndarray
    """Denoised, and divided by the gain."""
    fractions: np.ndarray
    """CSF, GM and WM along the first axis; they mean nothing outside the mask."""
    levels: np.ndarray
    histogram: Histogram
    entropy_thresholds: tuple[EntropyThreshold, EntropyThreshold]
    thresholds: tuple[float, float]

    @cached_property
    def labels(self) -> np.ndarray:
        """The tissue of largest fraction, as bytes; 0 outside the mask."""
        csf, gm, wm = self.fractions
        return self.mask * (1 + (csf < np.maximum(gm, wm)) * (1 + (wm > gm).view(np.uint8)))
