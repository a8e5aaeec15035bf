"""The climb to the nearest peak of the measure on one level."""

from dataclasses import dataclass

import numpy as np

from TsallisRegistrationLib.default.level import Level
from TsallisRegistrationLib.default.objective import Objective
from TsallisRegistrationLib.result import Attempt, Iteration
from TsallisRegistrationLib.settings import RegistrationSettings

# Keeps a direction that the samples say nothing about from taking a huge step.
STIFFNESS_FLOOR = 0.003
# A step is at most this many times the last one, and this many voxels, so as not to leap a peak.
GROWTH, LONGEST_STEP = 3.0, 2.5
# A climb usually takes 5 to 15 evaluations and one or two rounds.
MOST_EVALUATIONS = 30
MOST_ROUNDS = 3


@dataclass(frozen=True)
class Plan:
    """How a level is sampled. A climb starts with `first_step_mm` and ends under `last_step_mm`."""

    level_mm: float
    samples: int
    bins: int
    first_step_mm: float
    last_step_mm: float


def climb(level: Level, plan: Plan, start: Attempt, settings: RegistrationSettings) -> Attempt:
    """Maximises the measure; after a long move, again on the overlap that it has reached."""
    pose, history = start.pose, start.history
    for _ in range(MOST_ROUNDS):
        objective = level.objective(pose, settings.measure, settings.q)
        if objective is None:
            break
        step_mm, values = _maximised(objective, plan)
        pose = objective.pose(step_mm)
        history += tuple(Iteration(plan.level_mm, value) for value in values)
        if np.linalg.norm(step_mm) < plan.level_mm:
            break
    return Attempt(pose, history)


def _maximised(objective: Objective, plan: Plan) -> tuple[np.ndarray, list[float]]:
    """BFGS, started from the peak's shape: the step, and the measure on the way.

    scipy's optimisers cannot bound a step in millimetres, and L-BFGS-B keeps every core busy
    through LAPACK, which made a run four times slower on a loaded machine.
    """
    value, gradient, stiffness = objective.at_start()
    position, values = np.zeros(6), [value]
    if not (gradient.any() and stiffness.any()):
        return position, values
    inverse = np.linalg.inv(stiffness / np.trace(stiffness) + STIFFNESS_FLOOR * np.eye(6))
    inverse *= plan.first_step_mm / np.linalg.norm(inverse @ gradient)
    step, is_first = inverse @ gradient, True
    for _ in range(MOST_EVALUATIONS):
        new_value, new_gradient = objective.value_and_gradient(position + step)
        change = gradient - new_gradient
        if (curvature := step @ change) > 0:
            if is_first:
                inverse *= curvature / (change @ inverse @ change)
            away = np.eye(6) - np.outer(step, change) / curvature
            inverse, is_first = away @ inverse @ away.T + np.outer(step, step) / curvature, False
        elif new_value > value:
            inverse *= 2  # still on the peak's flank, where it curves upwards
        length_mm = float(np.linalg.norm(step))
        if new_value > value:
            position, value, gradient = position + step, new_value, new_gradient
            values.append(value)
            longest_mm = min(GROWTH * length_mm, LONGEST_STEP * plan.level_mm)
        else:
            longest_mm = length_mm / 2
        step = inverse @ gradient
        wanted_mm = float(np.linalg.norm(step))
        if not wanted_mm or max(length_mm, min(wanted_mm, longest_mm)) < plan.last_step_mm:
            break
        step *= min(1, longest_mm / wanted_mm)
    return position, values
