"""The default method: the T1's segmentation, refined by the other series."""

from dataclasses import replace

import numpy as np

from MSAtrophyLib.visit.box import Box
from MSAtrophyLib.visit.default.alignment import aligned
from MSAtrophyLib.visit.default.contrasts import refined_fractions
from MSAtrophyLib.visit.default.lesions import lesion_fractions
from MSAtrophyLib.visit.default.ventricles import central_share
from MSAtrophyLib.visit.landmarks import find_landmarks
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series, t1_settings
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.summary import summarise
from QEntropyCommon.parallel import in_parallel
from QEntropyCommon.progress import Progress
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, LESION
from QEntropySegmentationLib.morphology import neighbour_maximum
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.result import TISSUE_KEYS


def measure_by_default(
    series: Series, settings: MeasureSettings, progress: Progress
) -> Measurement:
    t1 = segment(series.t1, t1_settings(settings), mask=series.mask, progress=progress.part(0, 0.4))
    box = Box(t1.mask)
    labels = box.take(t1.labels)
    fractions = {key: box.take(t1.fractions[key]) for key in TISSUE_KEYS}

    progress.step(0.4, "Aligning the series")
    scans = in_parallel(
        lambda named: aligned(*named, t1, box, settings, progress.quiet()), series.others.items()
    )
    others = dict(zip(series.others, scans, strict=True))
    warnings = t1.warnings + tuple(notice for scan in scans for notice in scan.warnings)

    progress.step(0.6, "Finding lesions")
    if series.lesion_mask is not None:
        lesion = ((box.take(series.lesion_mask) > 0) & (labels > 0)).astype(np.float32)
    elif flair := others.get("FLAIR"):
        ventricles = _central(fractions, fractions["wm"], box) > 0.5
        lesion = lesion_fractions(
            flair.values, flair.covered, fractions, ventricles, box.spacing_mm, settings
        )
    else:
        lesion = np.zeros(labels.shape, np.float32)

    if scans:
        progress.step(0.75, "Classifying with all contrasts")
        usable = np.all([scan.covered for scan in scans], axis=0) & ~neighbour_maximum(lesion > 0)
        values = [scan.values for scan in scans]
        fractions = refined_fractions(fractions, box.take(t1.classified), values, usable)
        labels[usable] = np.argmax([fractions[key][usable] for key in TISSUE_KEYS], axis=0) + 1
    fractions = _making_room(fractions, lesion)
    labels[lesion > 0.5] = LESION

    progress.step(0.85, "Finding the ventricles")
    central = _central(fractions, fractions["wm"] + lesion, box)
    labels[(labels == CSF) & (central > 0.5)] = CENTRAL_CSF
    csf = fractions.pop("csf")
    fractions |= {"central_csf": csf * central, "peripheral_csf": csf * (1 - central)}
    result = summarise(
        box, labels, fractions | {"lesion": lesion}, with_lesions=series.with_lesions
    )
    images = {name: scan.image for name, scan in others.items()}
    return replace(
        result, warnings=warnings, segmentation=t1, t2=images.get("T2"), flair=images.get("FLAIR")
    )


def _central(fractions: dict[str, np.ndarray], white: np.ndarray, box: Box) -> np.ndarray:
    inside = white + fractions["gm"] + fractions["csf"] > 0.5
    landmarks = find_landmarks(fractions["csf"] > 0.5, white > 0.5, inside, box.spacing_mm)
    return central_share(fractions["csf"], landmarks, box.spacing_mm)


def _making_room(fractions: dict[str, np.ndarray], lesion: np.ndarray) -> dict[str, np.ndarray]:
    """The tissues' fractions beside `lesion`, which the T1 takes for grey matter or CSF.

    The rest of a lesion voxel is white matter; round it, the lesion comes out of grey first.
    """
    sites = np.nonzero(lesion)
    share = lesion[sites]
    csf, gm, wm = (fractions[key][sites] for key in TISSUE_KEYS)
    whole = np.maximum(csf + gm + wm, share)
    csf = np.where(share > 0.5, 0, np.minimum(csf, whole - share))
    gm = np.where(share > 0.5, 0, np.clip(gm - share, 0, whole - share - csf))
    for key, values in zip(TISSUE_KEYS, (csf, gm, whole - share - csf - gm), strict=True):
        fractions[key][sites] = values
    return fractions
