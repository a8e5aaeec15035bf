"""What a series is, by its timings and its name, and how well it would serve."""

import re
from dataclasses import dataclass

import numpy as np

from QEntropyCommon.reading.dicom.facts import Facts
from QEntropyCommon.reading.dicom.series import position_count
from QEntropyCommon.reading.dicom.slices import Slice

ROLES = {"t1": "T1", "t2": "T2", "flair": "FLAIR"}
# Patterns for a description in lower case, with a space between any two words or numbers.
LOCALISER = r"\b(loc|locali[sz]\w*|\w*scout\w*|survey|3 ?pl\w*|calib\w*|smartbrain)\b"
OTHER_SEQUENCE = (
    r"\b(dwi|dti|adc|diff\w*|trace\w*|bold|fmri|perf\w*|p?c?asl|tof|angio\w*|mr[av]|swi|swan|"
    r"\w*star|hemo|field\w*|map|mip|dir|psir|stir|inv [12]|sub|subtraction|mtr?|pd)\b"
)
# Words of the image type. An MP2RAGE's map of T1 times is named and timed like its T1 image.
COMPUTED_TYPE = r"\b(map|mip|adc|projection|subtraction)\b"
OTHER_BODY_PART = r"\b(\w*spine|spinal|cervical|thoracic|lumbar|cord|orbits?|neck|knee|abdomen)\b"
HEAD = r"\b(head|brain)"
NAMED_T1 = r"\b(t 1|mp ?rage|mp 2 rage|f?spgr|bravo|tfl|tfe)"
NAMED_FLAIR = r"flair|dark ?fl|da fl"
AFTER_AGENT = r"\b(gd|gad\w*|post|ce|km|contrast\w*|dotarem|magnevist|enh\w*)\b|\+ ?c\b|\bc ?\+"
BEFORE_AGENT = r"\b(pre|without|wo|non?|sem|sin|sans|ohne|nativ\w*)\b"
# In ms. Fluid is nulled by a long inversion, and T2 weighting needs a long echo and repetition.
SHORT_INVERSION, LONG_INVERSION, LONGEST_T1_INVERSION = 350, 1400, 1600
SHORT_ECHO, LONG_ECHO, LONG_REPETITION = 30, 60, 1000
# A spoiled gradient echo is T1-weighted with a shorter echo than this; a longer one is T2*.
GRADIENT_ECHO = 12
# Less than this along any axis is no whole brain, and slices further apart are no 3D scan.
LEAST_EXTENT_MM, WIDEST_3D_GAP_MM = 85, 2.05


@dataclass(frozen=True)
class Series:
    slices: list[Slice]
    voxel_mm: tuple[float, float, float]
    role: str
    """One of `ROLES`; empty if it cannot serve."""
    reason: str
    """Why it has that role, or none."""
    doubt: str = ""

    @property
    def facts(self) -> Facts:
        return self.slices[0].facts

    @property
    def after_agent(self) -> bool:
        name = _words(self.facts.description)
        named = re.search(AFTER_AGENT, name) and not re.search(BEFORE_AGENT, name)
        return bool(self.facts.has_agent or named)

    @property
    def flaws(self) -> dict[str, bool]:
        """In order of weight."""
        return {
            "not 3D": self.voxel_mm[2] > WIDEST_3D_GAP_MM,
            "derived": self.facts.image_type[:1] == ("DERIVED",),
            "after contrast": self.after_agent,
        }


def _words(text: str) -> str:
    return " ".join(
        re.findall(r"[23]d(?=t[12]|fl|mp)|[a-z]+|\d+|[+]", text.lower().replace("2*", "2 star"))
    )


def recognised(stack: list[Slice]) -> Series:
    first, facts, count = stack[0], stack[0].facts, position_count(stack)
    normal = np.cross(*first.axes)
    depths = np.array([piece.position for piece in stack]) @ normal / (np.linalg.norm(normal) or 1)
    across, down = np.linalg.norm(first.axes, axis=1).tolist()
    voxel_mm = across, down, float(np.ptp(depths)) / max(count - 1, 1)
    name = _words(facts.description or facts.protocol)
    extent_mm = np.multiply(voxel_mm, (*first.size, count)).min()
    place = f"{name} {_words(facts.body_part)}"
    unfit = {
        "not MR": facts.modality != "MR",
        "a colour image": not first.grey,
        "a localiser": "LOCALIZER" in facts.image_type or re.search(LOCALISER, name),
        f"a {first.component} image": first.component,
        "another kind of sequence": "EP" in facts.sequence or re.search(OTHER_SEQUENCE, name),
        "a map or a projection": re.search(COMPUTED_TYPE, _words(" ".join(facts.image_type))),
        "several volumes in one series": count < len(stack),
        "not of the head": re.search(OTHER_BODY_PART, name) and not re.search(HEAD, name),
        f"covers only {extent_mm:.0f} mm": not extent_mm >= LEAST_EXTENT_MM,
    }
    timed, named = _by_timing(facts), _by_name(name)
    # A dual echo's name covers both echoes, and the timing tells them apart.
    if timed == "t2" and re.search(r"\bpd\b", name):
        del unfit["another kind of sequence"]
    if reason := next((text for text, applies in unfit.items() if applies), ""):
        return Series(stack, voxel_mm, "", reason)
    if not (role := named if timed is None else timed):
        return Series(stack, voxel_mm, "", "neither a T1, a T2 nor a FLAIR")
    doubts = []
    if named and named != role:
        doubts.append(f"is named like a {ROLES[named]} but timed like a {ROLES[role]}")
    if timed is None:
        doubts.append("is known by its name alone")
    if re.search(OTHER_BODY_PART, place) and not re.search(HEAD, place):
        doubts.append(f"is labelled {facts.body_part}")
    clues = " and ".join(
        clue for clue, said in (("timing", timed), ("name", named)) if said == role
    )
    return Series(stack, voxel_mm, role, f"a {ROLES[role]} by its {clues}", " and ".join(doubts))


def _by_name(name: str) -> str:
    is_t1 = re.search(r"\bt 1\b", name)
    if re.search(NAMED_FLAIR, name) and not is_t1:
        return "flair"
    if re.search(r"\bt 2\b", name) and not is_t1:
        return "t2"
    return "t1" if re.search(NAMED_T1, name) else ""


def _by_timing(facts: Facts) -> str | None:
    """None if the header lacks the timings."""
    echo, repetition, inversion = facts.echo_ms, facts.repetition_ms, facts.inversion_ms or 0
    if echo is None or repetition is None:
        return None
    if echo >= LONG_ECHO and repetition > LONG_REPETITION:
        if inversion:
            return "flair" if inversion > LONG_INVERSION else ""
        # Some scanners leave a FLAIR's inversion out of the header.
        return None if _by_name(_words(facts.description)) == "flair" else "t2"
    if echo > (GRADIENT_ECHO if "GR" in facts.sequence else SHORT_ECHO):
        return ""
    if inversion:
        return "t1" if SHORT_INVERSION < inversion <= LONGEST_T1_INVERSION else ""
    if repetition <= LONG_REPETITION:
        return "t1"
    # So do some an MPRAGE's.
    return None if echo < GRADIENT_ECHO / 2 else ""
