"""Drives the panel on the generated patient, in Slicer or in the test host."""

# ruff: noqa: PT009 (Slicer runs these with unittest)
import itertools
import unittest

import numpy as np

from QEntropyCommon.geometry import apply_matrix, matrix_of
from QEntropyCommon.mrml.patient import generated_patient
from QEntropyCommon.mrml.transforms import FLIP, matrix_to_world
from QEntropyCommon.panel.driving import applied_to_generated_patient

# The corners of a cube about the size of the brain.
TARGETS_MM = np.array(list(itertools.product((-50, 50), repeat=3)))
TOLERANCE_MM = 0.5


def check_registration(test: unittest.TestCase) -> None:
    panel = applied_to_generated_patient("TsallisRegistration")
    transform = panel.ui.transform.currentNode()
    test.assertIs(panel.ui.moving.currentNode().GetParentTransformNode(), transform)
    found = apply_matrix(matrix_to_world(transform), TARGETS_MM)
    ct_to_t1 = matrix_of(generated_patient().fixed_to_moving["ct"].GetInverse())
    truth = apply_matrix(FLIP @ ct_to_t1 @ FLIP, TARGETS_MM)
    test.assertLess(np.linalg.norm(found - truth, axis=1).max(), TOLERANCE_MM)
    test.assertEqual(panel.status.ui.warnings.text, "")
