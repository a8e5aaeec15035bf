"""Patches at 1 mm, with the true share of lesion at some of their voxels."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from MSAtrophyLib.lesions.evidence import (
    CONTEXT,
    NEAR_PLANES,
    VOXEL_MM,
    network_inputs,
    planar_inputs,
)
from QEntropyCommon.imaging.morphology import blurred, dilated
from QEntropySegmentationLib.anatomy.parts import BRAIN, VENTRICLES, Part
from Training.generator.body import Body, body_of
from Training.generator.fields import drawn_voxels, interpolated, log_uniform
from Training.generator.flair import flair_of
from Training.generator.lesions import Lesions, planted
from Training.generator.movement import moved
from Training.generator.scanner import Slices, focused, noisy
from Training.generator.t1 import t1_of
from Training.heads.library import WHITE, Head, Library
from Training.task import Example

T1_CHANCE, THICK_CHANCE, COARSE_CHANCE, MOVEMENT_CHANCE = 0.62, 0.33, 0.05, 0.06
MISLEADING_CHANCE = 0.55
# Of a patient, and of a head that has no lesions of its own.
PLANTING_CHANCES = (0.35, 0.7)
# A slice's voxel passes from tissue to lesion between these shares, as a reader would outline it.
SLICE_SHARES = (0.12, 0.75)
# Dull voxels far from any lesion are drawn this often, and weigh more for it.
DULL_ODDS = 0.12
# A lesion weighs up to this much more, as its share of the 3 mm round it falls from the second.
SMALL_WEIGHT, CROWDED = 4.0, 0.3
CHANNEL_OF = {part: number for number, parts in enumerate(CONTEXT) for part in parts}


class Patch(NamedTuple):
    scan: np.ndarray
    context: np.ndarray
    share: np.ndarray
    inside: np.ndarray
    flair: np.ndarray


def example(
    head: Head, library: Library, side: int, count: int, rng: np.random.Generator
) -> list[Example]:
    """The truth is the share of lesion, and the voxel's weight."""
    scan, context, share, inside, flair = _patch(head, library, side, rng)
    telling = dilated(share > 0.05, 2) | (blurred(flair) > 1.15)
    odds = np.where(telling, 1, np.where(inside, DULL_ODDS, DULL_ODDS / 8))
    chosen = drawn_voxels(rng, odds, count)
    weights = _emphasis(share)[chosen] * (odds.sum() / count / odds[chosen])
    truth = np.column_stack([share[chosen], weights])
    scan, context = (np.ascontiguousarray(values) for values in (scan, context))
    return [Example(scan, context, np.stack(chosen, axis=1), truth.astype(np.float32))]


