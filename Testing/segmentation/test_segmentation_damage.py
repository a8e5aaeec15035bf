"""Heads with a part missing, a mass, or a void of signal."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.phantom import Phantom
from QEntropySegmentationLib.anatomy.outline import large_places
from QEntropySegmentationLib.anatomy.unusual import unusual_in
from QEntropySegmentationLib.pipeline import segment


def ball_at(scan, lps_mm, radius_mm):
    middle = scan.TransformPhysicalPointToContinuousIndex(lps_mm)[::-1]
    offsets = (np.indices(scan.GetSize()[::-1]).T - middle) * scan.GetSpacing()[::-1]
    return np.linalg.norm(offsets.T, axis=0) < radius_mm


def unusual(result):
    return [notice.message for notice in result.warnings if notice.code == "unusual_anatomy"]


@pytest.mark.parametrize(("across_mm", "side", "fluid"), [(45, "left", 27), (-45, "right", 42)])
def test_a_cavity_is_csf_and_is_named_with_its_place_and_size(
    head_t1, true_tissues, segmented, across_mm, side, fluid
):
    cavity = ball_at(head_t1, (across_mm, 0, 20), 28) & (voxels(true_tissues) > 1)
    values = voxels(head_t1)
    values[cavity] = np.random.default_rng(0).normal(fluid, 2, cavity.sum())
    found, voxel_ml = segment(like(values, head_t1)), np.prod(head_t1.GetSpacing()) / 1000
    assert (voxels(found.labels)[ndimage.binary_erosion(cavity)] == 1).mean() > 0.95
    lost_ml = segmented.volumes_ml["brain"] - found.volumes_ml["brain"]
    assert lost_ml == pytest.approx(cavity.sum() * voxel_ml, rel=0.15)
    assert found.tissue_means == pytest.approx(segmented.tissue_means, rel=0.04)
    (message,) = unusual(found)
    size_ml = float(re.search(rf"(\d+) mL on the {side}", message)[1])
    assert size_ml == pytest.approx(cavity.sum() * voxel_ml, rel=0.35)


@pytest.mark.parametrize("signal", [2, 54, 135], ids=["void", "dark mass", "bright mass"])
def test_other_damage_is_named_too(head_t1, true_tissues, signal):
    values, place = voxels(head_t1), ball_at(head_t1, (40, 25, 25), 22)
    values[place & ((voxels(true_tissues) > 0) | (signal < 10))] = signal
    assert unusual(segment(like(values, head_t1)))


def test_a_place_is_set_apart_only_if_it_is_large_enough_to_warn_of_and_is_no_lesion(segmented):
    anatomy, mask = segmented.anatomy, np.zeros(segmented.anatomy.grid.shape, bool)
    mask[10:18, 10:18, 10:18] = mask[30:40, 30:40, 30:40] = True
    anatomy = replace(anatomy, unusual=large_places(mask))
    assert "about 8 mL on the" in unusual_in(anatomy, segmented.box).notice.message
    assert anatomy.unusual.sum() == 1000
    assert not anatomy.hosting(mask.astype(np.float32), anatomy.grid).unusual.any()


def test_atrophy_large_ventricles_and_many_lesions_are_ordinary():
    head = Phantom(seed=3, lesion_count=14, ventricle_scale=1.7, recession_mm=1.2)
    assert not unusual(segment(head.scan("T1", 2.0)))
