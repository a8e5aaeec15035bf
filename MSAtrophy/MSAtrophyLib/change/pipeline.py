"""Two visits of one person, from their scans to the change between them."""

import math
from dataclasses import dataclass, replace

import SimpleITK as sitk

from MSAtrophyLib.change.boundary.edge import movement_map, on_brain_edge
from MSAtrophyLib.change.boundary.shift import Overlap, boundary_shift, volume_difference
from MSAtrophyLib.change.checks import doubts, input_doubts, protocol_differences
from MSAtrophyLib.change.halfway.pairing import pair
from MSAtrophyLib.change.lesion_changes import find_lesion_changes
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.errors import InputError, named_errors
from QEntropyCommon.geometry import like, transform_of
from QEntropyCommon.imaging.boxes import reduced
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.tissues import CENTRAL_CSF, CSF

SCAN_NAMES = {
    "baseline": "Baseline",
    "followup": "Follow-up",
    "baseline_flair": "Baseline FLAIR",
    "followup_flair": "Follow-up FLAIR",
}


@dataclass(frozen=True)
class MeasuredScan:
    t1: sitk.Image
    found: Measurement


def measure_change(
    baseline: sitk.Image,
    followup: sitk.Image,
    settings: ChangeSettings = ChangeSettings(),
    *,
    days: float | None = None,
    baseline_flair: sitk.Image | None = None,
    followup_flair: sitk.Image | None = None,
    progress: Progress = SILENT,
) -> Change:
    """The change from the `baseline` T1 to the `followup` T1, taken `days` later."""
    if days is not None and not (math.isfinite(days) and days > 0):
        raise InputError(
            f"The visits cannot be {days:g} days apart; give the earlier visit first and a "
            "positive number of days."
        )
    if (baseline_flair is None) != (followup_flair is None):
        raise InputError("Only one visit has a FLAIR; give one for each visit, or neither.")
    visits = []
    warnings: tuple[Notice, ...] = ()
    given = {"Baseline": (baseline, baseline_flair), "Follow-up": (followup, followup_flair)}
    for number, (name, (scan, flair)) in enumerate(given.items()):
        with named_errors(name):
            t1 = checked_scan(scan, "The T1")
            part = progress.part(0.3 * number, 0.3 * (number + 1))
            found = measure(t1, MeasureSettings(method=settings.method), flair=flair, progress=part)
        visits.append(MeasuredScan(t1, found))
        warnings += about(name, found.warnings)
    change = compare_visits(visits[0], visits[1], settings, days, progress.part(0.6, 1))
    return replace(change, warnings=change.warnings + warnings)


def compare_visits(
    baseline: MeasuredScan,
    followup: MeasuredScan,
    settings: ChangeSettings,
    days: float | None,
    progress: Progress,
) -> Change:
    """The change between two measured visits, with only the comparison's own warnings."""
    given = baseline.t1, followup.t1
    scans, visits = (reduced(given[0]), reduced(given[1])), (baseline.found, followup.found)
    first, second = (visit.segmentation for visit in visits)
    t1s = (first, second) if first and second and settings.method == "default" else None
    wanted_scale = settings.skull_scaling and t1s is not None

    progress.step(0, "Registering the visits")
    pairing = pair(
        scans,
        (_cavity(visits[0]), _cavity(visits[1])),
        use_skull=wanted_scale,
        stripped=(bool(first and first.stripped), bool(second and second.stripped)),
        progress=progress.part(0, 0.4),
    )
    progress.step(0.4, "Measuring how far the edge moved")
    overlap = Overlap.of(scans, visits, pairing)
    shift = boundary_shift(t1s, overlap, pairing) if t1s else volume_difference(visits, overlap)

    progress.step(0.85, "Mapping the change")
    halfway, box = pairing.brain, visits[0].fractions.box
    labels = box.take_labels(visits[0].labels)
    movement = movement_map(
        shift.gained, shift.share, halfway, pairing.scanner_scale or 1, pairing.grid
    )
    brain = (labels > CSF) & (labels != CENTRAL_CSF)
    transform = transform_of(halfway.first_to_second)
    lesion_changes, lesion_labels = find_lesion_changes(*visits, transform) or (None, None)
    central_ml = (visits[0].volumes_ml["central_csf"] + visits[1].volumes_ml["central_csf"]) / 2
    change = Change(
        pbvc_percent=shift.pbvc_percent,
        ventricle_change_ml=shift.ventricle_change_ml if central_ml else None,
        ventricle_change_percent=100 * shift.ventricle_change_ml / central_ml
        if central_ml
        else None,
        baseline_volumes_ml=visits[0].volumes_ml,
        followup_volumes_ml=visits[1].volumes_ml,
        days=days,
        transform=transform,
        scanner_scale=pairing.scanner_scale,
        covered_percent=overlap.covered_percent,
        edge_movement=on_brain_edge(
            movement, halfway.to_scans[0], brain, like(overlap.seen, pairing.grid), box
        ),
        lesion_changes=lesion_changes,
        lesion_change_labels=lesion_labels,
        warnings=(),
    )
    protocol = protocol_differences(given, visits, shift.blur_gap_mm2)
    warnings = doubts(change, pairing, protocol, wanted_scale=wanted_scale)
    return replace(change, warnings=(*warnings, *input_doubts(scans, settings.method)))


def _cavity(visit: Measurement) -> sitk.Image:
    """On the working grid."""
    box = visit.fractions.box
    return box.on_working_grid().put(box.take_labels(visit.labels) > 0)
