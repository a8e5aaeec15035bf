"""One number for each lesion through all of a patient's visits.

It needs only the lists of each pair of visits, so it keeps no scan in memory.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from MSAtrophyLib.lesions.following.result import LesionComparison
from MSAtrophyLib.lesions.listing import Lesion
from QEntropyCommon.geometry import apply_matrix

# What `links_of` gives: plain lists, as a report holds them.
Links = Mapping[str, Any]
FLIP = np.diag([-1.0, -1.0, 1.0, 1.0])
# A lesion that was not outlined for a while is the one that reappears this near its old edge.
NEAR_MM = 2.0


def links_of(
    lesions: Sequence[Sequence[Lesion]], comparison: LesionComparison, first_to_second: np.ndarray
) -> dict[str, Any]:
    """All that tracking needs of one pair of visits."""
    baseline, followup = (
        [[one.volume_ml, one.place, *one.centre_ras_mm] for one in own] for own in lesions
    )
    return {
        "baseline": baseline,
        "followup": followup,
        "overlaps": [list(pair) for pair in comparison.overlaps],
        "changes": [
            [one.kind, one.added_ml, one.baseline_lesion, one.followup_lesion, *one.centre_ras_mm]
            for one in comparison.by_size
        ],
        "ras_to_followup": (FLIP @ first_to_second @ FLIP).tolist(),
    }


@dataclass(frozen=True)
class Sighting:
    """One lesion at one visit."""

    lesion: int
    visit: int
    state: str
    volume_ml: float | None
    """None where it was not outlined, and 0 where it is gone."""
    place: str | None
    centre_ras_mm: tuple[float, ...]
    """In that visit's own space."""
    number_at_visit: int | None = None
    merged_into: int | None = None
    split_from: int | None = None


@dataclass
class _Tracker:
    sightings: list[Sighting] = field(default_factory=list)
    count: int = 0
    # The latest sighting of each lesion that has not merged, and its last known volume.
    latest: dict[int, Sighting] = field(default_factory=dict)
    volumes_ml: dict[int, float] = field(default_factory=dict)

    def fresh(self) -> int:
        self.count += 1
        return self.count

    def add(self, sighting: Sighting) -> None:
        self.sightings.append(sighting)
        self.latest[sighting.lesion] = sighting
        if sighting.volume_ml:
            self.volumes_ml[sighting.lesion] = sighting.volume_ml
        if sighting.merged_into:
            del self.latest[sighting.lesion]


def tracked(pairs: Sequence[Links]) -> list[Sighting]:
    """By lesion and then by visit, from the links of each visit with the next."""
    tracker = _Tracker()
    for number, (ml, place, *centre) in enumerate(pairs[0]["baseline"] if pairs else (), 1):
        tracker.add(Sighting(tracker.fresh(), 0, "baseline", ml, place, tuple(centre), number))
    for visit, links in enumerate(pairs, 1):
        for sighting in list(_next_visit(tracker, visit, links)):
            tracker.add(sighting)
    return sorted(tracker.sightings, key=lambda one: (one.lesion, one.visit))


def _next_visit(tracker: _Tracker, visit: int, links: Links) -> Iterator[Sighting]:
    """Where lesions merge or split, the largest keeps the number."""
    earlier, matrix = dict(tracker.latest), np.array(links["ras_to_followup"])
    by_number = {one.number_at_visit: lesion for lesion, one in earlier.items()}
    centres = {n: apply_matrix(matrix, np.array(one.centre_ras_mm)) for n, one in earlier.items()}
    # A change's state goes to its lesion at either visit; of several, the largest stands.
    by_followup = {later: kind for kind, _, _, later, *_ in reversed(links["changes"])}
    by_baseline = {before: kind for kind, _, before, *_ in reversed(links["changes"]) if before}
    parents: dict[int, list[int]] = {}
    for before, later in sorted(links["overlaps"]):
        parents.setdefault(later, []).append(by_number[before])
    unlinked = set(earlier) - {lesion for own in parents.values() for lesion in own}
    heirs: dict[int, int] = {}

    def returning(centre: np.ndarray, volume_ml: float) -> list[int]:
        gaps = {
            n: np.linalg.norm(centres[n] - centre)
            - _radius_mm(max(tracker.volumes_ml[n], volume_ml))
            for n in unlinked - set(heirs)
        }
        return sorted((n for n in gaps if gaps[n] < NEAR_MM), key=gaps.__getitem__)[:1]

    for number, (ml, place, *centre) in enumerate(links["followup"], 1):
        own = parents.get(number) or returning(np.array(centre), ml)
        free = [lesion for lesion in own if lesion not in heirs or heirs[lesion] != lesion]
        lesion = free[0] if free else tracker.fresh()
        heirs = dict.fromkeys(own, lesion) | heirs | {lesion: lesion}
        usual = "stable" if free else "split" if own else "first_outlined"
        state = (
            by_followup.get(number)
            or (free and by_baseline.get(earlier[lesion].number_at_visit))
            or usual
        )
        source = own[0] if own and not free else None
        yield Sighting(lesion, visit, state, ml, place, tuple(centre), number, split_from=source)
    for kind, ml, _, later, *centre in links["changes"]:
        if (
            kind == "new" and later is None
        ):  # Only a candidate at that visit, until the pair agreed.
            there = apply_matrix(matrix, np.array(centre))
            lesion = next(iter(returning(there, ml)), 0) or tracker.fresh()
            heirs[lesion] = lesion
            yield Sighting(lesion, visit, kind, ml, None, tuple(there.tolist()))
    for lesion, last in earlier.items():
        at = (last.place, tuple(centres[lesion].tolist()))
        if lesion not in heirs:
            gone = "gone" in (last.state, by_baseline.get(last.number_at_visit))
            yield Sighting(
                lesion, visit, "gone" if gone else "not_outlined", 0.0 if gone else None, *at
            )
        elif heirs[lesion] != lesion:
            yield Sighting(lesion, visit, "merged", None, *at, merged_into=heirs[lesion])


def _radius_mm(volume_ml: float) -> float:
    return float(np.cbrt(750 * volume_ml / np.pi))
