"""The published method: hill climbing in six parameters, from coarse voxels to fine ones."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from QEntropyCommon.progress import Progress
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.measures import similarity
from TsallisRegistrationLib.paper.histogram import JointHistogram
from TsallisRegistrationLib.paper.pyramid import (
    LEVELS_MM,
    matched_resolution_mm,
    pyramid,
    resolution_mm,
)
from TsallisRegistrationLib.result import Attempt, Iteration
from TsallisRegistrationLib.settings import RegistrationSettings
from TsallisRegistrationLib.transforms.rigid import mapped, motion, shift

# The step halves from the published 6 mm to the published 1.5/256 mm. The paper does not say
# where the level changes; each takes over at the step where the one before stopped.
STRIDES_MM = (
    6.0 / 2 ** np.arange(0, 4),
    6.0 / 2 ** np.arange(3, 7),
    6.0 / 2 ** np.arange(6, 11),
)


def _masked(level: Volume, mask: Volume | None) -> Volume:
    if mask is None:
        return level
    centres = mapped(level.to_world, np.indices(level.values.shape, np.float32).reshape(3, -1))
    inside = mask.marks(centres).reshape(level.values.shape)
    return Volume(np.where(inside, level.values, np.float32(np.nan)), level.to_world)


def _hill_climb(
    histogram: JointHistogram,
    step_mm: np.ndarray,
    stride_mm: float,
    settings: RegistrationSettings,
    progress: Progress,
) -> Iterator[tuple[np.ndarray, float]]:
    """Yields the start, then each better pose, until none of the twelve neighbours is better."""

    def value_at(trial_mm: np.ndarray) -> float:
        progress.check()
        counts = histogram.counts(trial_mm)
        return similarity(counts, settings.measure, settings.q)[0] if counts.any() else -np.inf

    histogram.expect(step_mm, stride_mm)
    best = value_at(step_mm)
    if best == -np.inf:
        return
    yield step_mm, best
    # Turns go first: shifts made under a wrong tilt lead towards that tilt's false peak.
    moves = [sense * stride_mm * axis for axis in np.roll(np.eye(6), 3, 0) for sense in (1, -1)]
    tried, failures = {tuple(step_mm)}, 0
    for move in cycle(moves):
        trial_mm = step_mm + move
        if tuple(trial_mm) not in tried and (value := value_at(trial_mm)) > best:
            step_mm, best, failures = trial_mm, value, 0
            histogram.expect(step_mm, stride_mm)
            yield step_mm, best
        elif (failures := failures + 1) == len(moves):
            return
        tried.add(tuple(trial_mm))


def align(
    volumes: tuple[Volume, Volume],
    masks: tuple[Volume | None, Volume | None],
    initial: np.ndarray | None,
    settings: RegistrationSettings,
    progress: Progress,
) -> Attempt:
    """The pose from fixed to moving points; `volumes` and `masks` are (fixed, moving)."""
    fixed, moving = volumes
    centre_mm = fixed.centre_mm
    start = shift(moving.centre_mm - centre_mm) if initial is None else initial
    fixed_mm = resolution_mm(fixed, settings.fixed_resolution_mm)
    moving_mm = resolution_mm(moving, settings.moving_resolution_mm)
    progress.step(0, "Matching the resolutions")
    fixed_levels = pyramid(
        fixed, fixed_mm, matched_resolution_mm(fixed, fixed_mm, moving, moving_mm, start)
    )
    back = np.linalg.inv(start)
    moving_levels = pyramid(
        moving, moving_mm, matched_resolution_mm(moving, moving_mm, fixed, fixed_mm, back)
    )
    step_mm, history = np.zeros(6), []
    for number, level_mm in enumerate(LEVELS_MM):
        progress.step(0.1 * (number + 1), f"Climbing at {level_mm:g} mm")
        pair = _masked(fixed_levels[number], masks[0]), _masked(moving_levels[number], masks[1])
        histogram = JointHistogram(*pair, start, centre_mm)
        for stride_mm in STRIDES_MM[number]:
            for reached_mm, value in _hill_climb(histogram, step_mm, stride_mm, settings, progress):
                step_mm = reached_mm
                history.append(Iteration(level_mm, value))
    return Attempt(start @ shift(centre_mm) @ motion(step_mm) @ shift(-centre_mm), tuple(history))
