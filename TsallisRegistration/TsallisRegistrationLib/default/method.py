"""The default method: climb from several starts, refine the best, search wider if in doubt."""

from dataclasses import replace

import numpy as np

from QEntropyCommon.progress import Progress

from ..judgement import Judge, doubts
from ..result import Quality
from ..rigid import gap_mm
from ..samples import on_edges, over_head
from ..scan import COARSE_MM, FINE_MM, MIDDLE_MM, Scan
from ..settings import RegistrationSettings
from .level import Attempt, Level, Plan
from .starts import far_starts, near_starts

COARSE = Plan(COARSE_MM, samples=2500, bins=14, first_step_mm=5.0, last_step_mm=0.3)
MIDDLE = Plan(MIDDLE_MM, samples=10_000, bins=28, first_step_mm=1.5, last_step_mm=0.1)
FINE = Plan(FINE_MM, samples=40_000, bins=32, first_step_mm=0.3, last_step_mm=0.01)
# Climbs that end closer than this have found one peak.
SAME_PEAK_MM = 8.0
# Coarse peaks are refined if they score this share of the best, since ranks change on refining.
CONTENDING_SHARE, MOST_CONTENDERS = 0.7, 3
# Another peak replaces the one reached from the given start only if it is this much better.
GIVEN_START_BONUS = 1.05


class _Search:
    """Finds the pose from `own`, the smaller head, to `other`, to the middle level's accuracy."""

    def __init__(self, own: Scan, other: Scan, settings: RegistrationSettings) -> None:
        self._own, self._settings, self._judge = own, settings, Judge(own, other)
        self._coarse = Level(
            COARSE, over_head(own, COARSE.samples), own.coarse, other.coarse, other
        )
        self._middle = Level(
            MIDDLE, over_head(own, MIDDLE.samples), own.middle, other.middle, other
        )
        self._ends: list[tuple[float, Attempt]] = []
        self._peaks: list[tuple[float, Attempt]] = []

    def _same(self, first: Attempt, second: Attempt) -> bool:
        return gap_mm(first.pose, second.pose, self._own.centre_mm) < SAME_PEAK_MM

    def keep(self, start: np.ndarray) -> None:
        """Climbs from a start that may be right already, without the coarse level's blur."""
        peak = self._middle.climb(Attempt(start), self._settings)
        self._peaks.append((self._middle.score(peak.pose) * GIVEN_START_BONUS, peak))

    def explore(self, starts: list[np.ndarray], progress: Progress) -> None:
        for number, start in enumerate(starts):
            progress.step(number / len(starts), "Searching for the alignment")
            end = self._coarse.climb(Attempt(start), self._settings)
            self._ends.append((self._coarse.score(end.pose), end))
        self._ends.sort(key=lambda scored: -scored[0])
        contenders: list[Attempt] = []
        for score, end in self._ends:
            if score < CONTENDING_SHARE * self._ends[0][0] or len(contenders) == MOST_CONTENDERS:
                break
            if not any(self._same(end, other) for other in contenders):
                contenders.append(end)
        for end in contenders:
            peak = self._middle.climb(end, self._settings)
            self._peaks.append((self._middle.score(peak.pose), peak))

    def best(self) -> tuple[Attempt, Quality]:
        top, winner = max(self._peaks, key=lambda scored: scored[0])
        rival = max((s for s, peak in self._peaks if not self._same(peak, winner)), default=0.0)
        return winner, replace(
            self._judge.quality(winner.pose),
            rival=max(rival, 0.0) / top if top > 0 else 0.0,
            agreeing_starts=sum(self._same(end, winner) for _, end in self._ends),
            starts=len(self._ends),
        )


def _inverted(attempt: Attempt) -> Attempt:
    return replace(attempt, pose=np.linalg.inv(attempt.pose))


def _searched(
    own: Scan,
    other: Scan,
    initial: np.ndarray | None,
    settings: RegistrationSettings,
    progress: Progress,
) -> tuple[Attempt, Quality]:
    search = _Search(own, other, settings)
    if initial is not None:
        search.keep(initial)
    search.explore(
        [np.eye(4) if initial is None else initial, *near_starts(own, other)], progress.part(0, 0.4)
    )
    winner, quality = search.best()
    if doubts(quality) or quality.agreeing_starts < 2:
        search.explore(far_starts(own, other), progress.part(0.4, 1))
        return search.best()
    return winner, quality


def _refined(own: Scan, other: Scan, attempt: Attempt, settings: RegistrationSettings) -> Attempt:
    points_mm = on_edges(own, FINE.samples, other, attempt.pose)
    return Level(FINE, points_mm, own.fine, other.fine, other).climb(attempt, settings)


def align(
    fixed: Scan,
    moving: Scan,
    initial: np.ndarray | None,
    settings: RegistrationSettings,
    progress: Progress,
) -> tuple[Attempt, Quality]:
    """The pose from fixed to moving points, and the evidence for it."""
    searching = progress.part(0, 0.8)
    if fixed.is_smaller_than(moving):
        found, quality = _searched(fixed, moving, initial, settings, searching)
    else:
        back = None if initial is None else np.linalg.inv(initial)
        found, quality = _searched(moving, fixed, back, settings, searching)
        found = _inverted(found)
    progress.step(0.8, "Refining the alignment")
    # The sharper scan's edges are where the samples should be.
    if fixed.fine.spacing_mm.prod() > 2 * moving.fine.spacing_mm.prod():
        return _inverted(_refined(moving, fixed, _inverted(found), settings)), quality
    return _refined(fixed, moving, found, settings), quality
