"""Reasons to doubt a change between visits."""

from collections.abc import Iterator

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.change.halfway.pairing import Pairing
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.geometry import axial
from QEntropyCommon.notices import Notice

# Aligned rescans of one brain correlate above 0.95, and two people's brains below 0.6.
ONE_PERSON_LIKENESS, WELL_ALIGNED_LIKENESS = 0.7, 0.9
LEAST_COVERED_PERCENT = 97.0
# Each is several times what rescans with one protocol differ by.
VOXEL_SIZE_RATIO, CONTRAST_GAP, NOISE_RATIO, BLUR_GAP_MM2 = 1.1, 0.04, 1.6, 0.3
# Noise below this share of white matter's signal is too slight to matter, whatever its ratio.
SLIGHT_NOISE = 0.01
# Brains do not grow, nor shrink faster than this even in dementia.
LARGEST_GAIN_PERCENT, LARGEST_LOSS_PERCENT_PER_YEAR = 1.0, 5.0
SHORTEST_DAYS = 180
# Between the most and the least stretched axis; atrophy and good rescans stay well below it.
LARGEST_DISTORTION = 0.006
# In larger voxels no grey matter is pure, and matching its level absorbs some of the loss.
LARGEST_VOXEL_MM = 2.05


def doubts(
    change: Change, pairing: Pairing, protocol: list[str], *, wanted_scale: bool
) -> Iterator[Notice]:
    if pairing.likeness < ONE_PERSON_LIKENESS:
        yield Notice(
            "different_person",
            f"The aligned brains correlate at only {pairing.likeness:.2f}, so the scans do not "
            "look like one person's; check which files were paired.",
        )
    elif pairing.likeness < WELL_ALIGNED_LIKENESS or pairing.registration_warnings:
        yield Notice(
            "poor_registration",
            f"The visits align poorly (correlation {pairing.likeness:.2f}), so the change is "
            "unreliable; look for motion or distortion in the picture.",
        )
    elif (distortion := np.ptp(np.linalg.eigvalsh(pairing.brain.stretch))) > LARGEST_DISTORTION:
        yield Notice(
            "scanner_distortion",
            f"One visit is stretched {distortion:.1%} more along one axis than another, and the "
            "skull corrects that only in part; the error may be several times the usual.",
        )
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
    if not -LARGEST_LOSS_PERCENT_PER_YEAR * years <= change.pbvc_percent <= LARGEST_GAIN_PERCENT:
        yield Notice(
            "implausible_change",
            f"A brain volume change of {change.pbvc_percent:+.1f} % is unlikely; check the order "
            "of the visits and the picture.",
        )
    if change.days is not None and change.days < SHORTEST_DAYS:
        yield Notice(
            "short_interval",
            f"The visits are only {change.days:g} days apart, so the yearly rates magnify the "
            f"measuring error {DAYS_PER_YEAR / change.days:.1f} times.",
        )


def input_doubts(scans: tuple[sitk.Image, ...], method: str) -> Iterator[Notice]:
    if np.array_equal(*map(sitk.GetArrayViewFromImage, scans)):
        yield Notice(
            "identical_scans",
            "Both visits hold the very same voxels, so no change can show; check the files.",
        )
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


def protocol_differences(
    scans: tuple[sitk.Image, ...], visits: tuple[Measurement, ...], blur_gap_mm2: float
) -> list[str]:
    """The respects in which the two scans were not acquired alike."""
    sizes = np.log([axial(scan[:1, :1, :1]).GetSpacing() for scan in scans])
    differs = {
        "voxel size": np.ptp(sizes, axis=0).max() > np.log(VOXEL_SIZE_RATIO),
        "sharpness": blur_gap_mm2 > BLUR_GAP_MM2,
    }
    if t1s := [visit.segmentation for visit in visits if visit.segmentation is not None]:
        contrast = [t1.tissue_means["gm"] / t1.tissue_means["wm"] for t1 in t1s]
        noise = [max(t1.noise / t1.tissue_means["wm"], SLIGHT_NOISE) for t1 in t1s]
        differs["contrast"] = np.ptp(contrast) > CONTRAST_GAP
        differs["noise"] = max(noise) > NOISE_RATIO * min(noise)
        differs["skull stripping"] = len({t1.stripped for t1 in t1s}) > 1
    return [name for name, found in differs.items() if found]
