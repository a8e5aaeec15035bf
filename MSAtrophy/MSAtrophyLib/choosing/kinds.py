"""What a series is, by its physics first and its name second."""

import math
from dataclasses import dataclass

from MSAtrophyLib.choosing.words import meanings_in
from QEntropyCommon.reading.dicom.acquisition import Acquisition

ROLES = {"t1": "T1", "t2": "T2", "flair": "FLAIR"}
OTHER_TECHNIQUES = {"EP", "DIFFUSION", "PERFUSION", "FLOW", "TOF", "STAR"}
# An MP2RAGE's map of T1 times is named and timed like its T1 image.
COMPUTED_TYPES = {"MAP", "MIP", "ADC", "PROJECTION", "SUBTRACTION"}

# In ms. T2 weighting needs a long echo and repetition; a gradient echo turns T2* sooner.
SHORT_ECHO, SHORT_GRADIENT_ECHO, LONG_ECHO, LONG_REPETITION = 30, 12, 60, 1000
# No spin echo is quicker than the first, and no 3D gradient echo repeats slower than the second.
QUICKEST_SPIN_ECHO, SLOWEST_3D_REPETITION = 5, 100
# A T1's inversion, for headers that give the time between excitations and between inversions.
# After a full recovery, a shorter one nulls white matter.
T1_INVERSIONS = {False: (350, 1600), True: (650, 1600)}
# A FLAIR's inversion, as a share of the one that nulls fluid. A DIR's first comes later.
FLUID_T1_MS, FLAIR_INVERSIONS = 4300, (0.6, 1.22)
# Quick repetitions spoil a T1's contrast at this angle; only balanced sequences use it.
BALANCED_DEGREES, BALANCED_REPETITION = 35, 15


@dataclass(frozen=True)
class Kind:
    role: str
    """One of `ROLES`; empty if it cannot serve."""
    reason: str
    doubt: str = ""
    """Why it merely might be of that role."""


def unusable(scan: Acquisition) -> str:
    """Why it is no image of the brain at all, if it is not."""
    said = meanings_in(scan.name)
    if "localiser" in said or "LOCALIZER" in scan.image_type:
        return "a localiser"
    return "not of the head" if "body" in said and "head" not in said else ""


def kind_of(scan: Acquisition) -> Kind:
    said = meanings_in(scan.name)
    named = next((role for role in ("t1", "flair", "t2") if role in said), "")
    if cause := unusable(scan):
        return Kind("", cause)
    if COMPUTED_TYPES & {*scan.image_type}:
        return Kind("", "a map or a projection")
    timed = _by_physics(scan, named)
    # A dual echo's name covers both echoes, and the timing tells them apart.
    proton_density = "pd" in said and not (timed and timed.role == "t2")
    if "other" in said or proton_density or OTHER_TECHNIQUES & scan.technique:
        return Kind("", "another kind of sequence")
    if timed is None:
        timed = Kind(named, "name", "is known by its name alone")
    elif timed.role and named == timed.role:
        timed = Kind(named, "timing and name", timed.doubt)
    elif timed.role and named:
        doubt = f"is named like a {ROLES[named]} but timed like a {ROLES[timed.role]}"
        # Siemens calls a FLAIR a T2, and "FLAIR" alone may stand for a T1 with dark fluid.
        timed = Kind(timed.role, "timing", timed.doubt if timed.role == "flair" else doubt)
    if not timed.role:
        return Kind("", "neither a T1, a T2 nor a FLAIR")
    return Kind(timed.role, f"a {ROLES[timed.role]} by its {timed.reason}", timed.doubt)


def is_gradient_echo(scan: Acquisition) -> bool:
    return (
        "GR" in scan.technique
        or (scan.echo_ms or math.inf) < QUICKEST_SPIN_ECHO
        or (scan.repetition_ms or math.inf) < SLOWEST_3D_REPETITION
    )


def _timed(role: str, *, fits: bool = True, doubt: str = "") -> Kind:
    return Kind(role if fits else "", "timing", doubt)


def _by_physics(scan: Acquisition, named: str) -> Kind | None:
    """None where the header leaves it to the name."""
    echo, repetition, inversion = scan.echo_ms, scan.repetition_ms, scan.inversion_ms
    if echo is None or repetition is None:
        return None
    recovers, gradient = repetition > LONG_REPETITION, is_gradient_echo(scan)
    if echo >= LONG_ECHO and recovers:
        if inversion is None:
            # Some scanners leave the inversion out of the header.
            return None if named == "flair" or "IR" in scan.technique else _timed("t2")
        share = inversion / FLUID_T1_MS / math.log(2 / (1 + math.exp(-repetition / FLUID_T1_MS)))
        doubt = "has the long inversion of a DIR" if share > FLAIR_INVERSIONS[1] else ""
        fits = share > FLAIR_INVERSIONS[0] and len(scan.inversions_ms) == 1
        return _timed("flair", fits=fits, doubt=doubt)
    if echo > (SHORT_GRADIENT_ECHO if gradient else SHORT_ECHO):
        return _timed("")
    if "UNI" in scan.image_type:
        return _timed("t1")
    if inversion is not None:
        low, high = T1_INVERSIONS[recovers]
        return _timed("t1", fits=low < min(scan.inversions_ms) <= high)
    stated = named == "t1" or bool({"T1", "MP", "IR"} & scan.technique)
    if not gradient:
        sure = stated or "SE" in scan.technique
        return _timed("t1", fits=not recovers, doubt="" if sure else "has no stated sequence")
    if repetition < BALANCED_REPETITION and (scan.flip_degrees or 0) >= BALANCED_DEGREES:
        return _timed("")
    # Slow gradient echoes are also field maps and coil calibrations.
    fits = stated or repetition < SLOWEST_3D_REPETITION
    return _timed("t1", fits=fits, doubt="" if stated else "is a gradient echo not marked as a T1")
