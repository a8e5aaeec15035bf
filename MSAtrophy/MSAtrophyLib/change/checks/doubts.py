"""Reasons to doubt a change between visits."""

from collections.abc import Iterator

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.change.checks.agreement import Agreement
from MSAtrophyLib.change.halfway.overlap import Overlap
from MSAtrophyLib.change.halfway.pairing import Pairing
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.visit.findings import Findings, MeasuredScan
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR
from QEntropyCommon.geometry import axial, view
from QEntropyCommon.notices import Notice, about

# The folds of one brain's rescans correlate above 0.9, and two people's at about 0.2.
ONE_PERSON_FOLDS, WELL_ALIGNED = 0.45, 0.85
# A FLAIR has less contrast in the folds, and its slices are often thick.
FLAIRS_WELL_ALIGNED = 0.6
LEAST_COVERED_PERCENT = 97.0
# Each is several times what rescans with one protocol differ by.
VOXEL_SIZE_RATIO, CONTRAST_GAP, NOISE_RATIO, BLUR_GAP_MM2 = 1.1, 0.04, 1.6, 0.3
# Noise below this share of white matter's signal is too slight to matter, whatever its ratio.
SLIGHT_NOISE = 0.01
# Brains do not grow, nor shrink faster than this even in dementia.
LARGEST_GAIN_PERCENT, LARGEST_LOSS_PERCENT_PER_YEAR = 1.0, 5.0
SHORTEST_DAYS = 180
# Between the most and the least stretched axis; atrophy and good rescans stay well below it.
LARGEST_UNEVEN_STRETCH = 0.006
# As a share of volume. Lying a centimetre further into the bore gives half of this.
LARGEST_BEND_EFFECT = 0.003
# In larger voxels no grey matter is pure, and matching its level absorbs some of the loss.
LARGEST_VOXEL_MM = 2.05


IDENTICAL = Notice(
    "identical_scans",
    "Both visits hold the very same voxels, so no change can show; check the files.",
)
NO_BRAIN_CHANGE = Notice(
    "no_brain_change",
    "The brain's change is left empty: it needs a T1 at both visits, since a FLAIR's edge of the "
    "brain is too unsteady to show a year's loss.",
)


def _two_people(folds: float) -> Notice:
    return Notice(
        "different_person",
        f"The folds of the cortex correlate at only {folds:.2f}, so the scans do not look like "
        "one person's, or one is mirrored; check which files were paired.",
    )


def flair_doubts(
    visits: tuple[MeasuredScan, ...], overlap: Overlap, voxel_mm: np.ndarray, folds: float
) -> Iterator[Notice]:
    """`voxel_mm` is each FLAIR's along three common axes."""
    if folds < ONE_PERSON_FOLDS:
        yield _two_people(folds)
    elif folds < FLAIRS_WELL_ALIGNED:
        yield Notice(
            "poor_registration",
            f"The scans align poorly (correlation {folds:.2f}), so the lesions' changes are "
            "unreliable; check each in the picture.",
        )
    # Slices that were merely tilted reach a little further along the common axes.
    sizes = np.sort([visit.flair.GetSpacing() for visit in visits if visit.flair is not None])
    if np.ptp(np.log(sizes), axis=0).max() > np.log(VOXEL_SIZE_RATIO) or (
        np.ptp(np.log(voxel_mm), axis=0).max() > np.log(2)
    ):
        yield Notice(
            "protocol_changed",
            "The slices differ in size or in plane, so both scans were blurred to the coarser and "
            "small changes may be missed; compare only visits with one protocol.",
        )
    if overlap.covered_percent < LEAST_COVERED_PERCENT:
        yield Notice(
            "partial_coverage",
            f"Only {overlap.covered_percent:.0f} % of the brain is in both scans, and no lesion "
            "change is sought in the rest.",
        )
    if np.array_equal(view(visits[0].flair), view(visits[1].flair)):
        yield IDENTICAL


def alignment_doubts(pairing: Pairing, folds: float) -> Iterator[Notice]:
    uneven = pairing.unevenness
    bent = abs(pairing.scanner.bend_effect) if pairing.scanner else 0
    if pairing.is_overlaid and folds >= ONE_PERSON_FOLDS:
        yield Notice(
            "overlaid",
            "Part of one scan has something laid over it, as when the face wraps onto the back of "
            "the head. That part is left out, and the rest is less certain; check the picture.",
        )
    if folds < ONE_PERSON_FOLDS:
        yield _two_people(folds)
    elif min(folds, pairing.likeness) < WELL_ALIGNED or pairing.registration_warnings:
        yield Notice(
            "poor_registration",
            f"The visits align poorly (correlation {min(folds, pairing.likeness):.2f}), so the "
            "change is unreliable; look for motion or distortion in the picture.",
        )
    elif bent > LARGEST_BEND_EFFECT:
        yield Notice(
            "scanner_distortion",
            f"One visit is bent against the other, which moved the result by {100 * bent:.1f} "
            "points until the skull corrected it; check that both had the scanner's gradient "
            "correction.",
        )
    elif uneven > LARGEST_UNEVEN_STRETCH:
        yield Notice(
            "scanner_distortion",
            f"One visit is stretched {uneven:.1%} more along one axis than another, and the "
            "skull corrects that only in part; the error may be several times the usual.",
        )


