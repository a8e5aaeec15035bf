"""One resolution of the pyramid: sample points of one scan, and the other scan to compare with."""

import numpy as np

from TsallisRegistrationLib.default.objective import Objective
from TsallisRegistrationLib.default.parzen import ParzenMeasure
from TsallisRegistrationLib.images.scan import Scan
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.transforms.rigid import mapped

# A joint histogram of fewer samples is mostly chance.
FEWEST_SAMPLES = 100


class Level:
    """Compares `own` at `points_mm` with `other`, which is one resolution of `other_scan`."""

    def __init__(
        self, points_mm: np.ndarray, own: Volume, other: Volume, other_scan: Scan, bins: int
    ) -> None:
        self._points_mm, self._values = points_mm, own.at(points_mm)
        self._other, self._other_scan, self._bins = other, other_scan, bins

    def objective(self, pose: np.ndarray, measure: str, q: float = 1.0) -> Objective | None:
        """The measure on the points that overlap at `pose`; None if too few do."""
        shared = self._other_scan.allows(mapped(pose, self._points_mm))
        if np.count_nonzero(shared) < FEWEST_SAMPLES:
            return None
        parzen = ParzenMeasure(self._values[shared], self._bins, measure, q)
        return Objective(self._points_mm.compress(shared, axis=1), self._other, pose, parzen)

    def score(self, pose: np.ndarray) -> float:
        """Ranks peaks, whatever measure was climbed: ECC times the root of the overlap.

        ECC alone favours a sliver of overlap, in which any two heads look alike.
        """
        objective = self.objective(pose, "ECC")
        if objective is None:
            return 0.0
        return objective.value(np.zeros(6)) * (objective.sample_count / len(self._values)) ** 0.5
