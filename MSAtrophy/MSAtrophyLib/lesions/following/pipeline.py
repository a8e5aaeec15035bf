"""Two measured visits' lesions, compared through their FLAIRs."""

from collections.abc import Sequence

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.change.halfway.common_grid import FINEST_MM, carried
from MSAtrophyLib.lesions.following import changes
from MSAtrophyLib.lesions.following.flairs import Flairs
from MSAtrophyLib.lesions.following.result import (
    LESION_CHANGES,
    LESION_LOSSES,
    PART,
    WHOLE,
    LesionChange,
    LesionComparison,
)
from MSAtrophyLib.lesions.listing import numbered
from MSAtrophyLib.visit.findings import MeasuredScan
from QEntropyCommon.geometry import apply_matrix, index_to_world, place, resampled, voxels
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.system.parallel import in_parallel
from QEntropyCommon.tissues import LESION, WM

# A change is the one that was rejected if it comes this near its point, as after other settings.
SAME_PLACE_VOXELS = 2


def compare_lesions(
    visits: tuple[MeasuredScan, MeasuredScan],
    flairs: Flairs,
    rejected: Sequence[Sequence[float]] = (),
) -> LesionComparison:
    """`rejected` has the sign and a RAS point of each change that a reader found false."""
    overlap, (before, after) = flairs.overlap, flairs.scans
    seen = in_parallel(lambda n: _seen(visits[n], flairs, n), range(2))
    white = overlap.interior & (overlap.labels[0] == WM) & (overlap.labels[1] == WM)
    least = changes.least_rise(before, after, white)
    reach = np.ceil(flairs.voxel_mm.max(axis=0) / FINEST_MM + 0.5).astype(int)
    valid = overlap.cavity & overlap.trusted
    lost, gained = in_parallel(
        lambda n: changes.gains(seen[n], seen[1 - n], valid, least, reach), range(2)
    )

    box = visits[0].found.box_in(visits[0].reference)
    to_baseline = flairs.to_visits[0] @ index_to_world(flairs.pairing.grid)
    gained, lost = (
        _without(gained, rejected, 1, to_baseline),
        _without(lost, rejected, -1, to_baseline),
    )
    first, second, difference = (
        place(sitk.GetImageFromArray(values), to_baseline)
        for values in (before, after, (after - before) * valid)
    )
    both = (numbers := neighbour_maximum(seen[0].lesions)) * (seen[1].lesions > 0) > 0
    pairs = np.unique(np.column_stack([numbers[both], seen[1].lesions[both]]), axis=0)
    return LesionComparison(
        _listed(gained, to_baseline, 1),
        _listed(lost, to_baseline, -1),
        _labels(gained, before.shape, to_baseline, box),
        _labels(lost, before.shape, to_baseline, box),
        box.put(voxels(resampled(difference, box.placed()))),
        (first, second),
        tuple(map(tuple, pairs.tolist())),
    )


def _seen(visit: MeasuredScan, flairs: Flairs, number: int) -> changes.Seen:
    found, grid = visit.found, flairs.pairing.grid
    box = found.box_in(visit.reference)
    layers = np.zeros((*found.labels.shape, 2), np.uint16)
    layers[..., 0] = numbered(found.labels == LESION, found.lesions, box)
    if found.confidence is not None:
        # What a reader erased was outlined, and is no candidate.
        layers[..., 1] = abs(found.confidence) * ((found.confidence < 0) | (layers[..., 0] > 0))
    # The two travel as one number, for the cost of one.
    moved = carried(box.placed(layers.view(np.uint32)[..., 0]), flairs.to_visits[number], grid)
    lesions, confidence = np.moveaxis(moved[..., None].view(np.uint16), 3, 0).copy()
    return changes.Seen(changes.excess_of(flairs.scans[number]), lesions, confidence)


def _without(
    found: Sequence[changes.Gain],
    rejected: Sequence[Sequence[float]],
    sign: int,
    to_baseline: np.ndarray,
) -> list[changes.Gain]:
    points = [(-right, -front, up) for own, right, front, up in rejected if own == sign]
    sites = apply_matrix(np.linalg.inv(to_baseline), np.reshape(points, (-1, 3)))[:, ::-1]
    return [
        gain
        for gain in found
        if (np.linalg.norm(gain.sites[:, None] - sites, axis=2) > SAME_PLACE_VOXELS).all()
    ]


def _middle(gain: changes.Gain) -> np.ndarray:
    """Its voxel nearest to its centroid, which a ring of growth does not hold."""
    return gain.sites[np.square(gain.sites - gain.sites.mean(axis=0)).sum(axis=1).argmin()]


def _listed(
    found: Sequence[changes.Gain], to_baseline: np.ndarray, sign: int
) -> tuple[LesionChange, ...]:
    kinds, listed = LESION_CHANGES if sign > 0 else LESION_LOSSES, []
    for gain in sorted(found, key=lambda gain: -len(gain.sites)):
        left, back, up = apply_matrix(to_baseline, _middle(gain)[::-1]).tolist()
        earlier, later = (gain.other_lesion, gain.own_lesion)[::sign]
        kind, added_ml = kinds[not gain.is_whole].key, sign * len(gain.sites) * FINEST_MM**3 / 1000
        listed.append(
            LesionChange(
                kind, added_ml, (-left, -back, up), earlier, later, gain.percent / 100 or None
            )
        )
    return tuple(listed)


def _labels(
    found: Sequence[changes.Gain], shape: tuple[int, ...], to_baseline: np.ndarray, box: Box
) -> sitk.Image:
    fine = np.zeros(shape, np.uint8)
    for gain in found:
        fine[tuple(gain.sites.T)] = WHOLE if gain.is_whole else PART
    labels = carried(place(sitk.GetImageFromArray(fine), to_baseline), np.eye(4), box.placed())
    # A small change may fall between the middles of thick slices, and must still be marked.
    to_box = np.linalg.solve(box.matrix, to_baseline)
    for gain in found:
        index = np.rint(apply_matrix(to_box, _middle(gain)[::-1])[::-1]).astype(int)
        labels[tuple(index.clip(0, np.array(labels.shape) - 1))] = WHOLE if gain.is_whole else PART
    return box.put(labels)
