"""One resolution of the pyramid, and the climb to the nearest peak of the measure on it."""

from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from ..result import Iteration
from ..rigid import mapped
from ..scan import Scan
from ..settings import RegistrationSettings
from ..volume import Volume
from .objective import Objective

# A joint histogram of fewer samples is mostly chance.
FEWEST_SAMPLES = 100
# Keeps a direction that the samples say nothing about from taking a huge step.
STIFFNESS_FLOOR = 0.02
MOST_ITERATIONS = 30
MOST_ROUNDS = 3


@dataclass(frozen=True)
class Plan:
    """`first_step_mm` starts a climb, and a step under `last_step_mm` ends it."""

    level_mm: float
    samples: int
    bins: int
    first_step_mm: float
    last_step_mm: float


@dataclass(frozen=True)
class Attempt:
    pose: np.ndarray
    history: tuple[Iteration, ...] = ()


@dataclass
class Level:
    """Points of one scan, with `own` values there, against the `other` volume of `other_scan`."""

    plan: Plan
    points_mm: np.ndarray
    own: Volume
    other: Volume
    other_scan: Scan
    values: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.values = self.own.interpolate(mapped(self.own.to_index, self.points_mm))

    def objective(self, pose: np.ndarray, measure: str, q: float = 1.0) -> Objective | None:
        """The measure on the points that overlap at `pose`; None if too few do."""
        shared = self.other_scan.allows(mapped(pose, self.points_mm))
        if np.count_nonzero(shared) < FEWEST_SAMPLES:
            return None
        points_mm, values = self.points_mm.compress(shared, axis=1), self.values[shared]
        return Objective(
            points_mm, values, self.other, pose, bins=self.plan.bins, measure=measure, q=q
        )

    def score(self, pose: np.ndarray) -> float:
        """Ranks peaks whatever measure was climbed: ECC, less for a pose that overlaps less."""
        objective = self.objective(pose, "ECC")
        if objective is None:
            return 0.0
        return objective.value(np.zeros(6)) * (objective.sample_count / len(self.values)) ** 0.5

    def climb(self, attempt: Attempt, settings: RegistrationSettings) -> Attempt:
        """Maximises the measure; after a long move, again on the overlap that it has reached."""
        pose, history = attempt.pose, attempt.history
        for _ in range(MOST_ROUNDS):
            objective = self.objective(pose, settings.measure, settings.q)
            if objective is None:
                break
            step_mm, values = _maximised(objective, self.plan)
            pose = objective.pose(step_mm)
            history += tuple(Iteration(self.plan.level_mm, value) for value in values)
            if np.linalg.norm(step_mm) < self.plan.level_mm:
                break
        return Attempt(pose, history)


def _maximised(objective: Objective, plan: Plan) -> tuple[np.ndarray, list[float]]:
    """L-BFGS in coordinates where the peak is round: the step, and the measure on the way."""
    stiffness, directions = np.linalg.eigh(objective.stiffness())
    if not stiffness.mean() > 0:
        return np.zeros(6), [objective.value(np.zeros(6))]
    to_step = directions / np.sqrt(stiffness / stiffness.mean() + STIFFNESS_FLOOR)
    to_step *= plan.first_step_mm
    values: list[float] = []
    visited = [np.zeros(6)]

    def cost(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = objective.value_and_gradient(to_step @ position)
        if not values:
            values.append(value)
        return -value, -gradient @ to_step

    def record(intermediate_result: optimize.OptimizeResult) -> None:
        values.append(-float(intermediate_result.fun))
        visited.append(to_step @ intermediate_result.x)
        if len(visited) > 2 and np.linalg.norm(visited[-1] - visited[-2]) < plan.last_step_mm:
            raise StopIteration

    limits = {"maxiter": MOST_ITERATIONS, "maxls": 6, "ftol": 0, "gtol": 0}
    optimize.minimize(
        cost, visited[0], jac=True, method="L-BFGS-B", callback=record, options=limits
    )
    return visited[-1], values
