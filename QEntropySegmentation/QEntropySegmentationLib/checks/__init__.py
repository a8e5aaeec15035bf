"""Reasons to doubt a segmentation, one kind a file."""

from collections.abc import Mapping

from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.checks.contrast_agent import contrast_agent
from QEntropySegmentationLib.checks.coverage import cut_off, mask_misses_brain, stripping
from QEntropySegmentationLib.checks.motion import motion
from QEntropySegmentationLib.checks.outline import doubtful_outline
from QEntropySegmentationLib.checks.quality import Quality, poor_quality
from QEntropySegmentationLib.checks.saturation import saturation
from QEntropySegmentationLib.checks.thresholds import misplaced
from QEntropySegmentationLib.checks.volumes import implausible
from QEntropySegmentationLib.checks.weighting import other_weighting
from QEntropySegmentationLib.classified import Classified
from QEntropySegmentationLib.prepared import Prepared


def doubts(
    scan: Prepared,
    found: Classified,
    volumes_ml: Mapping[str, float],
    quality: Quality,
    stripped: bool,
) -> tuple[Notice, ...]:
    head = found.head
    weighting = tuple(other_weighting(found, quality.outline_certainty))
    return (
        # What is bright in the ventricles of a T2 or a FLAIR is no contrast agent.
        *(weighting or contrast_agent(found)),
        *doubtful_outline(head.anatomy, quality.outline_certainty),
        *cut_off(scan, found, stripped),
        *mask_misses_brain(scan, head),
        *saturation(found),
        *motion(head),
        *poor_quality(found, quality),
        *misplaced(found),
        *implausible(volumes_ml),
        *stripping(stripped, head.is_users),
    )
