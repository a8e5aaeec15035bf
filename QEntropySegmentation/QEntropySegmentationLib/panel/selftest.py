"""Drives the panel on the generated patient, in Slicer or in the test host."""

# ruff: noqa: PT009 (Slicer runs these with unittest)
import unittest

import slicer

from QEntropyCommon.mrml.patient import generated_patient
from QEntropyCommon.panel.driving import applied_to_generated_patient, press

VOLUME_TOLERANCE = 0.05
LEAST_DICE = 0.85


def check_segmentation(test: unittest.TestCase) -> None:
    panel = applied_to_generated_patient("QEntropySegmentation")
    segments = panel.ui.segmentation.currentNode().GetSegmentation()
    test.assertEqual(segments.GetSegmentIDs(), ("csf", "gm", "wm"))
    truth_ml = generated_patient().volumes_ml
    for key in ("brain", "intracranial"):
        (found_ml,) = slicer.util.arrayFromTableColumn(panel.ui.table.currentNode(), f"{key}_ml")
        test.assertAlmostEqual(found_ml / truth_ml[key], 1, delta=VOLUME_TOLERANCE, msg=key)

    press(panel, "compare")
    dice = slicer.util.arrayFromTableColumn(panel.status.ui.shown_table.currentNode(), "dice")
    test.assertEqual(len(dice), 3)
    test.assertGreater(dice.min(), LEAST_DICE)
