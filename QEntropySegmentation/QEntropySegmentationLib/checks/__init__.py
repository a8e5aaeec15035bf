"""Reasons to doubt a segmentation, one kind a file."""

from collections.abc import Mapping

import numpy as np

from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.checks.contrast_agent import contrast_agent
from QEntropySegmentationLib.checks.coverage import cut_off, mask_misses_brain, stripping
from QEntropySegmentationLib.checks.outline import doubtful_outline
from QEntropySegmentationLib.checks.quality import Quality, poor_quality
from QEntropySegmentationLib.checks.saturation import saturation
from QEntropySegmentationLib.checks.thresholds import misplaced
from QEntropySegmentationLib.checks.volumes import implausible
from QEntropySegmentationLib.checks.weighting import other_weighting
from QEntropySegmentationLib.classified import Classified, Head
from QEntropySegmentationLib.prepared import Prepared


def outline_doubts(
    scan: Prepared, head: Head, labels: np.ndarray, stripped: bool
) -> tuple[Notice, ...]:
    """Those that hold in any contrast. `labels` are CSF, GM and WM on the head's box."""
    return (
        *doubtful_outline(head.anatomy),
        *cut_off(scan, head, labels, stripped),
        *mask_misses_brain(scan, head),
    )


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
        *outline_doubts(scan, head, found.labels, stripped),
        *saturation(found),
        *poor_quality(found, quality),
        *misplaced(found),
        *implausible(volumes_ml),
        *stripping(stripped, head.is_users),
    )
