import numpy as np
import pytest
import SimpleITK as sitk
from change_visits import (
    HEAD,
)

from MSAtrophyLib.change.boundary.edge import brain_share
from MSAtrophyLib.change.boundary.matching import match
from QEntropyCommon.geometry import voxels
from QEntropyCommon.imaging.morphology import eroded


def test_matching_undoes_shading_contrast_and_blur_and_measures_unequal_noise():
    scan = HEAD.scan("T1", 1.5, noise_percent=0, bias_percent=0)
    clean, inside = voxels(scan) / 100, eroded(voxels(HEAD.labels(scan)) > 0, 2)
    shading = np.linspace(0.93, 1.07, clean.shape[2], dtype=np.float32)
    blurry = voxels(sitk.DiscreteGaussian(scan, 0.3)) / 100
    other = (0.02 + 0.98 * blurry) * shading
    matched = match(clean, other, inside, (0.28, 0.7), 1.5)
    assert np.subtract(*matched.scans)[inside].std() < (other - clean)[inside].std() / 8
    point = sitk.Image([9] * 3, sitk.sitkFloat32)
    point.SetSpacing([1.5] * 3)
    point[4, 4, 4] = 1
    spread = voxels(sitk.DiscreteGaussian(point, 0.3)).sum(axis=(0, 1))
    assert matched.blur_gap_mm2 == pytest.approx(spread @ np.linspace(-6, 6, 9) ** 2, rel=0.2)
    noise = np.random.default_rng(0).normal(0, 0.03, clean.shape).astype(np.float32)
    noisy = match(clean, clean + noise, inside, (0.28, 0.7), 1.5)
    assert noisy.noise_gap == pytest.approx(0.03**2, rel=0.2)


def test_the_rounded_ramp_is_the_mean_of_the_ramp_under_noise():
    levels, values = (0.3, 0.7), np.linspace(0.2, 0.8, 13)
    noisy = values + np.random.default_rng(0).normal(0, 0.05, (40_000, 1))
    assert brain_share(values, levels, 0.05) == pytest.approx(
        brain_share(noisy, levels).mean(0), abs=0.004
    )
