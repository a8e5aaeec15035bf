"""The default method: the T1's segmentation, refined by the other series."""

from dataclasses import replace

import numpy as np

from MSAtrophyLib.visit.default.alignment import Aligned, aligned
from MSAtrophyLib.visit.default.contrasts import refined_fractions
from MSAtrophyLib.visit.default.walls import with_flairs_ventricles, with_true_walls
from MSAtrophyLib.visit.lesions.detection import lesion_fractions
from MSAtrophyLib.visit.lesions.given import given_lesions, misplaced_mask
from MSAtrophyLib.visit.lesions.surroundings import surroundings_of
from MSAtrophyLib.visit.regions.outlines import regions_of
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series, t1_settings
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.summary import summarise
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.progress import Progress
from QEntropyCommon.system.parallel import in_parallel, side_by_side
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, WM
from QEntropySegmentationLib.anatomy.tissues import central_share
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.result import TISSUE_KEYS, Segmentation


def measure_by_default(
    series: Series, settings: MeasureSettings, progress: Progress
) -> Measurement:
    """The cranial cavity is the T1's alone, so it does not depend on which series are given."""
    t1 = segment(
        series.t1, t1_settings(settings), mask=series.mask, progress=progress.part(0, 0.35)
    )
    box, inside = t1.box, t1.found.mask

    progress.step(0.35, "Aligning the series")
    scans = in_parallel(
        lambda named: aligned(named[0], named[1], t1, settings, progress.quiet()),
        series.others.items(),
    )
    others = dict(zip(series.others, scans, strict=True))
    warnings = t1.warnings + tuple(notice for scan in scans for notice in scan.warnings)
    flair = others.get("FLAIR")

    progress.step(0.55, "Finding lesions")
    lesion = given_lesions(series, box, flair.transform if flair else None)
    if lesion is None:
        lesion = _found_lesions(flair, t1, settings)
    elif flair:
        warnings += misplaced_mask(series, lesion, box, flair.transform)
    lesion *= inside

    progress.step(0.7, "Measuring the ventricles and the structures")
    anatomy, fractions = side_by_side(
        lambda: t1.closer_anatomy(lesion), lambda: _by_all_contrasts(t1, scans, lesion)
    )
    central = central_share(anatomy, box.grid)
    fractions, central = with_true_walls(fractions, central, t1.tissue_means, box.spacing_mm)
    if flair:
        with_flairs_ventricles(fractions, central, flair, anatomy, box)
    csf, gm, wm = _making_room(fractions, lesion)
    labels = np.where(wm > gm, np.uint8(WM), np.uint8(GM))
    labels[csf >= np.maximum(gm, wm)], labels[lesion > 0.5], labels[~inside] = CSF, LESION, 0
    is_brain = labels > CSF
    labels[(labels == CSF) & (central > 0.5)] = CENTRAL_CSF
    central *= csf
    csf -= central
    shares = {"peripheral_csf": csf, "central_csf": central, "gm": gm, "wm": wm, "lesion": lesion}
    result = summarise(
        box,
        labels,
        shares,
        with_lesions=series.with_lesions,
        structures=regions_of(anatomy, shares, is_brain, box),
        dark=t1.found.values < t1.tissue_means["gm"],
    )
    return replace(
        result,
        warnings=warnings,
        segmentation=t1,
        aligned={name: scan.image for name, scan in others.items()},
        to_flair=flair.transform if flair else result.to_flair,
        quality=t1.quality,
    )


def _found_lesions(
    flair: Aligned | None, t1: Segmentation, settings: MeasureSettings
) -> np.ndarray:
    if flair is None:
        return np.zeros(t1.box.grid.shape, np.float32)
    grey, grid = t1.fractions.arrays["gm"], t1.box.grid
    around = surroundings_of(flair.values, flair.covered, flair.voxel_mm, grey, t1.anatomy, grid)
    return lesion_fractions(around, settings)


def _by_all_contrasts(
    t1: Segmentation, scans: list[Aligned], lesion: np.ndarray
) -> dict[str, np.ndarray]:
    if not scans:
        return {key: share.copy() for key, share in t1.fractions.arrays.items()}
    usable = np.all([scan.covered for scan in scans], axis=0) & ~neighbour_maximum(lesion > 0)
    values = [scan.values for scan in scans]
    return refined_fractions(t1.fractions.arrays, t1.found.values, values, usable)


def _making_room(fractions: dict[str, np.ndarray], lesion: np.ndarray) -> list[np.ndarray]:
    """CSF, GM and WM beside `lesion`, which the T1 takes for grey matter or CSF.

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
    return [fractions[key] for key in TISSUE_KEYS]
