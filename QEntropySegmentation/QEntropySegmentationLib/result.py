"""What a segmentation returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.imaging.boxes import Box, BoxImages, reduced
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.anatomy.closer import looked_closer
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.checks.quality import Quality
from QEntropySegmentationLib.classified import Classified
from QEntropySegmentationLib.prepared import Prepared
from QEntropySegmentationLib.thresholds import EntropyThreshold, Histogram

TISSUE_KEYS = ("csf", "gm", "wm")


@dataclass(frozen=True)
class Segmentation:
    """Images lie on the T1's grid, and intensities are those of `corrected`."""

    labels: sitk.Image
    """uint8: 0 outside the cranium, 1 CSF, 2 GM, 3 WM."""
    fractions: BoxImages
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
    quality: Quality
    scan: Prepared = field(repr=False)
    found: Classified = field(repr=False)
    """With `scan`, the arrays on which the other modules build; not part of the public surface."""
    warnings: tuple[Notice, ...] = ()
    unusual: sitk.Image | None = field(default=None, repr=False)
    """The places that `unusual_anatomy` speaks of, in voxels of 2 mm; the largest is 1."""

    @property
    def box(self) -> Box:
        return self.found.head.box

    @property
    def anatomy(self) -> Anatomy:
        return self.found.head.anatomy

    @cached_property
    def flat(self) -> np.ndarray:
        """The box's part of the T1, without shading and with white matter at 1."""
        return self.found.head.values / (self.found.gain * np.float32(self.tissue_means["wm"]))

    def closer_anatomy(self, lesion: np.ndarray) -> Anatomy:
        """With lesions as white matter, and the deep parts outlined more steadily."""
        return looked_closer(self.anatomy, self.flat, lesion, self.box.grid).hosting(
            lesion, self.box.grid
        )

    @cached_property
    def mask(self) -> sitk.Image:
        """uint8: 1 inside the cranium."""
        return self.box.put(self.found.mask)

    @cached_property
    def corrected(self) -> sitk.Image:
        """float32: the whole T1 divided by its bias field, not denoised."""
        return self.box.divided(self.scan.original, self.found.gain, self.scan.air)

    @cached_property
    def working_corrected(self) -> sitk.Image:
        """The same, but on the working grid if the T1 is finer than that."""
        if not self.box.is_reduced:
            return self.corrected
        working = reduced(self.scan.original)
        return self.box.on_working_grid().divided(working, self.found.gain, self.scan.air)

    @cached_property
    def classified(self) -> sitk.Image:
        """float32: the denoised and corrected intensities inside the mask; 0 outside it."""
        return self.box.put(self.found.values * self.found.mask)

    @property
    def bpf_percent(self) -> float:
        """Brain parenchymal fraction, 100·(GM + WM) / (CSF + GM + WM)."""
        return 100 * self.volumes_ml["brain"] / self.volumes_ml["intracranial"]
