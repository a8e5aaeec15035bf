"""Generated visits, and ways to spoil and compare them."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from MSAtrophyLib.change.pipeline import compare_visits
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.visit.findings import Findings, MeasuredScan
from MSAtrophyLib.visit.pipeline import measure
from QEntropyCommon.geometry import apply_matrix, index_to_world, like, voxels
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.progress import SILENT

SPACING_MM = 2
HEAD = Phantom(lesion_count=6)
MOVED = pose((3, -2, 2), (2, -1, 2), 1.003)


def measured(t1, flair=None):
    return MeasuredScan(t1, flair, Findings.of(measure(t1, flair=flair)))


def compare(first, second, days=365, **settings):
    return compare_visits(first, second, ChangeSettings(**settings), days, SILENT)


def codes(change):
    """The comparison's own."""
    return {
        n.code for n in change.warnings if not n.message.startswith(("Baseline:", "Follow-up:"))
    }


def cavity(visit):
    return visit.found.box_in(visit.reference).put(visit.found.labels) > 0


def with_scan(visit, values):
    """The same findings for a scan that differs too little to change them."""
    return replace(visit, reference=like(values.astype(np.float32), visit.reference), flair=None)


def warped(visit, displacement):
    """The scan whose point p shows what lay at p + displacement(p)."""
    to_world = index_to_world(visit.reference)
    points = apply_matrix(
        to_world, np.stack(np.indices(visit.reference.GetSize()[::-1])[::-1], axis=-1)
    )
    index = apply_matrix(np.linalg.inv(to_world), points + displacement(points))
    return with_scan(
        visit, ndimage.map_coordinates(voxels(visit.reference), index.T[::-1]).T.clip(0)
    )


def rescan_of(head, contrast="T1", **options):
    return head.scan(contrast, SPACING_MM, pose=MOVED, seed=1, **options)
