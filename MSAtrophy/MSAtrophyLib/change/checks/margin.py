"""The half-width of a 95 % range for one pair's brain volume change, in percentage points."""

import math

from MSAtrophyLib.change.checks.agreement import Agreement
from MSAtrophyLib.change.halfway.pairing import Pairing

NORMAL_95 = 1.96
# That many times the root mean square of three real rescans' change.
RESCAN_POINTS = 0.5
# The largest error that a unit of each caused, when real scans were spoilt in that one respect.
PER_NOISE, PER_MISFIT, PER_BLUR_MM2, PER_CONTRAST = 3.0, 5.0, 0.3, 14.0
# Real gradients are not exactly cubic, so this share of their correction is taken as uncertain.
UNSURE_BEND = 0.3
# The vault cannot confirm a stretch along one axis, so all of it beyond the rescans' is uncertain.
USUAL_UNEVENNESS = 0.004


def margin_points(agreement: Agreement, pairing: Pairing) -> float:
    scanner = pairing.scanner
    shares = [math.sqrt(max(pairing.unevenness**2 - USUAL_UNEVENNESS**2, 0))]
    shares += [NORMAL_95 * scanner.error, UNSURE_BEND * scanner.bend_effect] if scanner else []
    return math.hypot(
        RESCAN_POINTS,
        PER_NOISE * agreement.noise,
        PER_MISFIT * agreement.misfit,
        PER_BLUR_MM2 * agreement.blur_gap_mm2,
        PER_CONTRAST * agreement.contrast_gap,
        100 * math.hypot(*shares),
    )
