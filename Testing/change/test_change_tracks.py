"""Lesions' numbers over many visits, from links written by hand."""

import itertools

import numpy as np
import pytest

from MSAtrophyLib.lesions.following.tracks import tracked


def links(baseline, followup, overlaps=(), changes=(), shift_mm=0):
    """A lesion is its volume and its position along one axis."""
    matrix = np.eye(4)
    matrix[0, 3] = shift_mm
    return {
        "baseline": [[ml, "deep", x, 0, 0] for ml, x in baseline],
        "followup": [[ml, "deep", x, 0, 0] for ml, x in followup],
        "overlaps": [list(pair) for pair in overlaps],
        "changes": [[*change, 0, 0] for change in changes],
        "ras_to_followup": matrix.tolist(),
    }


def history(*pairs):
    found = {}
    for one in tracked(pairs):
        other = one.merged_into or one.split_from
        found.setdefault(one.lesion, []).append(f"{one.state} {other or one.volume_ml}")
    return found


def test_a_number_outlasts_a_change_of_rank():
    visits = [(2, 0), (1, 30)], [(3, 30), (2, 0), (0.5, 60)], [(3, 30), (0.2, 60)]
    first = links(
        *visits[:2], [(1, 2), (2, 1)], [("enlarging", 2, 2, 1, 30), ("new", 0.5, None, 3, 60)]
    )
    second = links(
        *visits[1:], [(1, 1), (3, 2)], [("gone", -2, 2, None, 0), ("shrinking", -0.3, 3, 2, 60)]
    )
    assert history(first, second) == {
        1: ["baseline 2", "stable 2", "gone 0.0"],
        2: ["baseline 1", "enlarging 3", "stable 3"],
        3: ["new 0.5", "shrinking 0.2"],
    }


def test_the_largest_keeps_its_number_through_merging_and_splitting():
    apart, joined = [(2, 0), (1, 10)], [(3.5, 4)]
    found = history(links(apart, joined, [(1, 1), (2, 1)]), links(joined, apart, [(1, 1), (1, 2)]))
    assert found == {
        1: ["baseline 2", "stable 3.5", "stable 2"],
        2: ["baseline 1", "merged 1"],
        3: ["split 1"],
    }


def test_a_lesion_that_one_visit_missed_gets_its_number_back():
    found = history(
        links([(0.1, 0)], [], shift_mm=20), links([], [(0.2, 0), (0.1, 41)], shift_mm=20)
    )
    assert found == {
        1: ["baseline 0.1", "not_outlined None", "stable 0.1"],
        2: ["first_outlined 0.2"],
    }


def test_a_new_lesion_that_was_only_a_candidate_is_followed_too():
    found = history(links([], [], changes=[("new", 0.05, None, None, 9)]), links([], [(0.1, 9)]))
    assert found == {1: ["new 0.05", "stable 0.1"]}


@pytest.mark.parametrize("seed", range(20))
def test_every_listed_lesion_has_one_number_whatever_the_links(seed):
    rng = np.random.default_rng(seed)
    visits = [[(1.0, float(x)) for x in rng.uniform(0, 60, rng.integers(7))] for _ in range(5)]
    pairs = [
        links(one, other, np.argwhere(rng.random((len(one), len(other))) < 0.25) + 1)
        for one, other in itertools.pairwise(visits)
    ]
    sightings = tracked(pairs)
    assert len({(one.lesion, one.visit) for one in sightings}) == len(sightings)
    for visit, lesions in enumerate(visits):
        listed = [one.number_at_visit for one in sightings if one.visit == visit]
        assert sorted(filter(None, listed)) == list(range(1, len(lesions) + 1))
