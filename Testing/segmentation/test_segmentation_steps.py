import numpy as np
import pytest
from scipy import ndimage

from QEntropySegmentationLib.default.fractions import tissue_fractions
from QEntropySegmentationLib.paper.snake import snake_mask

DOWN, ACROSS = np.indices((120, 120)) - 60


@pytest.mark.parametrize(
    ("value", "shares"),
    [(10, (1, 0, 0)), (40, (0.75, 0.25, 0)), (76, (0, 0.8, 0.2)), (300, (0, 0, 1))],
)
def test_fractions_are_linear_between_the_levels(value, shares):
    values = np.full((3, 3, 3), value, np.float32)
    found = tissue_fractions(values, np.array([30, 70, 100]), 0, values > 0, values < 0, 1)
    assert found[:, 1, 1, 1] == pytest.approx(shares, abs=1e-6)


def test_the_prior_keeps_noise_in_white_matter_from_counting_as_grey():
    values = np.random.default_rng(0).normal(100, 3, (20, 20, 20)).astype(np.float32)
    levels = np.array([30, 70, 100])
    without, with_prior = (
        tissue_fractions(values, levels, s, values > 0, values < 0, 1)[1] for s in (0, 3)
    )
    assert with_prior.mean() < without.mean() / 2


def test_the_anatomy_turns_bright_dura_to_csf_and_dark_white_matter_to_white():
    values, levels = np.full((3, 3, 3), 70, np.float32), np.array([30, 70, 100])
    yes, no = np.ones_like(values), np.zeros_like(values)
    assert tissue_fractions(values, levels, 0, no, no, 1)[:, 1, 1, 1].tolist() == [1, 0, 0]
    assert tissue_fractions(values, levels, 0, yes, yes, 1)[:, 1, 1, 1].tolist() == [0, 0, 1]


def ellipse(more=0, across=0):
    return (DOWN / (40 + more)) ** 2 + ((ACROSS - across) / (22 + more)) ** 2 < 1


@pytest.mark.parametrize("more", [-1.5, 0, 1.5])
def test_snakes_move_from_their_starts_to_the_scans_own_edges(more):
    truth, start = (ellipse(n, -30) | ellipse(n, 30) for n in (0, more))
    plane = ndimage.gaussian_filter(truth * 1.0, 0.5)
    found, empty = snake_mask(
        np.stack([plane, plane]), np.stack([start, start & False]), np.ones(3)
    )
    assert (found != truth).sum() < 0.015 * truth.sum()
    assert not empty.any()


def test_a_snake_bridges_a_narrow_cleft_and_ignores_an_edge_that_brightens_outwards():
    cleft = (ACROSS == 0) & (DOWN > 20) & ellipse()
    plane = np.where(ellipse(3), (ellipse() & ~cleft) * 1.0, 1)
    (found,) = snake_mask(plane[None], ellipse(1)[None], np.ones(3))
    assert found[cleft].mean() > 0.9
    assert (found != ellipse()).sum() < 0.02 * ellipse().sum()
