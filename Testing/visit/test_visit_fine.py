"""Scans finer than the working grid."""

import numpy as np
import pytest
import SimpleITK as sitk

from MSAtrophyLib.visit.editing import measure_labels
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.geometry import same_grid, voxel_volume_ml, voxels
from QEntropyCommon.tissues import LESION


def test_a_fine_scan_is_measured_on_the_working_grid_and_reported_on_its_own(patient):
    coarse = {name: patient.scan(name.upper(), (1, 1, 1.7)) for name in ("t1", "flair")}
    fine = {
        name: sitk.DICOMOrient(sitk.Expand(scan, [2, 2, 1], sitk.sitkNearestNeighbor), "RAS")
        for name, scan in coarse.items()
    }
    settings = MeasureSettings(register_series=False)
    expected, found = measure(settings=settings, **coarse), measure(settings=settings, **fine)
    assert found.volumes_ml == pytest.approx(expected.volumes_ml, rel=1e-3)
    assert found.lesions[0].centre_ras_mm == pytest.approx(
        expected.lesions[0].centre_ras_mm, abs=0.01
    )
    assert found.fractions.box.spacing_mm.tolist() == [1.7, 1, 1]
    for image in (found.labels, found.flair, found.fractions["gm"], found.segmentation.corrected):
        assert same_grid(image, fine["t1"])
    summed_ml = voxels(found.fractions["gm"]).sum(dtype=float) * voxel_volume_ml(found.labels)
    assert summed_ml == pytest.approx(found.volumes_ml["gm"])
    assert np.mean(voxels(found.flair)[voxels(found.labels) == LESION]) > 150
    assert measure_labels(found.labels, found).volumes_ml == pytest.approx(found.volumes_ml)
