"""One visit, from its scans to volumes, lesions and atrophy indices."""

from dataclasses import replace

import SimpleITK as sitk

from MSAtrophyLib.visit.checks import doubts
from MSAtrophyLib.visit.default.flair_alone import measure_flair
from MSAtrophyLib.visit.default.method import measure_by_default
from MSAtrophyLib.visit.paper.method import measure_by_paper
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.series import checked_series
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError
from QEntropyCommon.progress import SILENT, Progress


def measure(
    t1: sitk.Image | None = None,
    settings: MeasureSettings = MeasureSettings(),
    *,
    t2: sitk.Image | None = None,
    flair: sitk.Image | None = None,
    mask: sitk.Image | None = None,
    lesion_mask: sitk.Image | None = None,
    flair_lesion_mask: sitk.Image | None = None,
    progress: Progress = SILENT,
) -> Measurement:
    """Measures one visit and reports on the T1's grid. Each series may have a grid of its own.

    Without a T1 it reports on the FLAIR's grid, and only lesions, the brain and the ventricles.

    `mask` (intracranial) and `lesion_mask` replace the automatic ones. They are placed on the T1
    by their headers, and are inside wherever they are above zero; of our own labels, only the
    lesions count as a lesion mask. `flair_lesion_mask` is for
    lesions that were drawn on the FLAIR, and moves with it.
    """
    progress.step(0, "Checking the scans")
    series = checked_series(t1, t2, flair, mask, lesion_mask, flair_lesion_mask)
    method = measure_by_paper if settings.method == "paper" else measure_by_default
    if t1 is None:
        if settings.method == "paper":
            raise InputError("The paper's method needs a T1; give one, or use the default method.")
        method = measure_flair
    result = method(series, settings, progress)
    progress.step(1, "Measured")
    return replace(result, warnings=result.warnings + doubts(result, series))
