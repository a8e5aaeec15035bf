"""The numpy network against plain, slow arithmetic, and the weights that ship."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from QEntropySegmentationLib.anatomy import network
from QEntropySegmentationLib.anatomy.parts import RIGHT_CHANNEL


def slow_convolution(values, kernel, stride, padding):
    padded = np.pad(values.astype(float), [(padding, padding)] * 3 + [(0, 0)])
    width = len(kernel)
    shape = [(length - width) // stride + 1 for length in padded.shape[:3]]
    result = np.zeros((*shape, kernel.shape[-1]))
    for site in np.ndindex(*shape):
        window = padded[tuple(slice(stride * at, stride * at + width) for at in site)]
        result[site] = (window[..., None] * kernel).sum(axis=(0, 1, 2, 3))
    return result


def slow_transposed(values, kernel):
    result = np.zeros((*(2 * length for length in values.shape[:3]), kernel.shape[-1]))
    for site in np.ndindex(result.shape[:3]):
        result[site] = values[tuple(at // 2 for at in site)] @ kernel[tuple(at % 2 for at in site)]
    return result


def slow_network(scan, sites, weights):
    def layer(name, values, stride=1, padding=1):
        found = slow_convolution(values.clip(0), weights[name], stride, padding)
        return found + weights[f"{name}_bias"]

    values, skipped = scan[..., None], []
    for level, count in enumerate(network.BLOCKS_DOWN):
        values = layer(f"halve{level}", values, 2, int(level == 0))
        for block in range(count):
            values = values + layer(f"down{level}_{block}", values)
        skipped.append(values)
    for level in (1, 0):
        values = slow_transposed(values.clip(0), weights[f"double{level}"])
        values += weights[f"double{level}_bias"] + skipped[level]
        for block in range(network.BLOCKS_UP[level]):
            values = values + layer(f"up{level}_{block}", values)
    places = (np.transpose(sites) - 0.5) / 2
    features = [ndimage.map_coordinates(one, places, order=1) for one in np.moveaxis(values, -1, 0)]
    near = [scan[k - 1 : k + 2, j - 1 : j + 2, i - 1 : i + 2].ravel() for k, j, i in sites]
    values = np.hstack([np.transpose(features), near])
    for name in ("voxel0", "voxel1"):
        values = (values @ weights[name] + weights[f"{name}_bias"]).clip(0)
    return values @ weights["output"] + weights["output_bias"]


@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 2, 3), (9, 4, 7)])
@pytest.mark.parametrize("by_plane", [False, True])
def test_a_convolution_is_the_plain_sum(shape, by_plane, monkeypatch):
    monkeypatch.setattr(network, "BLAS_HAS_ONE_THREAD", by_plane)
    rng = np.random.default_rng(0)
    values, kernel = (rng.standard_normal(s, np.float32) for s in ((*shape, 3), (3, 3, 3, 3, 2)))
    expected = slow_convolution(values, kernel, 1, 1)
    assert network.convolved(values, kernel) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("box", [np.s_[1:-1, 1:-1, 1:-1], np.s_[2:-1:4, 3:9, 2:-1:4]])
def test_the_whole_network_gives_the_plain_slow_answer(box):
    scan, weights = np.random.default_rng(1).random((16, 24, 16), "f4"), network.shipped_weights()
    found = network.logits_at(scan, network.features_of(scan, weights), box, weights)
    sites = list(itertools.product(*(range(n)[s] for n, s in zip(scan.shape, box, strict=True))))
    assert len(found) == RIGHT_CHANNEL + 1
    expected = slow_network(scan, sites, weights)
    assert np.abs(found.reshape(len(found), -1).T - expected).max() < 1e-3


def test_the_weights_are_small_and_hold_only_numbers():
    assert network.WEIGHTS_FILE.stat().st_size < 3e6
    with np.load(network.WEIGHTS_FILE, allow_pickle=False) as stored:
        assert all(np.isfinite(stored[name]).all() for name in stored.files)


def test_pytorch_resumes_from_the_shipped_weights_and_agrees():
    pytest.importorskip("torch")
    from Training.model import AGREEMENT, check_against_numpy

    scan = np.random.default_rng(2).random((24, 24, 24), np.float32)
    assert check_against_numpy(network.shipped_weights(), scan) < AGREEMENT
