"""One day's stacks of slices as candidates for the chooser."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from MSAtrophyLib.choosing.chooser import Candidate
from MSAtrophyLib.choosing.kinds import Kind, kind_of
from QEntropyCommon.reading.dicom.facts import Facts
from QEntropyCommon.reading.dicom.series import position_count
from QEntropyCommon.reading.dicom.slices import Slice

# Less than this along any axis is no whole brain, and a slab centred this far under the visit's
# highest misses most of it.
LEAST_EXTENT_MM = 85


@dataclass(frozen=True, eq=False)
class Series(Candidate):
    slices: list[Slice]

    @property
    def facts(self) -> Facts:
        return self.slices[0].facts

    @property
    def height_mm(self) -> float:
        """Of its centre, towards the top of the head."""
        first = self.slices[0]
        corner = np.mean([piece.position[2] for piece in self.slices])
        return float(corner + first.axes[:, 2] @ (np.array(first.size) - 1) / 2)


def series_of(stacks: Sequence[list[Slice]]) -> list[Series]:
    found = list(map(_recognised, stacks))
    # Only within one study do the heights share their zero.
    highest: dict[str, float] = {}
    for one in sorted((one for one in found if one.kind.role), key=lambda one: one.height_mm):
        highest[one.facts.study_uid] = one.height_mm
    return [
        replace(one, kind=Kind("", f"lies {drop_mm:.0f} mm below the head"))
        if one.kind.role
        and (drop_mm := highest[one.facts.study_uid] - one.height_mm) > LEAST_EXTENT_MM
        else one
        for one in found
    ]


def _recognised(stack: list[Slice]) -> Series:
    first, count = stack[0], position_count(stack)
    normal = np.cross(*first.axes)
    depths = np.array([piece.position for piece in stack]) @ normal / (np.linalg.norm(normal) or 1)
    across, down = np.linalg.norm(first.axes, axis=1).tolist()
    voxel_mm = across, down, float(np.ptp(depths)) / max(count - 1, 1)
    extent_mm = np.multiply(voxel_mm, (*first.size, count)).min()
    kind = kind_of(first.facts.acquisition)
    unfit = {
        "not MR": first.facts.modality != "MR",
        "a colour image": not first.grey,
        f"a {first.component} image": first.component,
        kind.reason: not kind.role,
        "several volumes in one series": count < len(stack),
        f"covers only {extent_mm:.0f} mm": not extent_mm >= LEAST_EXTENT_MM,
    }
    kind = next((Kind("", text) for text, applies in unfit.items() if applies), kind)
    return Series(f"series {first.series_number}", first.facts.acquisition, kind, voxel_mm, stack)
