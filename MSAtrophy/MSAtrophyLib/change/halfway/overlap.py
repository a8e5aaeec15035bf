"""Two visits on the pairing's grid, and where both show the head."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from MSAtrophyLib.change.halfway.common_grid import (
    carried,
    carried_sharply,
    centres_of,
    displacements_mm,
)
from MSAtrophyLib.change.halfway.head import Head
from MSAtrophyLib.change.halfway.pairing import NOTHING_IN_COMMON, Pairing
from MSAtrophyLib.change.halfway.space import Warp
from QEntropyCommon.errors import InputError
from QEntropyCommon.imaging.morphology import dilated, eroded
from QEntropyCommon.system.parallel import in_parallel, side_by_side
from QEntropyCommon.tissues import GM, LESION, WM

# Interpolation rings this many voxels into a scan from where its signal stops.
RINGING_VOXELS = 2
# The scans are needed this many voxels beyond the cavity: one to count, and two for filters.
RIM_VOXELS = 3
# With less than this in common there is no tissue on which to match the intensities.
LEAST_COVERED_PERCENT = 15.0


@dataclass(frozen=True)
class Overlap:
    scans: tuple[np.ndarray, np.ndarray]
    """In units of white matter's signal, and zero away from the cavity."""
    labels: tuple[np.ndarray, np.ndarray]
    structures: tuple[np.ndarray, ...]
    """Each visit's, if its method found them."""
    seen: np.ndarray

    @classmethod
    def of(cls, heads: tuple[Head, Head], pairing: Pairing, bend: Warp | None) -> "Overlap":
        """The scans are also freed of the `bend`; the labels are too coarse to need that."""
        to_scans, grid = pairing.brain.to_scans, pairing.grid

        def maps(n: int) -> np.ndarray:
            head = heads[n]
            layers = np.zeros((*head.labels.shape, 4), np.uint8)
            layers[..., 0], layers[..., 1] = head.labels, head.seen
            layers[..., 2] = 0 if head.structures is None else head.structures
            # Four bytes travel as one number, for the cost of one.
            moved = carried(head.box.placed(layers.view(np.uint32)[..., 0]), to_scans[n], grid)
            return np.moveaxis(moved[..., None].view(np.uint8)[..., :3], 3, 0).copy()

        before, after = in_parallel(maps, range(2))
        cavity = (before[0] > 0) | (after[0] > 0)
        near = dilated(cavity, RIM_VOXELS)
        centres, bend_mm = side_by_side(
            lambda: centres_of(near, grid),
            lambda: displacements_mm(bend, grid, near) if bend else 0,
        )

        def values(n: int) -> np.ndarray:
            scan = np.zeros(near.shape, np.float32)
            scan[near] = carried_sharply(heads[n], to_scans[n], grid, centres + (n - 0.5) * bend_mm)
            return scan

        first, second = in_parallel(values, range(2))
        seen = (before[1] & after[1]).view(bool) & (carried(pairing.blanked, np.eye(4), grid) == 0)
        with_structures = all(head.structures is not None for head in heads)
        structures = (before[2], after[2]) if with_structures else ()
        overlap = cls((first, second), (before[0], after[0]), structures, seen)
        if overlap.covered_percent < LEAST_COVERED_PERCENT:
            raise InputError(NOTHING_IN_COMMON)
        return overlap

    def either(self, *tissues: int) -> np.ndarray:
        return np.logical_or.reduce([one == tissue for one in self.labels for tissue in tissues])

    @cached_property
    def cavity(self) -> np.ndarray:
        return (self.labels[0] > 0) | (self.labels[1] > 0)

    @cached_property
    def trusted(self) -> np.ndarray:
        return eroded(self.seen, RINGING_VOXELS)

    @cached_property
    def interior(self) -> np.ndarray:
        """Where both scans show only brain and CSF."""
        return eroded(self.cavity, 2) & self.trusted

    @cached_property
    def covered_percent(self) -> float:
        return float(100 * self.seen[self.either(GM, WM, LESION)].mean())
