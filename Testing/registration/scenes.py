"""Poses and error measures that the registration tests share."""

from itertools import product

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import index_to_world, matrix_of, place
from QEntropyCommon.phantom import pose

SPACING_MM = (2, 2, 3)
POSE = pose((6, -4, 8), (5, -7, 4))
TRUTH = POSE.GetInverse()


def error_mm(result, truth=TRUTH):
    """The largest distance from the truth over the corners of a box in the brain."""
    corners = list(product((-45.0, 45.0), (-55.0, 55.0), (-30.0, 30.0)))
    found, wanted = ([t.TransformPoint(p) for p in corners] for t in (result.transform, truth))
    return np.linalg.norm(np.subtract(found, wanted), axis=1).max()


def relocated(image, motion):
    """The same voxels under a header moved by `motion`, and the truth that goes with it."""
    moved = place(sitk.Image(image), matrix_of(motion) @ index_to_world(image))
    return moved, sitk.CompositeTransform([motion, TRUTH])


def codes(result):
    return {warning.code for warning in result.warnings}
