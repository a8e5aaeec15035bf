"""Climbs from many starts, to find the right peak among the measure's many."""

from dataclasses import replace

import numpy as np

from QEntropyCommon.progress import Progress
from TsallisRegistrationLib.default.climbing import Plan, climb
from TsallisRegistrationLib.default.level import Level
from TsallisRegistrationLib.default.starts import batches
from TsallisRegistrationLib.images.samples import over_head
from TsallisRegistrationLib.images.scan import COARSE_MM, MIDDLE_MM, Scan
from TsallisRegistrationLib.judgement import Judge, doubts
from TsallisRegistrationLib.result import Attempt, Quality
from TsallisRegistrationLib.settings import RegistrationSettings
from TsallisRegistrationLib.transforms.rigid import gap_mm

# Bins grow with the samples, so that a joint bin holds a dozen of them on average.
COARSE = Plan(COARSE_MM, samples=2500, bins=14, first_step_mm=5.0, last_step_mm=0.3)
MIDDLE = Plan(MIDDLE_MM, samples=10_000, bins=28, first_step_mm=1.5, last_step_mm=0.1)
# Coarse climbs to one peak end this far apart.
SAME_PEAK_MM = 8.0
# Coarse peaks are refined if they score this share of the best, since ranks change on refining.
CONTENDING_SHARE, MOST_CONTENDERS = 0.7, 3
# Another peak replaces the one reached from the user's start only if it is this much better.
GIVEN_START_BONUS = 1.1
# One or two starts can meet at a false peak; three from different sides rarely do.
ENOUGH_AGREEING = 3
# About twice what a false peak has reached, and so evidence enough without agreement.
CONCLUSIVE_EDGE_MATCH = 2.0

Scored = tuple[float, Attempt]


class _Search:
    def __init__(self, own: Scan, other: Scan, settings: RegistrationSettings) -> None:
        self._centre_mm, self._settings, self._judge = own.centre_mm, settings, Judge(own, other)
        coarse_mm, middle_mm = (over_head(own, plan.samples) for plan in (COARSE, MIDDLE))
        self._coarse = Level(coarse_mm, own.coarse, other.coarse, other, COARSE.bins)
        self._middle = Level(middle_mm, own.middle, other.middle, other, MIDDLE.bins)
        self._ends: list[Scored] = []
        self._refined: list[Attempt] = []
        self._peaks: list[Scored] = []

    def _same(self, first: Attempt, second: Attempt) -> bool:
        return gap_mm(first.pose, second.pose, self._centre_mm) < SAME_PEAK_MM

    def refine(self, start: Attempt, bonus: float = 1.0) -> None:
        peak = climb(self._middle, MIDDLE, start, self._settings)
        self._peaks.append((self._middle.score(peak.pose) * bonus, peak))

    def explore(self, starts: list[np.ndarray], progress: Progress) -> None:
        for start in starts:
            progress.check()
            end = climb(self._coarse, COARSE, Attempt(start), self._settings)
            self._ends.append((self._coarse.score(end.pose), end))
        self._ends.sort(key=lambda scored: -scored[0])
        contenders: list[Attempt] = []
        for score, end in self._ends:
            is_new = not any(self._same(end, other) for other in contenders)
            if is_new and (not contenders or score >= CONTENDING_SHARE * self._ends[0][0]):
                contenders.append(end)
        for end in contenders[:MOST_CONTENDERS]:
            if not any(end is refined for refined in self._refined):
                self._refined.append(end)
                self.refine(end)

    def best(self) -> tuple[Attempt, Quality]:
        top, winner = max(self._peaks, key=lambda scored: scored[0])
        rival = max((s for s, peak in self._peaks if not self._same(peak, winner)), default=0.0)
        return winner, replace(
            self._judge.quality(winner.pose),
            rival=rival / top if top > 0 else 0.0,
            agreeing_starts=sum(self._same(end, winner) for _, end in self._ends),
            starts=len(self._ends),
        )


def searched(
    own: Scan,
    other: Scan,
    initial: np.ndarray | None,
    settings: RegistrationSettings,
    progress: Progress,
) -> tuple[Attempt, Quality]:
    """The pose from `own`, the smaller head, to `other`, to the middle level's accuracy."""
    search = _Search(own, other, settings)
    if initial is not None:
        # A start that may be right already skips the coarse level, whose blur could move it.
        search.refine(Attempt(initial), GIVEN_START_BONUS)
    for number, starts in enumerate(batches(own, other, initial)):
        progress.step(number / 4, "Searching more widely" if number else "Searching")
        search.explore(starts, progress)
        winner, quality = search.best()
        agreed = quality.agreeing_starts >= ENOUGH_AGREEING
        if (agreed or quality.edge_match >= CONCLUSIVE_EDGE_MATCH) and not doubts(quality):
            break
    return winner, quality