def planar_example(
    head: Head, library: Library, side: int, count: int, rng: np.random.Generator
) -> list[Example]:
    """The same in whole planes, of which each stands for those round it."""
    patch, reach = _patch(head, library, side, rng), max(NEAR_PLANES)
    step = (side - 2 * reach) / (number := count // side**2)
    planes = (reach + (np.arange(number) + rng.random()) * step).astype(int)
    truth = np.stack([patch.share, step * _emphasis(patch.share)], -1)[planes].reshape(-1, 2)
    scan, context = planar_inputs(patch.scan, patch.context, planes)
    return [Example(scan, context, np.zeros(0, int), truth.astype(np.float32))]


def _patch(head: Head, library: Library, side: int, rng: np.random.Generator) -> Patch:
    is_real, own_thickness = "slice_mm" in head.layers, head.slice_mm > 2
    with_t1 = rng.random() < T1_CHANCE and ("t1" in head.layers or not is_real)
    names = ("flair", "lesion", "t1") if with_t1 else ("flair", "lesion")
    body = body_of(head, _middle(head, side, rng), side, int(VOXEL_MM), names, rng)
    flair = flair_of(body, rng).values
    t1 = t1_of(body, rng).values if with_t1 else None
    share = body.layers.get("lesion", np.zeros_like(flair))
    context = _context(body, "t1_context" if with_t1 else "flair_context", rng)

    if rng.random() < PLANTING_CHANCES[not is_real]:
        new = planted(body, library.lesions, rng, large_chance=0.25)
        if own_thickness:
            own = Slices.drawn(body, rng, head.slice_mm, 0)
            new = Lesions(own.of(new.share, _outlined), own.of(new.seen))
        new = Lesions(new.share, new.seen * (1 - share))
        flair, share = new.on_flair(flair, body, rng), np.maximum(share, new.share)
        t1 = None if t1 is None else new.on_t1(t1, body, rng)
    if rng.random() < MISLEADING_CHANCE:
        _mislead(context, share, rng)

    if rng.random() < MOVEMENT_CHANCE:
        flair = moved(flair, body.mm, VOXEL_MM, rng, rng.uniform(0.2, 1))
    slicings = []
    if not own_thickness and rng.random() < THICK_CHANCE:
        slicings = [Slices.drawn(body, rng)]
    elif rng.random() < COARSE_CHANCE:
        slicings = [Slices.drawn(body, rng, rng.uniform(1.5, 2.4), axis) for axis in range(3)]
    flair = _scanned(flair, body, slicings, 0.05 if is_real else 0.1, rng)
    for slices in slicings:
        share = slices.of(share, _outlined if len(slicings) == 1 else np.asarray)
    inside = _doubled(blurred(context[0]) if not is_real else context[0]) < 0.5
    if t1 is not None:
        others = [Slices.drawn(body, rng)] if rng.random() < 0.15 else []
        t1 = _scanned(t1, body, slicings if rng.random() < 0.5 else others, 0.05, rng)
        t1 = (t1 + rng.random() ** 3 * (np.roll(t1, 1, rng.integers(3)) - t1)) * inside
    flair *= inside & body.within
    scan, seen = network_inputs(flair, t1, context)
    share = np.minimum(share * inside, 1)
    if rng.random() < 0.12:  # Real thick slices are all axial.
        order = rng.permutation(3).tolist()
        scan, seen = (values.transpose(*order, 3) for values in (scan, seen))
        share, inside, flair = (values.transpose(order) for values in (share, inside, flair))
    return Patch(scan, seen, share, inside, flair)


def _emphasis(share: np.ndarray) -> np.ndarray:
    """A small lesion and the voxels round it weigh alike, so that its edge is not displaced."""
    crowding = _doubled(blurred(_halved(share), 4))
    return 1 + SMALL_WEIGHT * dilated(share > 0.3, 1) * np.maximum(1 - crowding / CROWDED, 0)


def _outlined(shares: np.ndarray) -> np.ndarray:
    low, high = SLICE_SHARES
    return np.clip((shares - low) / (high - low), 0, 1)


def _middle(head: Head, side: int, rng: np.random.Generator) -> np.ndarray:
    """At a lesion, at the ventricles, or anywhere in the brain."""
    luck = rng.random()
    if luck < 0.5 and len(sites := _lesion_sites(head)):
        return rng.choice(sites) + rng.uniform(-0.3, 0.3, 3) * side
    site = rng.choice(head.sites(*(VENTRICLES if 0.45 < luck < 0.68 else BRAIN)))
    return head.thalami + rng.uniform(0.8, 1) * (site - head.thalami) + rng.normal(0, 4, 3)


@cache
def _lesion_sites(head: Head) -> np.ndarray:
    """Voxels of the head's own lesions, with small lesions favoured."""
    if "lesion" not in head.layers or not head.layers["lesion"].any():
        return np.zeros((0, 3))
    numbers, _ = ndimage.label(head.layers["lesion"] > WHITE / 2)
    sites, own = np.argwhere(numbers), numbers[numbers > 0]
    odds = np.bincount(own)[own] ** -0.6
    return sites[drawn_voxels(np.random.default_rng(0), odds, 2000)]


def _halved(values: np.ndarray) -> np.ndarray:
    for axis in (-3, -2, -1):
        along = np.moveaxis(values, axis, 0)
        values = np.moveaxis(along[::2] + along[1::2], 0, axis)
    return values / 8


def _doubled(values: np.ndarray) -> np.ndarray:
    return blurred(values.repeat(2, 0).repeat(2, 1).repeat(2, 2))


def _context(body: Body, layer: str, rng: np.random.Generator) -> np.ndarray:
    """A patient's is the anatomy network's own. Others get their true parts, made as unsure."""
    if layer in body.head.layers:
        points = (_halved(body.points) - 0.5) / 2 + rng.normal(0, 0.2, (3, 1, 1, 1))
        context = interpolated(body.head.layers[layer], points) / WHITE
        context[0] += np.maximum(1 - context.sum(axis=0), 0)
        return context
    passes, blur = rng.integers(1, 3, 3), rng.uniform(0.3, 1)
    context = np.array([_halved(body.share(*parts)) for parts in CONTEXT])
    for channel in context:
        if channel.any():
            channel += blur * (blurred(channel, passes) - channel)
            channel *= np.exp(0.5 * blurred(rng.standard_normal(channel.shape, np.float32)) * 3)
    return context / context.sum(axis=0)


def _mislead(context: np.ndarray, lesion: np.ndarray, rng: np.random.Generator) -> None:
    """The anatomy may take a lesion for cortex or fluid, if it is large or touches the cortex."""
    own = _halved(lesion)
    alike = blurred(own + context[CHANNEL_OF[Part.CORTEX]], 2)
    taken = np.clip(3 * alike - rng.uniform(0.2, 1.6), 0, 1) * np.minimum(2 * blurred(own), 1)
    taken *= min(1.8 * rng.random(), 1)
    context *= 1 - taken
    mistakes = (Part.CORTEX, Part.OUTER_CSF, Part.LATERAL_VENTRICLE, Part.CAUDATE)
    for part, share in zip(mistakes, rng.dirichlet((1.5, 0.15, 0.2, 0.1)), strict=True):
        context[CHANNEL_OF[part]] += share * taken


def _scanned(
    signal: np.ndarray,
    body: Body,
    slicings: list[Slices],
    most_noise: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """With noise, and what correction leaves of the shading."""
    signal = focused(signal, rng) * np.exp(rng.normal(0, 0.025) + 0.025 * body.noise(rng, 40))
    noise = most_noise * rng.random()
    if rng.random() < 0.5:  # Interpolation and filters make it coarser.
        signal = signal + 3 * noise * rng.random() * blurred(
            rng.standard_normal(signal.shape, "f4")
        )
        noise *= log_uniform(rng, 0.1, 1)
    for slices in slicings[:-1]:
        signal = slices.of(signal)
    if slicings:
        signal = slicings[-1].of(signal, lambda values: noisy(values, noise, rng))
    return (signal if slicings else noisy(signal, noise, rng)).astype(np.float32)