def result_doubts(change: Change, protocol: list[str], *, wanted_scale: bool) -> Iterator[Notice]:
    if protocol:
        yield Notice(
            "protocol_changed",
            f"The scans differ in {', '.join(protocol)}, which can pass for atrophy; compare only "
            "visits with one protocol.",
        )
    if wanted_scale and change.scanner_scale is None:
        yield Notice(
            "no_skull_scale",
            "There is no skull, or none that matches, to fix the scanner's scale, so any drift "
            "of it counts as brain change; use scans with the skull if you have them.",
        )
    if change.covered_percent < LEAST_COVERED_PERCENT:
        yield Notice(
            "partial_coverage",
            f"Only {change.covered_percent:.0f} % of the brain is in both scans, so the change "
            "does not stand for the whole brain.",
        )
    years = max((change.days or 0) / DAYS_PER_YEAR, 1)
    percent = change.pbvc_percent or 0
    if not -LARGEST_LOSS_PERCENT_PER_YEAR * years <= percent <= LARGEST_GAIN_PERCENT:
        yield Notice(
            "implausible_change",
            f"A brain volume change of {percent:+.1f} % is unlikely; check the order "
            "of the visits and the picture.",
        )


def interval_doubts(days: float | None) -> Iterator[Notice]:
    if days is not None and days < SHORTEST_DAYS:
        yield Notice(
            "short_interval",
            f"The visits are only {days:g} days apart, so the yearly rates magnify the "
            f"measuring error {DAYS_PER_YEAR / days:.1f} times.",
        )


def input_doubts(scans: tuple[sitk.Image, ...], method: str) -> Iterator[Notice]:
    if np.array_equal(*map(sitk.GetArrayViewFromImage, scans)):
        yield IDENTICAL
    if method == "paper":
        yield Notice(
            "volumes_subtracted",
            "Subtracting two segmentations can err by a percent or more, which is a year's loss "
            "in MS; use the default method for atrophy.",
        )
    if (side_mm := max(max(scan.GetSpacing()) for scan in scans)) > LARGEST_VOXEL_MM:
        yield Notice(
            "coarse_voxels",
            f"Voxels of {side_mm:.1f} mm blur the sulci, so a loss may be understated by a tenth "
            "or more; use 3D scans of about 1 mm.",
        )


def visit_doubts(baseline: Findings, followup: Findings) -> tuple[Notice, ...]:
    """Whatever is doubtful in a visit is doubtful in its change."""
    return about("Baseline", baseline.warnings) + about("Follow-up", followup.warnings)


def agent_doubts(visits: tuple[Findings, Findings]) -> Iterator[Notice]:
    first, second = (any(n.code == "contrast_agent" for n in visit.warnings) for visit in visits)
    if first != second:
        yield Notice(
            "contrast_agent_differs",
            f"Only the {'baseline' if first else 'follow-up'} seems to follow a contrast agent, "
            "whose vessels pass for brain; compare two plain scans.",
        )


def protocol_differences(
    scans: tuple[sitk.Image, ...], visits: tuple[Findings, ...], agreement: Agreement | None
) -> list[str]:
    """The respects in which the two scans were not acquired alike."""
    sizes = np.log([axial(scan[:1, :1, :1]).GetSpacing() for scan in scans])
    differs = {
        "voxel size": np.ptp(sizes, axis=0).max() > np.log(VOXEL_SIZE_RATIO),
        "sharpness": agreement and agreement.blur_gap_mm2 > BLUR_GAP_MM2,
    }
    if signals := [visit.signal for visit in visits if visit.signal is not None]:
        noise = [max(signal.noise / signal.wm, SLIGHT_NOISE) for signal in signals]
        gaps = (
            np.ptp([one.gm / one.wm for one in signals]),
            agreement.contrast_gap if agreement else 0,
        )
        differs["contrast"] = max(gaps) > CONTRAST_GAP
        differs["noise"] = max(noise) > NOISE_RATIO * min(noise)
        differs["skull stripping"] = len({signal.stripped for signal in signals}) > 1
    return [name for name, found in differs.items() if found]
