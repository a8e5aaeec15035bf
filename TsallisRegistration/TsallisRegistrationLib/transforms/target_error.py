"""Target registration error: how far a transform puts points of the head from where it should."""

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import matrix_of
from QEntropyCommon.scans import checked_scan
from TsallisRegistrationLib.images.intensities import without_raised_padding
from TsallisRegistrationLib.images.scan import Scan
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.transforms.rigid import mapped


def target_error_mm(
    fixed: sitk.Image, found: sitk.Transform, reference: sitk.Transform
) -> dict[str, float]:
    """The mean, median and maximum distance between two linear transforms.

    The targets are a 6 mm lattice throughout the head in the fixed scan.
    """
    if not (found.IsLinear() and reference.IsLinear()):
        raise InputError("Target registration error needs linear transforms; give rigid ones.")
    fixed = checked_scan(fixed, "The fixed scan")
    targets_mm = Scan(without_raised_padding(Volume.viewing(fixed))).head_mm.astype(np.float64)
    gaps_mm = np.linalg.norm(mapped(matrix_of(found) - matrix_of(reference), targets_mm), axis=0)
    return {
        "mean": float(gaps_mm.mean()),
        "median": float(np.median(gaps_mm)),
        "maximum": float(gaps_mm.max()),
    }
