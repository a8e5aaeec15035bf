"""The half-width of a 95 % range for one pair's changes of volume, in percentage points."""

import math

from MSAtrophyLib.change.checks.agreement import Agreement
from MSAtrophyLib.change.halfway.pairing import Pairing

NORMAL_95 = 1.96
# That many times the root mean square of three real rescans' change, rounded up.
RESCAN_POINTS = 0.5
# The largest error that a unit of each caused, when real scans were spoilt in that one respect.
PER_NOISE, PER_MISFIT, PER_BLUR_MM2, PER_CONTRAST = 3.0, 5.0, 0.9, 8.0
# For each region: what real rescans show, and how many times the brain's error a poor scan causes.
# The cortex is thin and has two edges, of which that with white matter is faint.
REGION_ERRORS = {
    "brain": (RESCAN_POINTS, 1.0),
    "thalamus": (1.4, 1.0),
    "deep_gm": (1.4, 1.0),
    "cortex": (1.2, 3.0),
    "wm": (1.5, 3.0),
}
# Real gradients are not exactly cubic, so this share of their correction is taken as uncertain.
UNSURE_BEND = 0.3
# The rescans differed by about this much, so their points already hold it.
USUAL_UNEVENNESS, USUAL_CONTRAST_GAP = 0.004, 0.013


def _beyond(value: float, usual: float) -> float:
    return math.sqrt(max(value**2 - usual**2, 0))


def margin_points(agreement: Agreement, pairing: Pairing, region: str = "brain") -> float:
    scanner = pairing.scanner
    # The vault cannot confirm a stretch along one axis, so all of it is uncertain.
    shares = [_beyond(pairing.unevenness, USUAL_UNEVENNESS)]
    shares += [NORMAL_95 * scanner.error, UNSURE_BEND * scanner.bend_effect] if scanner else []
    spoilt = math.hypot(
        PER_NOISE * agreement.noise,
        PER_MISFIT * agreement.misfit,
        PER_BLUR_MM2 * agreement.blur_gap_mm2,
        PER_CONTRAST * _beyond(agreement.contrast_gap, USUAL_CONTRAST_GAP),
    )
    rescan_points, factor = REGION_ERRORS[region]
    return math.hypot(rescan_points, factor * spoilt, 100 * math.hypot(*shares))
