"""From tissue fractions, lesions and the anatomy to labels, structures and volumes."""

from dataclasses import replace

import numpy as np

from MSAtrophyLib.lesions.finding import Found
from MSAtrophyLib.visit.regions.outlines import regions_of
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series
from MSAtrophyLib.visit.summary import summarise
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, WM
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.unusual import unusual_in
from QEntropySegmentationLib.result import TISSUE_KEYS


def assembled(
    series: Series,
    box: Box,
    inside: np.ndarray,
    fractions: dict[str, np.ndarray],
    central: np.ndarray,
    found: Found,
    anatomy: Anatomy,
    dark: np.ndarray | None,
) -> Measurement:
    """`central` is the share of each voxel's CSF that is central. The arrays change in place.

    The anatomy is `hosting` the lesions.
    """
    csf, gm, wm = _making_room(fractions, found)
    labels = np.where(wm > gm, np.uint8(WM), np.uint8(GM))
    labels[csf >= np.maximum(gm, wm)], labels[found.mask], labels[~inside] = CSF, LESION, 0
    is_brain = labels > CSF
    labels[(labels == CSF) & (central > 0.5)] = CENTRAL_CSF
    central *= csf
    csf -= central
    shares = {"peripheral_csf": csf, "central_csf": central, "gm": gm, "wm": wm}
    shares["lesion"] = found.share
    result = summarise(
        box,
        labels,
        shares,
        lesions_from=series.lesions_from("network"),
        structures=regions_of(anatomy, shares, is_brain, box),
        dark=dark,
        confidence=found.confidence,
        volumes_from=series.reference_name,
    )
    unusual = unusual_in(anatomy, box)
    return replace(result, warnings=(unusual.notice,), unusual=unusual.mask) if unusual else result


def _making_room(fractions: dict[str, np.ndarray], lesions: Found) -> list[np.ndarray]:
    """CSF, GM and WM beside `lesions`, which the T1 takes for grey matter or CSF.

    The rest of a lesion voxel is white matter; round it, the lesion comes out of grey first.
    """
    sites = np.nonzero(lesions.share > 0)
    share, outlined = lesions.share[sites], lesions.mask[sites]
    csf, gm, wm = (fractions[key][sites] for key in TISSUE_KEYS)
    whole = np.maximum(csf + gm + wm, share)
    csf = np.where(outlined, 0, np.minimum(csf, whole - share))
    gm = np.where(outlined, 0, np.clip(gm - share, 0, whole - share - csf))
    for key, values in zip(TISSUE_KEYS, (csf, gm, whole - share - csf - gm), strict=True):
        fractions[key][sites] = values
    return [fractions[key] for key in TISSUE_KEYS]
