"""From tissue maps to volumes and a list of lesions, for both methods and for edited labels."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.indices import atrophy_indices, volume_summary
from MSAtrophyLib.visit.result import Lesion, Measurement
from QEntropyCommon.geometry import apply_matrix
from QEntropyCommon.imaging.boxes import Box, BoxImages
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.tissues import CENTRAL_CSF, LESION, MEASURE_TISSUES

TOUCHING = np.ones((3, 3, 3), bool)
# A share farther than one voxel from its label belongs to the tissue that surrounds it.
HOSTS = ((LESION, "lesion", "wm"), (CENTRAL_CSF, "central_csf", "peripheral_csf"))


def shares_of(labels: np.ndarray) -> dict[str, np.ndarray]:
    """Fractions in which each voxel is wholly its label."""
    return {tissue.key: (labels == tissue.label).astype(np.float32) for tissue in MEASURE_TISSUES}


def summarise(
    box: Box, labels: np.ndarray, fractions: Mapping[str, np.ndarray], *, with_lesions: bool
) -> Measurement:
    """The measurement of a box's labels and fractions (by the keys of `MEASURE_TISSUES`)."""
    shares = dict(fractions)
    for label, key, host in HOSTS:
        stray = shares[key] * ~neighbour_maximum(labels == label, 2)
        shares[key], shares[host] = shares[key] - stray, shares[host] + stray
    voxel_ml = box.voxel_ml
    sums = {key: float(share.sum(dtype=np.float64)) * voxel_ml for key, share in shares.items()}
    lesion_ml = sums.pop("lesion")
    volumes_ml = volume_summary(**sums, lesion=lesion_ml if with_lesions else None)
    atrophy_indices(volumes_ml)  # refuses a map with no brain
    return Measurement(
        labels=box.put(labels.astype(np.uint8)),
        fractions=BoxImages(
            box, {key: np.asarray(part, np.float32) for key, part in shares.items()}
        ),
        volumes_ml=volumes_ml,
        lesions=_lesions(labels == LESION, shares["lesion"], box) if with_lesions else None,
    )


def _lesions(lesion: np.ndarray, share: np.ndarray, box: Box) -> tuple[Lesion, ...]:
    """Each lesion takes the shares in the voxels round it, so that they add up to the load."""
    numbers, count = ndimage.label(lesion, TOUCHING)
    sites = np.nonzero(share)
    owners, weights = neighbour_maximum(numbers, 2)[sites], share[sites].astype(np.float64)
    sizes = np.bincount(owners, weights, count + 1)
    moments = np.array([np.bincount(owners, weights * along, count + 1) for along in sites[::-1]])
    order = [number for number in np.argsort(-sizes, kind="stable") if sizes[number] > 0]
    centres = apply_matrix(box.matrix, (moments[:, order] / sizes[order]).T)
    return tuple(
        Lesion(float(size) * box.voxel_ml, (-left, -back, up))
        for size, (left, back, up) in zip(sizes[order], centres.tolist(), strict=True)
    )
