"""What either method starts from, and what it hands back to the pipeline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from QEntropyCommon.imaging.boxes import Box
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.thresholds import EntropyThreshold, Histogram


@dataclass(frozen=True)
class Head:
    """Arrays on the box that holds the cranium."""

    box: Box
    values: np.ndarray
    noise: float
    anatomy: Anatomy
    mask: np.ndarray
    """The cavity: the anatomy's, until a method refines it, unless it `is_final`."""
    is_final: bool
    """Whether the mask is the user's or a stripped scan's own."""
    is_users: bool


@dataclass(frozen=True)
class Classified:
    """Arrays on the head's box."""

    head: Head
    mask: np.ndarray
    gain: np.ndarray
    values: np.ndarray
    """Denoised, and divided by the gain."""
    fractions: np.ndarray
    """CSF, GM and WM along the first axis; 0 outside the mask."""
    levels: np.ndarray
    histogram: Histogram
    entropy_thresholds: tuple[EntropyThreshold, EntropyThreshold]
    thresholds: tuple[float, float]

    @cached_property
    def labels(self) -> np.ndarray:
        """The tissue of largest fraction, as bytes; 0 outside the mask."""
        csf, gm, wm = self.fractions
        return self.mask * (1 + (csf < np.maximum(gm, wm)) * (1 + (wm > gm).view(np.uint8)))
