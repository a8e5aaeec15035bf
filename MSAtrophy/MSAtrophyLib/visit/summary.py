"""From tissue maps to volumes and a list of lesions, for both methods and for edited labels."""

from collections.abc import Mapping

import numpy as np

from MSAtrophyLib.lesions.listing import Lesion, listed
from MSAtrophyLib.visit.indices import FLAIR_VOLUMES, atrophy_indices, volume_summary
from MSAtrophyLib.visit.regions.outlines import Regions
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.imaging.boxes import Box, BoxImages
from QEntropyCommon.imaging.morphology import bounding_box, neighbour_maximum
from QEntropyCommon.system.parallel import in_parallel
from QEntropyCommon.tissues import CENTRAL_CSF, LESION, MEASURE_TISSUES

# A share farther than one voxel from its label belongs to the tissue that surrounds it.
HOSTS = ((LESION, "lesion", "wm"), (CENTRAL_CSF, "central_csf", "peripheral_csf"))
# Fractions are whole multiples of one over this. They can then be stored in 16 bits, and their
# sums are exact in any order, so a result that is measured again keeps its last digit.
WHOLE_VOXEL = 2**15


def _rounded(share: np.ndarray) -> float:
    """In place; gives the sum."""
    for plane in share:
        np.multiply(np.rint(plane.clip(0, 1) * WHOLE_VOXEL), 1 / WHOLE_VOXEL, out=plane)
    return float(share.sum(dtype=np.float64))


def shares_of(labels: np.ndarray) -> dict[str, np.ndarray]:
    """Fractions in which each voxel is wholly its label."""
    return {tissue.key: (labels == tissue.label).astype(np.float32) for tissue in MEASURE_TISSUES}


def summarise(
    box: Box,
    labels: np.ndarray,
    fractions: Mapping[str, np.ndarray],
    *,
    lesions_from: str | None,
    structures: Regions | None = None,
    dark: np.ndarray | None = None,
    confidence: np.ndarray | None = None,
    volumes_from: str = "T1",
) -> Measurement:
    """The measurement of a box's labels and fractions (by the keys of `MEASURE_TISSUES`).

    The fractions become the measurement's own, and change in place. `lesions_from` is None if no
    lesions were looked for.
    """
    shares = {key: np.asarray(share, np.float32) for key, share in fractions.items()}
    with_lesions, totals = lesions_from is not None, in_parallel(_rounded, shares.values())
    sums = dict(zip(shares, totals, strict=True))
    for label, key, host in HOSTS:
        near = bounding_box(shares[key] > 0, 1)
        stray = shares[key][near] * ~neighbour_maximum(labels[near] == label, 2)
        # Rounding may have left the voxel's shares a little over the whole.
        taken = stray - np.maximum(shares[key][near] + shares[host][near] - 1, 0)
        shares[key][near] -= stray
        shares[host][near] += taken
        sums[key] -= float(stray.sum(dtype=np.float64))
        sums[host] += float(taken.sum(dtype=np.float64))
    sums = {key: total * box.voxel_ml for key, total in sums.items()}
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
        lesions_from=lesions_from,
    )
