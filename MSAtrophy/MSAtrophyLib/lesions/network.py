"""The lesion network's answer: the log odds that each voxel is lesion."""

from pathlib import Path

import numpy as np

from MSAtrophyLib.lesions.evidence import Evidence, network_inputs
from QEntropyCommon.imaging.morphology import neighbour_maximum
from QEntropyCommon.network import unet
from QEntropyCommon.system.parallel import in_parallel

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")
# A glance at every other voxel comes first. All are asked only beside those above these log odds,
# and the rest get the floor.
WORTH_ASKING, FLOOR = -5.0, -12.0
# More would leave the processor's cache; with fewer, threads queue for the GIL.
SITES_AT_ONCE, SLICES_AT_ONCE = 8192, 4


def log_odds_of(evidence: Evidence, weights: unet.Weights | None = None) -> np.ndarray:
    """On the evidence's grid."""
    weights = weights or unet.shipped_weights(WEIGHTS_FILE)
    scan, context = network_inputs(evidence.flair, evidence.t1, evidence.context)
    features = unet.features_of(scan, weights, context)
    asked = np.zeros(evidence.grid.shape, bool)

    def glance(start: int) -> None:
        box = (slice(start, min(start + SLICES_AT_ONCE, len(scan) - 1), 2), *[slice(1, -1, 2)] * 2)
        asked[box] = unet.logits_in(scan, features, box, weights)[0] > WORTH_ASKING

    in_parallel(glance, range(1, len(scan) - 1, SLICES_AT_ONCE))
    asked = neighbour_maximum(neighbour_maximum(asked, 2)) & (evidence.flair != 0)
    sites = np.array(np.nonzero(asked[1:-1, 1:-1, 1:-1])) + 1
    log_odds = np.full(evidence.grid.shape, FLOOR, np.float32)

    def ask(start: int) -> None:
        some = sites[:, start : start + SITES_AT_ONCE]
        log_odds[tuple(some)] = unet.logits_at(scan, features, some, weights)[0].clip(FLOOR)

    in_parallel(ask, range(0, sites.shape[1], SITES_AT_ONCE))
    return log_odds
