"""The numpy network against plain, slow arithmetic, and the weights that ship."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from MSAtrophyLib.lesions.network import PLANAR_WEIGHTS_FILE, WEIGHTS_FILE
from QEntropyCommon.network import layers, unet
from QEntropySegmentationLib.anatomy.network import WEIGHTS_FILES

FILES = {
    "t1": WEIGHTS_FILES["T1"],
    "flair": WEIGHTS_FILES["FLAIR"],
    "lesions": WEIGHTS_FILE,
    "planar": PLANAR_WEIGHTS_FILE,
}


def slow_convolution(values, kernel, stride, padding):
    """A planar kernel neither strides nor pads across the planes."""
    widths = np.array(kernel.shape[:3])
    strides, paddings = np.where(widths > 1, stride, 1), np.where(widths > 1, padding, 0)
    padded = np.pad(values.astype(float), [(by, by) for by in (*paddings, 0)])
    shape = (padded.shape[:3] - widths) // strides + 1
    result = np.zeros((*shape, kernel.shape[-1]))
    for site in np.ndindex(*shape):
        window = padded[tuple(map(slice, strides * site, strides * site + widths))]
        result[site] = (window[..., None] * kernel).sum(axis=(0, 1, 2, 3))
    return result


def slow_transposed(values, kernel):
    widths = np.array(kernel.shape[:3])
    result = np.zeros((*(widths * values.shape[:3]), kernel.shape[-1]))
    for site in np.ndindex(result.shape[:3]):
        result[site] = values[tuple(site // widths)] @ kernel[tuple(site % widths)]
    return result


def slow_unet(scan, context, weights, *, planar):
    def layer(name, values, stride=1, padding=1):
        return slow_convolution(values, weights[name], stride, padding) + weights[f"{name}_bias"]

    def refined(values, stage):
        for name in sorted(n for n in weights if n.startswith(stage) and not n.endswith("bias")):
            values = values + layer(name, values.clip(0))
        return values

    values, skipped = layer("halve0", scan, 1 if planar else 2), []
    for level in range(4 if planar else 3):
        if level:
            values = layer(f"halve{level}", values.clip(0), 2, 0)
        if context is not None and level == planar:
            values += context @ weights["context"] + weights["context_bias"]
        skipped.append(values := refined(values, f"down{level}"))
    for level in reversed(range(len(skipped) - 1)):
        values = slow_transposed(values.clip(0), weights[f"double{level}"])
        values = refined(values + weights[f"double{level}_bias"] + skipped[level], f"up{level}")
    return values


def slow_network(scan, context, sites, weights):
    values = slow_unet(scan, context, weights, planar=False)
    places = (np.transpose(sites) - 0.5) / 2
    features = [ndimage.map_coordinates(one, places, order=1) for one in np.moveaxis(values, -1, 0)]
    windows = (scan[k - 1 : k + 2, j - 1 : j + 2, i - 1 : i + 2] for k, j, i in sites)
    values = np.hstack([np.transpose(features), [np.moveaxis(w, -1, 0).ravel() for w in windows]])
    for name in ("voxel0", "voxel1"):
        values = (values @ weights[name] + weights[f"{name}_bias"]).clip(0)
    return values @ weights["output"] + weights["output_bias"]


@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 2, 3), (9, 13, 8)])
@pytest.mark.parametrize("planes", [1, 3])
@pytest.mark.parametrize(("by_plane", "block_size"), [(False, 1), (False, 1000), (True, 1000)])
def test_a_convolution_is_the_plain_sum(shape, planes, by_plane, block_size, monkeypatch):
    monkeypatch.setattr(layers, "BLAS_HAS_ONE_THREAD", by_plane)
    monkeypatch.setattr(layers, "BLOCK_SIZE", block_size)
    rng, shapes = np.random.default_rng(0), ((*shape, 2), (planes, 3, 3, 2, 2), 2)
    values, kernel, bias = (rng.standard_normal(one, np.float32) for one in shapes)
    expected = values + slow_convolution(values.clip(0), kernel, 1, 1) + bias
    assert layers.refined(values, kernel, bias) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", ["t1", "lesions"])
@pytest.mark.parametrize("box", [np.s_[1:-1, 1:-1, 1:-1], np.s_[2:-1:4, 3:9, 2:-1:4]])
@pytest.mark.parametrize("by_plane", [False, True])
def test_the_whole_network_gives_the_plain_slow_answer(name, box, by_plane, monkeypatch):
    monkeypatch.setattr(layers, "BLAS_HAS_ONE_THREAD", by_plane)
    rng, weights = np.random.default_rng(1), unet.shipped_weights(FILES[name])
    scan = rng.random((8, 16, 8, weights["halve0"].shape[3]), "f4")
    context = rng.random((4, 8, 4, len(weights["context"])), "f4") if name == "lesions" else None
    features = unet.features_of(scan, weights, context)
    sites = list(itertools.product(*(range(n)[s] for n, s in zip(scan.shape, box, strict=False))))
    expected = slow_network(scan, context, sites, weights)
    in_box = unet.logits_in(scan, features, box, weights)
    assert np.abs(in_box.reshape(len(in_box), -1).T - expected).max() < 1e-3
    scattered = unet.logits_at(scan, features, np.transpose(sites), weights)
    assert np.abs(scattered.T - expected).max() < 1e-3


@pytest.mark.parametrize("by_plane", [False, True])
def test_the_planar_network_gives_the_plain_slow_answer(by_plane, monkeypatch):
    monkeypatch.setattr(layers, "BLAS_HAS_ONE_THREAD", by_plane)
    rng, weights = np.random.default_rng(2), unet.shipped_weights(PLANAR_WEIGHTS_FILE)
    planes = rng.random((2, 8, 16, weights["halve0"].shape[3]), "f4")
    context = rng.random((2, 4, 8, len(weights["context"])), "f4")
    features = slow_unet(planes, context, weights, planar=True).clip(0)
    expected = features @ weights["output"] + weights["output_bias"]
    assert np.abs(unet.planar_logits(planes, context, weights) - expected).max() < 1e-3


def test_the_weights_are_small_and_hold_only_numbers():
    assert sum(path.stat().st_size for path in FILES.values()) < 8e6
    for path in FILES.values():
        with np.load(path, allow_pickle=False) as stored:
            assert all(np.isfinite(stored[name]).all() for name in stored.files)


@pytest.mark.parametrize("name", FILES)
def test_pytorch_resumes_from_the_shipped_weights_and_agrees(name):
    pytest.importorskip("torch")
    from Training.__main__ import TASKS
    from Training.model import AGREEMENT, check_against_numpy

    assert check_against_numpy(TASKS[name].shape, unet.shipped_weights(FILES[name])) < AGREEMENT
