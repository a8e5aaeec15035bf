"""A FLAIR with no T1: lesions, the brain and the ventricles."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.lesions.evidence import evidence_of, flattened
from MSAtrophyLib.lesions.pipeline import lesions_of
from MSAtrophyLib.visit.default.assembly import assembled
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import Series
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.imaging.boxes import reduced
from QEntropyCommon.imaging.grids import Grid
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import Progress
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, WM
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import BRAIN, GREY, Part
from QEntropySegmentationLib.anatomy.tissues import central_share, ramp
from QEntropySegmentationLib.pipeline import motion, outline, outline_doubts

FLAIR_ONLY = Notice(
    "flair_only",
    "There is no T1, and a FLAIR shows neither the inner skull nor the edge between grey and white "
    "matter well enough. So those tissues, the outer CSF, the intracranial volume, the structures "
    "and the black holes are left empty; do not pool the rest with a T1's.",
)
# The signal says how much of a voxel is tissue, but the plexus and the scalp are bright too.
# Between these shares of brain in the anatomy, a bright voxel passes from those to tissue.
BRAIN_SHARES = (0.15, 0.5)
# As shares of white matter's signal, a voxel passes from fluid to tissue between these.
TISSUE_LEVELS = (0.35, 0.95)


def measure_flair(series: Series, settings: MeasureSettings, progress: Progress) -> Measurement:
    flair = series.reference
    outlined = outline(flair, "FLAIR", settings.stripped, series.mask, progress.part(0, 0.35))
    head, unmoved, correct_bias = outlined.head, sitk.Transform(), settings.correct_bias
    box, working = head.box, reduced(flair)

    progress.step(0.35, "Finding lesions")
    evidence = evidence_of(working, unmoved, None, head.anatomy, box, correct_bias=correct_bias)
    found, warnings = lesions_of(series, evidence, unmoved, box, settings)
    found = found.within(head.mask)

    progress.step(0.8, "Measuring the brain and the ventricles")
    anatomy = head.anatomy.hosting(found.share, box.grid)
    signal = flattened(head.values, box.grid, anatomy, correct_bias=correct_bias)
    fractions = {
        key: share * head.mask for key, share in _tissues(signal, anatomy, box.grid).items()
    }
    central = central_share(anatomy, box.grid)
    result = assembled(series, box, head.mask, fractions, central, found, anatomy, None)
    labels = box.take_labels(result.labels)
    tissues = np.where(labels == CENTRAL_CSF, CSF, np.minimum(labels, WM))
    doubts = outline_doubts(outlined.scan, head, tissues, outlined.stripped)
    warnings = (*warnings, *doubts, *motion(outlined.scan, head), *result.warnings, FLAIR_ONLY)
    return replace(result, warnings=warnings, aligned={"FLAIR": working})


def _tissues(signal: np.ndarray, anatomy: Anatomy, grid: Grid) -> dict[str, np.ndarray]:
    """Grey and white matter are only the anatomy's outlines, for the picture and the places."""
    brain = anatomy.share(BRAIN, grid)
    solid = ramp(signal, TISSUE_LEVELS) * ramp(brain, BRAIN_SHARES)
    grey = anatomy.share((*GREY, Part.CAUDATE, Part.PUTAMEN, Part.HIPPOCAMPUS, Part.AMYGDALA), grid)
    grey = solid * np.minimum(grey / np.maximum(brain, BRAIN_SHARES[0]), 1)
    return {"csf": 1 - solid, "gm": grey, "wm": solid - grey}
