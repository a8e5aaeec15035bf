"""Drives the panel on the generated patient, in Slicer or in the test host."""

# ruff: noqa: PT009 (Slicer runs these with unittest)
import unittest

import slicer

from QEntropyCommon.mrml.patient import generated_patient
from QEntropyCommon.panel.driving import applied_to_generated_patient, press

# Relative; the small structures are mostly edge at the generated patient's voxel size.
VOLUME_TOLERANCES = {"brain": 0.05, "central_csf": 0.15, "lesion": 0.15}
LOSS_TOLERANCE_POINTS = 0.25


def check_atrophy(test: unittest.TestCase) -> None:
    panel = applied_to_generated_patient("MSAtrophy")
    truth = generated_patient()
    segments = panel.ui.segmentation.currentNode().GetSegmentation()
    test.assertEqual(segments.GetNumberOfSegments(), 5)
    for key, tolerance in VOLUME_TOLERANCES.items():
        (found_ml,) = slicer.util.arrayFromTableColumn(panel.ui.table.currentNode(), f"{key}_ml")
        test.assertAlmostEqual(found_ml / truth.volumes_ml[key], 1, delta=tolerance, msg=key)

    press(panel, "follow")
    table = panel.status.ui.shown_table.currentNode()
    _, change = slicer.util.arrayFromTableColumn(table, "cumulative_pbvc_percent")
    test.assertAlmostEqual(change, -truth.loss_percent, delta=LOSS_TOLERANCE_POINTS)
