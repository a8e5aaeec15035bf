"""The default method: the T1's segmentation, refined by the other series."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.lesions.evidence import evidence_of
from MSAtrophyLib.lesions.finding import Found
from MSAtrophyLib.lesions.pipeline import lesions_of
from MSAtrophyLib.visit.default.alignment import Aligned, aligned, ready_to_move, registered
from MSAtrophyLib.visit.default.assembly import assembled
from MSAtrophyLib.visit.default.contrasts import refined_fractions
from MSAtrophyLib.visit.default.walls import with_flairs_ventricles, with_true_walls
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series, t1_settings
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import Progress
from QEntropyCommon.system.parallel import side_by_side
from QEntropySegmentationLib.anatomy import unusual
from QEntropySegmentationLib.anatomy.tissues import central_share
from QEntropySegmentationLib.pipeline import beside_lesions, segment
from QEntropySegmentationLib.result import TISSUE_KEYS, Segmentation

# A smaller load moves the field of shading by less than its own error.
LEAST_SWAYING_ML = 2.0


def measure_by_default(
    series: Series, settings: MeasureSettings, progress: Progress
) -> Measurement:
    """The cranial cavity is the T1's alone, so it does not depend on which series are given."""
    own_settings, first_part = t1_settings(settings), progress.part(0, 0.35)
    t1, ready = side_by_side(
        lambda: segment(series.reference, own_settings, mask=series.mask, progress=first_part),
        lambda: ready_to_move(series, settings),
    )
    box, inside = t1.box, t1.found.mask

    progress.step(0.35, "Aligning the series")
    fits = registered(ready, t1, progress.quiet())
    to_flair = fits["FLAIR"].transform if "FLAIR" in fits else sitk.Transform()

    progress.step(0.45, "Finding lesions")
    scans, lesions = side_by_side(
        lambda: [
            aligned(name, scan, fits.get(name), t1, settings, progress)
            for name, scan in series.others.items()
        ],
        lambda: _lesions(series, to_flair, t1, settings),
    )
    others = dict(zip(series.others, scans, strict=True))
    found, doubts = lesions[0].within(inside), lesions[1]

    progress.step(0.7, "Measuring the ventricles and the structures")
    anatomy, fractions = side_by_side(
        lambda: t1.closer_anatomy(found.share),
        lambda: _by_all_contrasts(t1, scans, found.share, settings),
    )
    central = central_share(anatomy, box.grid)
    fractions, central = with_true_walls(fractions, central, t1.tissue_means, box.spacing_mm)
    if flair := others.get("FLAIR"):
        with_flairs_ventricles(fractions, central, flair, anatomy, box)
    dark = t1.found.values < t1.tissue_means["gm"]
    result = assembled(series, box, inside, fractions, central, found, anatomy, dark)
    # What is unusual has been judged again, now that the lesions are known.
    own = [notice for notice in t1.warnings if notice.code != unusual.CODE]
    alignment = [notice for scan in scans for notice in scan.warnings]
    return replace(
        result,
        warnings=(*own, *result.warnings, *alignment, *doubts),
        segmentation=t1,
        aligned={name: box.placed(scan.values) for name, scan in others.items()},
        whole={name: scan.whole for name, scan in others.items()},
        to_flair=to_flair,
        quality=t1.quality,
    )


def _lesions(
    series: Series, to_flair: sitk.Transform, t1: Segmentation, settings: MeasureSettings
) -> tuple[Found, tuple[Notice, ...]]:
    evidence = None
    if series.flair is not None:
        evidence = evidence_of(
            series.flair, to_flair, t1.flat, t1.anatomy, t1.box, correct_bias=settings.correct_bias
        )
    return lesions_of(series, evidence, to_flair, t1.box, settings)


def _by_all_contrasts(
    t1: Segmentation, scans: list[Aligned], lesion: np.ndarray, settings: MeasureSettings
) -> dict[str, np.ndarray]:
    found, near = t1.found, neighbour_maximum(lesion > 0)
    if lesion.sum() * t1.box.voxel_ml > LEAST_SWAYING_ML:
        found = beside_lesions(found, near, t1_settings(settings))
    fractions = dict(zip(TISSUE_KEYS, found.fractions, strict=True))
    if not scans:
        return {key: share.copy() for key, share in fractions.items()}
    usable = np.all([scan.covered for scan in scans], axis=0) & ~near
    return refined_fractions(fractions, found.values, [scan.values for scan in scans], usable)
