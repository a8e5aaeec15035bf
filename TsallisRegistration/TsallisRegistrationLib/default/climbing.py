"""The climb to the nearest peak of the measure on one level."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..result import Attempt, Iteration
from ..settings import RegistrationSettings
from .level import Level
from .objective import Objective

# Keeps a direction that the samples say nothing about from taking a huge step.
STIFFNESS_FLOOR = 0.02
# A climb takes 5 to 15 iterations; the step's length ends it, not the measure's own scale.
LIMITS = {"maxiter": 30, "maxls": 6, "ftol": 0, "gtol": 0}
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
    """L-BFGS in coordinates where the peak is round: the step, and the measure on the way."""
    start_value, start_gradient, stiffness = objective.at_start()
    strengths, directions = np.linalg.eigh(stiffness)
    visited, values = [np.zeros(6)], [start_value]
    if not strengths.mean() > 0:
        return visited[0], values
    to_step = directions / np.sqrt(strengths / strengths.mean() + STIFFNESS_FLOOR)
    to_step *= plan.first_step_mm

    def cost(position: np.ndarray) -> tuple[float, np.ndarray]:
        if not position.any():
            return -start_value, -start_gradient @ to_step
        value, gradient = objective.value_and_gradient(to_step @ position)
        return -value, -gradient @ to_step

    def record(intermediate_result: optimize.OptimizeResult) -> None:
        values.append(-float(intermediate_result.fun))
        visited.append(to_step @ intermediate_result.x)
        if len(visited) > 2 and np.linalg.norm(visited[-1] - visited[-2]) < plan.last_step_mm:
            raise StopIteration

    optimize.minimize(
        cost, visited[0], jac=True, method="L-BFGS-B", callback=record, options=LIMITS
    )
    return visited[-1], values
