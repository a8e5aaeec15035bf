"""How well two aligned scans agree, in the respects that make a change trustworthy."""

from dataclasses import dataclass

import numpy as np

from MSAtrophyLib.change.boundary.levelling import Levelling
from MSAtrophyLib.change.boundary.matching import Matched
from MSAtrophyLib.change.halfway.overlap import Overlap
from QEntropyCommon.imaging.morphology import blurred, dilated, eroded
from QEntropyCommon.tissues import CENTRAL_CSF, GM, WM

# Folds show on a grid of this size, as what this many passes of blur remove.
FOLD_MM, FOLD_PASSES = 2.0, 4
# In voxels of that grid. Any two brains agree at their outer edge and round the ventricles.
FOLD_INSET = 3


def fold_likeness(overlap: Overlap, spacing_mm: float) -> float:
    """The correlation of the cortex's folds, which no two people share."""
    every = (slice(None, None, max(round(FOLD_MM / spacing_mm), 1)),) * 3
    region = eroded((overlap.cavity & overlap.trusted)[every], FOLD_INSET)
    region &= dilated(overlap.either(GM)[every], 1)
    region &= ~dilated(overlap.either(CENTRAL_CSF)[every], FOLD_INSET)
    coarse = (blurred(scan[every]) for scan in overlap.scans)
    first, second = ((one - blurred(one, FOLD_PASSES))[region] for one in coarse)
    return float(np.corrcoef(first, second)[0, 1]) if region.sum() > 1 else 1.0


@dataclass(frozen=True)
class Agreement:
    """Intensities are shares of the step from CSF to grey matter."""

    noise: float
    """The standard deviation of the scans' smoothed difference in white matter."""
    misfit: float
    """What that difference has beyond its noise, at the brain's edge."""
    blur_gap_mm2: float
    contrast_gap: float

    @classmethod
    def of(
        cls,
        matched: Matched,
        levelling: Levelling | None,
        levels: tuple[float, float],
        overlap: Overlap,
    ) -> "Agreement":
        csf, gm = levels
        squares = np.square(blurred(matched.scans[1] - matched.scans[0]) / np.float32(gm - csf))
        white = eroded((overlap.labels[0] == WM) & (overlap.labels[1] == WM), 1)
        edge = abs(matched.smooth - (csf + gm) / 2) < (gm - csf) / 4
        noise, at_edge = (
            float(squares[part].mean()) if (part := region & overlap.interior).any() else 0.0
            for region in (white, edge)
        )
        misfit = max(at_edge - noise, 0) ** 0.5
        blur_mm2, gaps = matched.blur_mm2, matched.level_gaps
        if levelling is not None:
            blur_mm2, gaps = blur_mm2 + levelling.blur_mm2, gaps + levelling.gaps
        contrast_gap = float(np.hypot(*gaps)) / (gm - csf)
        return cls(noise**0.5, misfit, float(abs(blur_mm2).max()), contrast_gap)
