"""One visit's lesions: the user's own, or else the network's."""

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.lesions.checks import unfamiliar
from MSAtrophyLib.lesions.evidence import Evidence
from MSAtrophyLib.lesions.finding import Found, lesions_from
from MSAtrophyLib.lesions.given import dull_mask, given_lesions, misplaced_mask, with_known_shares
from MSAtrophyLib.lesions.network import log_odds_of
from MSAtrophyLib.visit.series import Series
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.notices import Notice


def lesions_of(
    series: Series,
    evidence: Evidence | None,
    to_flair: sitk.Transform,
    box: Box,
    settings: MeasureSettings,
) -> tuple[Found, tuple[Notice, ...]]:
    """On `box`. There is `evidence` whenever there is a FLAIR."""
    given = given_lesions(series, box, to_flair)
    if evidence is None:
        return Found.drawn(np.zeros(box.grid.shape, np.float32) if given is None else given), ()
    notices = tuple(unfamiliar(evidence))
    found = lesions_from(log_odds_of(evidence), evidence.grid, box.grid, settings)
    if given is None:
        return found, notices
    notices += misplaced_mask(series, given, box, to_flair) + dull_mask(given, box, evidence)
    return with_known_shares(given, found), notices
