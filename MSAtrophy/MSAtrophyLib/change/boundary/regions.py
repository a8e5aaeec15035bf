"""Change by region, from the two scans together and one set of outlines for both.

A nucleus has faint edges, so a small warp is fitted to all of it, and its change is the warp's.
Cortex and white matter are too folded for that, and change by how far their edges moved.
"""

from dataclasses import dataclass

import numpy as np

from MSAtrophyLib.change.boundary.edge import brain_gained
from MSAtrophyLib.change.boundary.matching import Matched
from MSAtrophyLib.change.boundary.shift import Shift, by_ventricles
from MSAtrophyLib.change.halfway.alignment import Lighting, Smoothed, warped_fit
from MSAtrophyLib.change.halfway.common_grid import centres_of
from MSAtrophyLib.change.halfway.overlap import Overlap
from MSAtrophyLib.change.halfway.pairing import Pairing
from MSAtrophyLib.change.halfway.space import Halfway
from MSAtrophyLib.visit.regions.table import DEEP_GREY, numbers_of
from QEntropyCommon.geometry import index_to_world
from QEntropyCommon.imaging.morphology import bounding_box, dilated
from QEntropyCommon.system.parallel import in_parallel, side_by_side
from QEntropyCommon.tissues import LESION
from QEntropySegmentationLib.anatomy.parts import BRAIN, Part

# Each is fitted on each side. The putamen and the pallidum lie together as one body.
BODIES = ((Part.THALAMUS,), (Part.CAUDATE,), (Part.PUTAMEN, Part.PALLIDUM))
# A body's edge shows in the voxels this near it, and smoothing needs these more.
EDGE_MM, CONTEXT_VOXELS = 1.5, 8
WARP_DEGREE, WARP_MM = 2, 0.01
# The shading is matched already, but a nucleus's contrast with CSF is its own.
LIGHTING = Lighting(gain_degree=0, offset=True)
# A region of which both scans show less than this share is not reported.
LEAST_SEEN = 0.8
# In thicker slices the nuclei of a real rescan changed by several percent, so none is reported.
THICKEST_SLICE_MM = 2.5


@dataclass(frozen=True)
class Gain:
    """In voxels of the halfway grid."""

    gained: float
    volume: float

    def __add__(self, other: "Gain") -> "Gain":
        return Gain(self.gained + other.gained, self.volume + other.volume)


UNSEEN = Gain(np.nan, np.nan)


def region_changes(
    matched: Matched, gm_level: float, shift: Shift, overlap: Overlap, pairing: Pairing
) -> dict[str, float | None]:
    """Percent of the mean volume, for `REGIONS`; None for one that the scans do not both show."""
    nuclei, sheets = side_by_side(
        lambda: _nuclei(matched, overlap, pairing),
        lambda: _sheets(matched, gm_level, shift, overlap, pairing),
    )
    deep, (cortex, white) = sum(nuclei[1:], nuclei[0]), sheets
    white = Gain(white.gained - deep.gained, white.volume - deep.volume)
    found = {"thalamus": nuclei[0], "deep_gm": deep, "cortex": cortex, "wm": white}
    return {
        name: 100 * gain.gained / gain.volume if gain.volume > 0 else None
        for name, gain in found.items()
    }


def _votes(structures: tuple[np.ndarray, ...], numbers: tuple[int, ...]) -> np.ndarray:
    """In how many of the two visits each voxel has one of the numbers."""
    table = np.zeros(256, np.uint8)
    table[list(numbers)] = 1
    return np.asarray(table.take(structures[0]) + table.take(structures[1]))


def _nuclei(matched: Matched, overlap: Overlap, pairing: Pairing) -> list[Gain]:
    box = bounding_box(_votes(overlap.structures, numbers_of(*DEEP_GREY)) > 0, CONTEXT_VOXELS)
    grid, seen = pairing.grid[box[::-1]], overlap.trusted[box]
    first, second = (Smoothed(scan[box], seen, index_to_world(grid)) for scan in matched.scans)
    structures = tuple(numbers[box] for numbers in overlap.structures)
    reach = max(int(EDGE_MM / grid.GetSpacing()[0] + 0.6), 1)

    def gain_of(numbers: tuple[int, ...]) -> Gain:
        votes = _votes(structures, numbers)
        if not votes.any() or seen[votes > 0].mean() < LEAST_SEEN:
            return UNSEEN
        inside = centres_of(votes > 0, grid).T
        near = centres_of(dilated(votes == 2, reach), grid).T.astype(float)
        found = warped_fit(
            (first, second),
            Halfway((np.eye(4), np.eye(4))),
            near,
            degree=WARP_DEGREE,
            lighting=LIGHTING,
            expected_mm=WARP_MM,
        )
        if found is None:
            return UNSEEN
        share = found[0].halfway.log_volume_ratio + found[1].swelling(inside)
        volume = float(votes.sum()) / 2
        return Gain((share + pairing.stretch) * volume, volume)

    sides = in_parallel(gain_of, (numbers_of(*parts)[n::2] for parts in BODIES for n in range(2)))
    return [left + right for left, right in zip(sides[::2], sides[1::2], strict=True)]


def _sheets(
    matched: Matched, gm_level: float, shift: Shift, overlap: Overlap, pairing: Pairing
) -> tuple[Gain, Gain]:
    """The cortex, and all that it encloses: white matter and the deep grey matter."""
    core_parts = (Part.WHITE_MATTER, *DEEP_GREY)
    others = [part for part in BRAIN if part not in (Part.CORTEX, *core_parts)]
    cortex, core, other = (
        _votes(overlap.structures, numbers_of(*parts))
        for parts in ([Part.CORTEX], core_parts, others)
    )
    ours, walls, near_cortex = (
        ~dilated(other > 0, 1),
        by_ventricles(overlap),
        dilated(cortex > 0, 2),
    )
    between = near_cortex & dilated(core > 0, 2) & ours & ~walls & overlap.trusted
    between &= ~dilated(overlap.either(LESION), 1)
    whitened = brain_gained(matched, (gm_level, 1.0), between).sum(dtype=np.float64)
    whitened /= matched.responses[1]

    def gain_of(votes: np.ndarray, edge: np.ndarray, from_other: float) -> Gain:
        shown = votes * overlap.trusted
        if not shown.any() or overlap.seen[votes > 0].mean() < LEAST_SEEN:
            return UNSEEN
        volume = float(shown.sum(dtype=np.int64)) / 2
        from_fluid = shift.gained.sum(dtype=np.float64, where=edge & ours)
        return Gain(float(from_fluid + from_other + pairing.stretch * volume), volume)

    return gain_of(cortex, near_cortex & ~walls, -whitened), gain_of(core, walls, whitened)
