"""Lesions: FLAIR outliers that lie in white matter, grown to their edges."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.shading import level_and_spread
from MSAtrophyLib.visit.summary import TOUCHING
from QEntropySegmentationLib.morphology import neighbour_maximum

LEAST_SPREAD = 0.04  # of grey matter's signal: it varies this much even in a noise-free scan
RIM_MM = 2.0  # the ependyma and the choroid plexus are bright in health too
GROWTH_MM = 3.0
PEAK_PERCENTILE = 75
EDGE = 0.5
EDGE_SD = 1
WHITE_SURROUND = 0.5


def within(region: np.ndarray, distance_mm: float, spacing_mm: np.ndarray) -> np.ndarray:
    reach = (distance_mm / spacing_mm + 0.25).astype(int)
    offsets_mm = (np.indices(2 * reach + 1).T - reach) * spacing_mm
    ball = np.linalg.norm(offsets_mm, axis=-1).T <= distance_mm + 0.25 * spacing_mm.min()
    return ndimage.binary_dilation(region, ball)


def lesion_fractions(flair, covered, fractions, ventricles, spacing_mm, settings, debug=None):
    grey, white, fluid = (covered & (fractions[key] > 0.5) for key in ("gm", "wm", "csf"))
    white_level, white_spread = level_and_spread(flair[white & (fractions["wm"] > 0.9)])
    grey_level, spread = level_and_spread(flair[grey & (fractions["gm"] > 0.8)])
    normal = max(grey_level, white_level)
    spread = max(white_spread, LEAST_SPREAD * normal)
    if debug is not None:
        debug.update(
            w=white_level, ws=white_spread, g=grey_level, gs=level_and_spread(flair[grey])[1]
        )
    fluid &= flair < white_level
    ventricles = ventricles & fluid
    rim = within(ventricles, RIM_MM, spacing_mm)
    outer = (fluid & ~rim) | ~covered
    cortex = within(outer, 2, spacing_mm)
    cores = covered & (flair > normal + settings.lesion_threshold_sd * spread) & ~rim & ~cortex
    numbers, _ = ndimage.label(cores, TOUCHING)
    share = np.zeros_like(flair)
    margin = np.ceil(GROWTH_MM / spacing_mm).astype(int) + 2
    voxel_ml = spacing_mm.prod() / 1000
    for number, tight in enumerate(ndimage.find_objects(numbers), start=1):
        if (numbers[tight] == number).sum() * voxel_ml < settings.smallest_lesion_ml / 3:
            continue
        box = tuple(slice(max(s.start - m, 0), s.stop + m) for s, m in zip(tight, margin))
        core, values = numbers[box] == number, flair[box]
        peak = np.percentile(values[core], PEAK_PERCENTILE)
        edge = max(white_level + EDGE * (peak - white_level), normal + EDGE_SD * spread)
        edge = min(edge, 9 * normal)
        room = within(core, GROWTH_MM, spacing_mm) & (values > edge) & covered[box]
        lesion = ndimage.binary_propagation(core & room, mask=room)
        if lesion.sum() * voxel_ml < settings.smallest_lesion_ml:
            continue
        near = neighbour_maximum(lesion, 2)
        shell = neighbour_maximum(near) & ~near & ~rim[box]
        surround = white[box][shell].mean() if shell.any() else 0
        if debug is not None:
            debug.setdefault("c", []).append(
                (box, lesion, surround, (peak - normal) / spread, rim[box][lesion].mean())
            )
        if surround < WHITE_SURROUND:
            continue
        part = np.clip(0.5 + (values - edge) / (2 * (edge - white_level)), 0, 1)
        part = np.where(
            lesion,
            part,
            np.where(
                neighbour_maximum(lesion) & (part < 0.5) & ~grey[box]
                | neighbour_maximum(lesion) & (part < 0.5) & (values > normal),
                part,
                0,
            ),
        )
        part[~neighbour_maximum(~lesion)] = 1
        np.maximum(share[box], part * covered[box], out=share[box])
    return share
