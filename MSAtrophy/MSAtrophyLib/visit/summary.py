"""From tissue maps to volumes and a list of lesions, for both methods and for edited labels."""

from collections.abc import Mapping

import numpy as np

from MSAtrophyLib.lesions.listing import Lesion, listed
from MSAtrophyLib.visit.indices import FLAIR_VOLUMES, atrophy_indices, volume_summary
from MSAtrophyLib.visit.regions.outlines import Regions
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.imaging.boxes import Box, BoxImages
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.tissues import CENTRAL_CSF, LESION, MEASURE_TISSUES

# A share farther than one voxel from its label belongs to the tissue that surrounds it.
HOSTS = ((LESION, "lesion", "wm"), (CENTRAL_CSF, "central_csf", "peripheral_csf"))


def shares_of(labels: np.ndarray) -> dict[str, np.ndarray]:
    """Fractions in which each voxel is wholly its label."""
    return {tissue.key: (labels == tissue.label).astype(np.float32) for tissue in MEASURE_TISSUES}


def summarise(
    box: Box,
    labels: np.ndarray,
    fractions: Mapping[str, np.ndarray],
    *,
    with_lesions: bool,
    structures: Regions | None = None,
    dark: np.ndarray | None = None,
    confidence: np.ndarray | None = None,
    volumes_from: str = "T1",
) -> Measurement:
    """The measurement of a box's labels and fractions (by the keys of `MEASURE_TISSUES`).

    The fractions become the measurement's own, and change in place.
    """
    shares = {key: np.asarray(share, np.float32) for key, share in fractions.items()}
    for label, key, host in HOSTS:
        stray = shares[key] * ~neighbour_maximum(labels == label, 2)
        shares[key] -= stray
        shares[host] += stray
    sums = {key: float(part.sum(dtype=np.float64)) * box.voxel_ml for key, part in shares.items()}
    lesion_ml = sums.pop("lesion")
    volumes_ml = volume_summary(**sums, lesion=lesion_ml if with_lesions else None)
    if volumes_from == "FLAIR":
        volumes_ml = {key: volumes_ml[key] for key in FLAIR_VOLUMES}
    atrophy_indices(volumes_ml)  # refuses a map with no brain
    numbers = None if structures is None else structures.numbers
    lesion, candidates = labels == LESION, tuple[Lesion, ...]()
    if confidence is not None:
        left = (confidence < 0) & ~lesion & (labels > 0)
        candidates = listed(left, left, box, numbers, None, confidence)
    return Measurement(
        labels=box.put(labels.astype(np.uint8)),
        fractions=BoxImages(box, shares),
        volumes_ml=volumes_ml,
        lesions=listed(lesion, shares["lesion"], box, numbers, dark, confidence)
        if with_lesions
        else None,
        structures=structures,
        dark=dark,
        confidence=confidence,
        candidates=tuple(sorted(candidates, key=lambda one: -(one.confidence or 0))),
        volumes_from=volumes_from,
    )
