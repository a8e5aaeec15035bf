"""Chooses one person's T1, T2 and FLAIR at each visit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from MSAtrophyLib.choosing.kinds import ROLES, Kind, is_gradient_echo
from MSAtrophyLib.choosing.words import meanings_in, names_an_agent
from QEntropyCommon.reading.dicom.acquisition import Acquisition

# Voxels or timings that differ by less than this share are one protocol's.
SAME_WITHIN = 0.1
# Slices further apart are no 3D scan.
WIDEST_3D_GAP_MM = 2.05
# A rival with no further flaw is close unless its voxels are this many times as large.
CLEARLY_COARSER = 2.0
OFF_PROTOCOL = "unlike the other visits'"


@dataclass(frozen=True, eq=False)
class Candidate:
    label: str
    """What messages call it."""
    scan: Acquisition
    kind: Kind
    voxel_mm: tuple[float, ...]
    """The slices' spacing last; empty if it is not known."""

    @cached_property
    def _said(self) -> frozenset[str]:
        return meanings_in(self.scan.name)

    @cached_property
    def after_agent(self) -> bool:
        agents = self.scan.agents
        tagged = any(map(names_an_agent, agents)) if agents else self.scan.agent_dosed
        return tagged or "agent" in self._said

    @property
    def corrected(self) -> bool | None:
        """Whether the gradients' distortion was corrected; None if it is not said."""
        if {"DIS2D", "DIS3D"} & {*self.scan.image_type}:
            return True
        return False if "ND" in self.scan.image_type or "uncorrected" in self._said else None

    @cached_property
    def tagged_elsewhere(self) -> bool:
        place = meanings_in(self.scan.body_part)
        return "body" in place and "head" not in place | self._said

    @cached_property
    def flaws(self) -> dict[str, bool]:
        """In order of weight."""
        scan = self.scan
        prepared = scan.inversions_ms or {"IR", "MP"} & scan.technique or "prepared" in self._said
        return {
            "not 3D": self.voxel_mm[2] > WIDEST_3D_GAP_MM
            if self.voxel_mm
            else "hurried" in self._said,
            "after contrast": self.after_agent,
            # Some scanners tag every series of an exam that had an agent.
            "named as after contrast": "agent" in self._said,
            "without an inversion": is_gradient_echo(scan) and not prepared,
            "derived": scan.image_type[:1] == ("DERIVED",),
            "not corrected for distortion": self.corrected is False,
        }

    @cached_property
    def protocol(self) -> dict[str, float | None]:
        scan, voxel = self.scan, self.voxel_mm
        return {
            "pixel size": max(voxel[:2], default=None),
            "slice spacing": voxel[2] if voxel else None,
            "TR": scan.repetition_ms,
            "TE": scan.echo_ms,
            "TI": scan.inversion_ms,
            "flip angle": scan.flip_degrees,
        }

    @property
    def summary(self) -> str:
        """The protocol, rounded so that its scans share the text."""
        return ", ".join(f"{name} {float(f'{n:.2g}'):g}" for name, n in self.protocol.items() if n)

    def differences(self, later: "Candidate") -> Iterator[str]:
        for name, was in self.protocol.items():
            now = later.protocol[name]
            if was and now and not math.isclose(was, now, rel_tol=SAME_WITHIN):
                yield f"{name} from {round(was, 2):g} to {round(now, 2):g}"
        if {self.corrected, later.corrected} == {False, True}:
            yield f"distortion correction {'on' if later.corrected else 'off'}"


@dataclass(frozen=True)
class Choice:
    best: Candidate
    doubts: tuple[str, ...]
    """Phrases that follow "The T1"."""
    rivals: dict[Candidate, str]
    """Why each other one of its kind lost."""


def choose(visits: Sequence[Sequence[Candidate]]) -> list[dict[str, Choice]]:
    """By role, for each of one person's visits. Of equals, the one listed first wins."""
    chosen: list[dict[str, Choice]] = [{} for _ in visits]
    for role in ROLES:
        fitting = [[one for one in visit if one.kind.role == role] for visit in visits]
        for choices, own in zip(chosen, fitting, strict=True):
            if own:
                choices[role] = _choice(own, fitting)
    return chosen


def _choice(own: Sequence[Candidate], visits: Sequence[Sequence[Candidate]]) -> Choice:
    costs = {one: _costs(one, visits) if own[1:] else {} for one in own}
    best, *others = sorted(own, key=lambda one: list(costs[one].values()))
    rivals = {
        other: next(
            (why for why, cost in costs[other].items() if cost != costs[best][why]), "equal"
        )
        for other in others
    }
    doubts = [best.kind.doubt] if best.kind.doubt else []
    if best.tagged_elsewhere:
        doubts.append("is tagged as not of the head")
    if best.kind.role == "t1" and best.after_agent:
        doubts.append("follows a contrast agent")
    for other, why in list(rivals.items())[:1]:
        larger = math.prod(other.voxel_mm) / (math.prod(best.voxel_mm) or 1)
        if why == "equal" or (why == "coarser" and larger < CLEARLY_COARSER):
            doubts.append(f"is hardly better than {other.label}")
    given_up = (other for other in others if rivals[other] == OFF_PROTOCOL)
    if any(list(other.flaws.values()) < list(best.flaws.values()) for other in given_up):
        doubts.append("is not the visit's best, but has the protocol of the other visits")
    return Choice(best, tuple(doubts), rivals)


def _costs(one: Candidate, visits: Sequence[Sequence[Candidate]]) -> dict[str, float]:
    """In order of weight; lower is better."""
    alike = sum(any(_same_protocol(one, other) for other in visit) for visit in visits)
    return {
        "tagged as not of the head": one.tagged_elsewhere,
        "less surely so": bool(one.kind.doubt),
        OFF_PROTOCOL: -alike,
        **one.flaws,
        "coarser": round(math.log(math.prod(one.voxel_mm) or 1) / SAME_WITHIN),
    }


def _same_protocol(one: Candidate, other: Candidate) -> bool:
    return one.flaws == other.flaws and not any(one.differences(other))
