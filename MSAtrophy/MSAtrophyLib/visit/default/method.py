"""The default method: the T1's segmentation, refined by the other series."""

from dataclasses import replace

import numpy as np

from MSAtrophyLib.visit.default.alignment import Aligned, aligned
from MSAtrophyLib.visit.default.contrasts import refined_fractions
from MSAtrophyLib.visit.default.lesions import lesion_fractions
from MSAtrophyLib.visit.default.walls import with_true_walls
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series, t1_settings
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.summary import summarise
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.parallel import in_parallel
from QEntropyCommon.progress import Progress
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, WM
from QEntropySegmentationLib.anatomy.parts import Part
from QEntropySegmentationLib.anatomy.tissues import central_share
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.result import TISSUE_KEYS, Segmentation


def measure_by_default(
    series: Series, settings: MeasureSettings, progress: Progress
) -> Measurement:
    """The cranial cavity is the T1's alone, so it does not depend on which series are given."""
    t1 = segment(series.t1, t1_settings(settings), mask=series.mask, progress=progress.part(0, 0.4))
    box, inside, anatomy = t1.box, t1.found.mask, t1.anatomy
    fractions = {key: share.copy() for key, share in t1.fractions.arrays.items()}
    central = central_share(anatomy, box.grid)

    progress.step(0.4, "Aligning the series")
    scans = in_parallel(
        lambda named: aligned(named[0], named[1], t1, settings, progress.quiet()),
        series.others.items(),
    )
    others = dict(zip(series.others, scans, strict=True))

    progress.step(0.6, "Finding lesions")
    if series.lesion_mask is not None:
        lesion = box.take(series.lesion_mask) * inside
    elif "FLAIR" in others:
        lesion = _found_lesions(others["FLAIR"], fractions, central, t1, settings)
    else:
        lesion = np.zeros(inside.shape, np.float32)

    if scans:
        progress.step(0.75, "Classifying with all contrasts")
        usable = np.all([scan.covered for scan in scans], axis=0) & ~neighbour_maximum(lesion > 0)
        values = [scan.values for scan in scans]
        fractions = refined_fractions(fractions, t1.found.values, values, usable)

    progress.step(0.85, "Measuring the ventricles")
    fractions, central = with_true_walls(fractions, central, t1.tissue_means, box.spacing_mm)
    fractions = _making_room(fractions, lesion)

    csf, gm, wm = (fractions[key] for key in TISSUE_KEYS)
    labels = np.where(wm > gm, np.uint8(WM), np.uint8(GM))
    labels[csf >= np.maximum(gm, wm)], labels[lesion > 0.5], labels[~inside] = CSF, LESION, 0
    labels[(labels == CSF) & (central > 0.5)] = CENTRAL_CSF
    shares = {"peripheral_csf": csf * (1 - central), "central_csf": csf * central}
    shares |= {"gm": gm, "wm": wm, "lesion": lesion}
    return replace(
        summarise(box, labels, shares, with_lesions=series.with_lesions),
        warnings=t1.warnings + tuple(notice for scan in scans for notice in scan.warnings),
        segmentation=t1,
        aligned={name: scan.image for name, scan in others.items()},
        quality=t1.quality,
    )


def _found_lesions(
    flair: Aligned,
    fractions: dict[str, np.ndarray],
    central: np.ndarray,
    t1: Segmentation,
    settings: MeasureSettings,
) -> np.ndarray:
    # A black hole is fluid to the T1, and would lead the ventricles into the white matter.
    csf = fractions["csf"] * (flair.values < np.median(flair.values[flair.covered]))
    stem = t1.anatomy.share((Part.BRAINSTEM, Part.VENTRAL_DIENCEPHALON), t1.box.grid) > 0.5
    return lesion_fractions(
        flair.values,
        flair.covered,
        fractions,
        csf * central > 0.5,
        stem,
        t1.box.spacing_mm,
        settings,
    )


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
