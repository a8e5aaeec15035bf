"""The log odds that each voxel is lesion: the mean of two networks', which err in different ways.

One sees the head in 3D. The other sees finer, a plane at a time, and is asked only where the first
leaves a doubt.
"""

from pathlib import Path

import numpy as np

from MSAtrophyLib.lesions.evidence import Evidence, network_inputs, planar_inputs
from QEntropyCommon.imaging.morphology import bounding_box, neighbour_maximum
from QEntropyCommon.network import unet
from QEntropyCommon.system.parallel import in_parallel

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
PLANAR_WEIGHTS_FILE = Path(__file__).with_name("planar_weights.npz")
# A glance at every other voxel comes first. All are asked only beside those above these log odds,
# and the rest get the floor.
WORTH_ASKING, FLOOR = -5.0, -12.0
# The planar network is asked above these log odds, and shown this many voxels round them.
WORTH_A_SECOND_LOOK, WINDOW_MARGIN = -1.5, 8
# More would leave the processor's cache; with fewer, threads queue for the GIL.
SITES_AT_ONCE, SLICES_AT_ONCE = 8192, 4


def log_odds_of(evidence: Evidence) -> np.ndarray:
    """On the evidence's grid."""
    scan, context = network_inputs(evidence.flair, evidence.t1, evidence.context)
    log_odds = _in_3d(scan, context, evidence.flair != 0)
    in_parallel(lambda k: _add_planar(log_odds, scan, context, k), range(len(scan)))
    return log_odds


def _add_planar(log_odds: np.ndarray, scan: np.ndarray, context: np.ndarray, k: int) -> None:
    doubtful = log_odds[k : k + 1] > WORTH_A_SECOND_LOOK
    if not doubtful.any():
        return
    # Whole voxels of the coarsest level, so that the answer does not depend on the window.
    size = unet.SIDE_MULTIPLE
    j, i = (
        slice(side.start // size * size, -(-side.stop // size) * size)
        for side in bounding_box(doubtful, WINDOW_MARGIN)[1:]
    )
    halves = [slice(side.start // 2, side.stop // 2) for side in (j, i)]
    inputs = planar_inputs(scan[:, j, i], context[:, halves[0], halves[1]], np.array([k]))
    second = unet.planar_logits(*inputs, unet.shipped_weights(PLANAR_WEIGHTS_FILE))[0, ..., 0]
    first = log_odds[k, j, i]
    np.copyto(first, (first + second.clip(FLOOR)) / 2, where=doubtful[0, j, i])


def _in_3d(scan: np.ndarray, context: np.ndarray, inside: np.ndarray) -> np.ndarray:
    weights = unet.shipped_weights(WEIGHTS_FILE)
    features = unet.features_of(scan, weights, context)
    asked = np.zeros_like(inside)

    def glance(start: int) -> None:
        planes = slice(start, min(start + SLICES_AT_ONCE, len(scan) - 1), 2)
        if (seen := inside[planes, 1:-1:2, 1:-1:2]).any():
            sides = bounding_box(seen)[1:]
            box = (planes, *(slice(2 * side.start + 1, 2 * side.stop, 2) for side in sides))
            asked[box] = unet.logits_in(scan, features, box, weights)[0] > WORTH_ASKING

    in_parallel(glance, range(1, len(scan) - 1, SLICES_AT_ONCE))
    asked = neighbour_maximum(neighbour_maximum(asked, 2)) & inside
    sites = np.array(np.nonzero(asked[1:-1, 1:-1, 1:-1])) + 1
    log_odds = np.full(inside.shape, FLOOR, np.float32)

    def ask(start: int) -> None:
        some = sites[:, start : start + SITES_AT_ONCE]
        log_odds[tuple(some)] = unet.logits_at(scan, features, some, weights)[0].clip(FLOOR)

    in_parallel(ask, range(0, sites.shape[1], SITES_AT_ONCE))
    return log_odds
