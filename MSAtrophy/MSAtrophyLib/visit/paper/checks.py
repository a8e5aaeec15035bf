"""Doubts about a result of the paper's method, which never examines the T1 as a whole."""

from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.pipeline import implausible
from QEntropySegmentationLib.result import Segmentation

# The two masks differ by up to about 7 % on sound scans, since only the T1's includes the dura.
LARGEST_MASK_GAP = 0.12


def second_opinion(result: Measurement, other: Segmentation) -> tuple[Notice, ...]:
    """What the default segmentation says of the T1 and of the mask; it changes no figure."""
    notices = [notice for notice in other.warnings if notice.code != "implausible_volumes"]
    notices += implausible(result.volumes_ml)
    own, expected = (found.volumes_ml["intracranial"] for found in (result, other))
    if abs(own - expected) > LARGEST_MASK_GAP * expected:
        message = (
            f"The T2 gives a cranial cavity of {own:.0f} mL and the T1 one of {expected:.0f} mL, "
            "so the mask has probably leaked or lost brain; check it, or give your own."
        )
        notices.append(Notice("masks_disagree", message))
    return tuple(notices)
