"""What a segmentation returns."""

from collections.abc import Mapping
from dataclasses import dataclass

import SimpleITK as sitk

from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.thresholds import EntropyThreshold, Histogram

TISSUE_KEYS = ("csf", "gm", "wm")


@dataclass(frozen=True)
class Segmentation:
    """Images lie on the T1's grid, and intensities are those of `corrected`."""

    labels: sitk.Image
    """uint8: 0 outside the cranium, 1 CSF, 2 GM, 3 WM."""
    mask: sitk.Image
    """uint8: 1 inside the cranium."""
    corrected: sitk.Image
    """float32: the whole T1 divided by its bias field, not denoised."""
    classified: sitk.Image
    """float32: the denoised and corrected intensities inside the mask; 0 outside it."""
    fractions: Mapping[str, sitk.Image]
    """float32 by `TISSUE_KEYS`; they sum to 1 inside the mask and are 0 outside it."""
    volumes_ml: Mapping[str, float]
    """csf, gm, wm, brain and intracranial: sums of the fractions."""
    stripped: bool
    """Whether the scan came without its skull."""
    tissue_means: Mapping[str, float]
    """The intensity of each tissue, by `TISSUE_KEYS`."""
    noise: float
    """The standard deviation of the scan's noise."""
    histogram: Histogram
    """Of `classified`, inside the mask."""
    entropy_thresholds: tuple[EntropyThreshold, EntropyThreshold]
    """The q-entropy cuts of `histogram`, CSF | GM and GM | WM, with their entropy curves."""
    thresholds: tuple[float, float]
    """Where the labels change: the q-entropy cuts (paper), or their refinement (default)."""
    warnings: tuple[Notice, ...] = ()

    @property
    def bpf_percent(self) -> float:
        """Brain parenchymal fraction, 100·(GM + WM) / (CSF + GM + WM)."""
        return 100 * self.volumes_ml["brain"] / self.volumes_ml["intracranial"]
