"""Two visits of one person, from their scans to the change between them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.change.brain import brain_change
from MSAtrophyLib.change.checks import doubts
from MSAtrophyLib.change.checks.agreement import fold_likeness
from MSAtrophyLib.change.halfway.common_grid import FINEST_MM
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.lesions.following.flairs import Flairs, matched_flairs
from MSAtrophyLib.lesions.following.pipeline import compare_lesions
from MSAtrophyLib.lesions.following.tracks import links_of
from MSAtrophyLib.visit.findings import Findings, MeasuredScan
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError, named_errors
from QEntropyCommon.geometry import transform_of
from QEntropyCommon.notices import about
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.system.parallel import in_parallel

# A visit's T1 and its FLAIR.
Scans = tuple[sitk.Image | None, sitk.Image | None]
# Given a visit's number (0 or 1), its scans and a progress, measures it or recalls it.
Finder = Callable[[int, sitk.Image | None, sitk.Image | None, Progress], Findings]
NOTHING_ALIKE = "The visits have neither two T1s nor two FLAIRs; give a pair of one kind, or both."


def measure_change(
    baseline: sitk.Image | None = None,
    followup: sitk.Image | None = None,
    settings: ChangeSettings = ChangeSettings(),
    *,
    days: float | None = None,
    baseline_flair: sitk.Image | None = None,
    followup_flair: sitk.Image | None = None,
    progress: Progress = SILENT,
) -> Change:
    """The change from the `baseline` T1 to the `followup` T1, taken `days` later.

    The brain's change needs both T1s, and the lesions' both FLAIRs.
    """

    def find(
        _visit: int, t1: sitk.Image | None, flair: sitk.Image | None, part: Progress
    ) -> Findings:
        chosen = MeasureSettings(method=settings.method)
        return Findings.of(measure(t1, chosen, flair=flair, progress=part))

    scans = (baseline, baseline_flair), (followup, followup_flair)
    return change_between(scans, find, settings, days, progress)


def change_between(
    scans: tuple[Scans, ...],
    find: Finder,
    settings: ChangeSettings,
    days: float | None,
    progress: Progress,
    *,
    with_brain: bool = True,
    rejected: Sequence[Sequence[float]] = (),
) -> Change:
    if days is not None and not (math.isfinite(days) and days > 0):
        raise InputError(
            f"The visits cannot be {days:g} days apart; give the earlier visit first and a "
            "positive number of days."
        )
    if (scans[0][1] is None) != (scans[1][1] is None):
        raise InputError("Only one visit has a FLAIR; give one for each visit, or neither.")

    if scans[0][1] is None and any(t1 is None for t1, _ in scans):
        raise InputError(NOTHING_ALIKE)

    def measured(visit: int) -> MeasuredScan:
        (t1, flair), part = scans[visit], progress.quiet() if visit else progress.part(0, 0.65)
        with named_errors(("Baseline", "Follow-up")[visit]):
            return MeasuredScan.of(t1, flair, find(visit, t1, flair, part))

    baseline, followup = in_parallel(measured, range(2))
    part = progress.part(0.65, 1)
    return compare_visits(
        baseline, followup, settings, days, part, with_brain=with_brain, rejected=rejected
    )


def compare_visits(
    baseline: MeasuredScan,
    followup: MeasuredScan,
    settings: ChangeSettings,
    days: float | None,
    progress: Progress,
    *,
    with_brain: bool = True,
    rejected: Sequence[Sequence[float]] = (),
) -> Change:
    """The change between two measured visits. A cohort may want it only for the lesions."""
    visits, change = (baseline, followup), None
    with_flairs = all(visit.flair is not None for visit in visits)
    if with_brain and all(visit.found.volumes_from == "T1" for visit in visits):
        change = brain_change(*visits, settings, days, progress.part(0, 0.6 if with_flairs else 1))
    if with_flairs:
        progress.step(0.6, "Comparing the lesions")
        flairs = matched_flairs(visits, progress.quiet())
        change = _with_lesions(change, visits, flairs, days, rejected, wanted_brain=with_brain)
    if change is None:
        raise InputError(NOTHING_ALIKE)
    inherited = doubts.visit_doubts(baseline.found, followup.found)
    return replace(change, warnings=(*change.warnings, *doubts.interval_doubts(days), *inherited))


def _with_lesions(
    change: Change | None,
    visits: tuple[MeasuredScan, MeasuredScan],
    flairs: Flairs,
    days: float | None,
    rejected: Sequence[Sequence[float]],
    *,
    wanted_brain: bool,
) -> Change:
    first_to_second = flairs.to_visits[1] @ np.linalg.inv(flairs.to_visits[0])
    if change is None:
        change = Change(
            pbvc_percent=None,
            ventricle_change_ml=None,
            ventricle_change_percent=None,
            baseline_volumes_ml=visits[0].found.volumes_ml,
            followup_volumes_ml=visits[1].found.volumes_ml,
            days=days,
            transform=transform_of(first_to_second),
            scanner_scale=None,
            covered_percent=flairs.overlap.covered_percent,
            edge_movement=None,
            warnings=(doubts.NO_BRAIN_CHANGE,) if wanted_brain else (),
        )
    lesions = compare_lesions(visits, flairs, rejected)
    folds = fold_likeness(flairs.overlap, FINEST_MM)
    own = about("FLAIRs", doubts.flair_doubts(visits, flairs.overlap, flairs.voxel_mm, folds))
    links = links_of([visit.found.lesions for visit in visits], lesions, first_to_second)
    return replace(change, lesions=lesions, lesion_links=links, warnings=change.warnings + own)
