"""From two heads to a halfway space, and to what the scanner changed."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.change.halfway.alignment import Lighting, Smoothed, warped_fit
from MSAtrophyLib.change.halfway.blanks import OVERLAY, blanked
from MSAtrophyLib.change.halfway.common_grid import common_grid
from MSAtrophyLib.change.halfway.head import Head
from MSAtrophyLib.change.halfway.points import points_of
from MSAtrophyLib.change.halfway.scanner import Scanner, scanner_of
from MSAtrophyLib.change.halfway.space import Halfway, Warp
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import apply_matrix, index_to_world, matrix_of, view
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import Progress
from QEntropyCommon.system.parallel import in_parallel, side_by_side
from TsallisRegistrationLib.pipeline import register

NOTHING_IN_COMMON = (
    "The baseline and follow-up scans show almost no brain in common; "
    "give two scans of the whole of one head."
)
# The first, rigid alignment needs no finer voxels.
RIGID_MM = 3.0
# A scanner's gradients err by cubic terms, and no term moves a brain by much more than this.
WARP_DEGREE, WARP_MM = 3, 0.1
LIGHTING = Lighting(gain_degree=2)


@dataclass(frozen=True)
class Pairing:
    brain: Halfway
    """The affine alignment of the brains, whose determinant holds both atrophy and scale."""
    warp: Warp
    """What is left between the brains after that."""
    grid: sitk.Image
    blanked: sitk.Image
    """A mask of what was overwritten or overlaid in either scan."""
    likeness: float
    scanner: Scanner | None
    registration_warnings: tuple[Notice, ...]

    @property
    def stretch(self) -> float:
        """The relative change in volume that aligning took out, less the scanner's part of it."""
        return self.brain.log_volume_ratio - (self.scanner.log_volume_ratio if self.scanner else 0)

    @property
    def strain(self) -> np.ndarray:
        """The same along each axis. With a skull, the uneven part is taken as the scanner's."""
        return np.eye(3) * self.stretch / 3 if self.scanner else self.brain.stretch

    @property
    def is_overlaid(self) -> bool:
        return bool((view(self.blanked) == OVERLAY).any())

    @property
    def unevenness(self) -> float:
        """How much more the most stretched axis is stretched than the least."""
        return float(np.ptp(np.linalg.eigvalsh(self.brain.stretch)))


def pair(
    heads: tuple[Head, Head], *, use_skull: bool, progress: Progress, for_lesions: bool = False
) -> Pairing:
    """Lesions need a fine grid even in thick slices, and their changes are gross by nature."""
    # A stripped scan can be compared with a whole head only within the cranium.
    masked = heads[0].stripped != heads[1].stripped

    def coarse(head: Head) -> sitk.Image:
        steps = np.maximum(RIGID_MM / head.box.spacing_mm[::-1] + 0.2, 1).astype(int)
        values = head.values * (head.labels > 0) if masked else head.values
        return sitk.BinShrink(head.box.placed(values), steps.tolist())

    shrunk = in_parallel(coarse, heads)
    rigid, prepared = side_by_side(
        lambda: register(*shrunk, progress=progress.quiet()),
        lambda: in_parallel(
            lambda head: (points_of(head), Smoothed(head.values, head.seen, head.box.matrix)), heads
        ),
    )
    (first, _), (second, _) = prepared
    smoothed = prepared[0][1], prepared[1][1]
    start = Halfway.of(matrix_of(rigid.transform), np.array([first.middle, second.middle]))

    def pooled(*points: np.ndarray) -> np.ndarray:
        return np.concatenate(list(map(apply_matrix, map(np.linalg.inv, start.to_scans), points)))

    progress.step(0.4, "Aligning the brains")
    brain_points = pooled(first.brain, second.brain)
    found, lost = side_by_side(
        lambda: warped_fit(
            smoothed,
            start,
            brain_points,
            degree=WARP_DEGREE,
            lighting=LIGHTING,
            expected_mm=WARP_MM,
        ),
        lambda: blanked(heads, shrunk, start, brain_points, overlays=not for_lesions),
    )
    if found is None:
        raise InputError(NOTHING_IN_COMMON)
    (brain, warp), scanner = found, None
    if use_skull and not any(head.stripped for head in heads):
        progress.step(0.7, "Taking the scanner's scale from the skull")
        skull_points = pooled(first.skull, second.skull)
        index = apply_matrix(np.linalg.inv(index_to_world(lost)), skull_points).T[::-1]
        skull_points = skull_points[ndimage.map_coordinates(view(lost), index, order=0) == 0]
        scanner = scanner_of(smoothed, brain.halfway, warp, brain_points, skull_points)
    grid = common_grid(heads, brain.halfway, brain_points, finest=for_lesions)
    return Pairing(brain.halfway, warp, grid, lost, brain.likeness, scanner, rigid.warnings)
