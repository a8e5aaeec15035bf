"""Hands jobs to the workers, and gathers their outcomes."""

import contextlib
import queue
import shutil
import time
from collections.abc import Generator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from MSAtrophyLib.cohort.running.jobs import POLL_SECONDS, Job, Outcome, attempt
from MSAtrophyLib.cohort.running.store import Store
from MSAtrophyLib.cohort.running.workers import Workers
from QEntropyCommon.errors import InputError
from QEntropyCommon.progress import Progress


@dataclass
class Runner:
    store: Store
    workers: Workers
    timeout_s: float
    progress: Progress
    cost_left: float
    """Of every job that is expected, also those of later calls to `run`."""
    cost_done: float = 0.0
    cost_computed: float = 0.0
    started: float = field(default_factory=time.monotonic)

    def run(self, jobs: Sequence[Job], kind: str) -> list[Outcome]:
        """The outcome of each job, computing only those that the store does not have."""
        if not jobs:
            return []
        self._show(f"Looking for finished {kind}")
        keys = self.store.keys(jobs, self.progress)
        outcomes, waiting = {}, []
        for index, report in enumerate(self.store.finished(jobs, keys)):
            if report is None:
                waiting.append(index)
            else:
                self.store.renew(jobs[index])
                outcomes[index] = self._counted(Outcome(jobs[index], report, reused=True))
        if waiting:
            self._show(f"Working on {len(waiting)} of {len(jobs)} {kind}")
        with contextlib.closing(self._answers({i: jobs[i] for i in waiting})) as answers:
            for index, answer in answers:
                outcomes[index] = self._counted(self._kept(jobs[index], keys[index], answer))
                state = f"{jobs[index].name} {'done' if outcomes[index].report else 'FAILED'}"
                self._show(f"{len(outcomes)} of {len(jobs)} {kind}: {state}{self._left()}")
        return [outcomes[index] for index in range(len(jobs))]

    def _kept(self, job: Job, key: str, answer: dict[str, Any]) -> Outcome:
        try:
            if "report" in answer:
                self.store.keep(job, key, answer["report"], answer["folder"])
                shutil.rmtree(answer["folder"].parent, ignore_errors=True)
            else:
                self.store.forget(job)
        except InputError as error:
            return Outcome(job, reason=answer.get("reason") or str(error))
        return Outcome(job, answer.get("report"), answer.get("reason", ""))

    def _answers(self, jobs: dict[int, Job]) -> Generator[tuple[int, dict[str, Any]], None, None]:
        ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        running = {}
        try:
            for index, job in jobs.items():
                threads = self.workers.threads(len(jobs))
                future = self.workers.submit(
                    attempt, job, self.store.scratch, threads, self.timeout_s
                )
                running[future] = index
                future.add_done_callback(ended.put)
            while running:
                self.progress.check()
                with contextlib.suppress(queue.Empty):
                    future = ended.get(timeout=POLL_SECONDS)
                    yield running.pop(future), _answer_of(future)
        finally:
            if running:
                for future in running:
                    future.cancel()
                # Running jobs, here or on a cluster, stop when their folder goes.
                with contextlib.suppress(OSError):
                    self.store.scratch.rename(f"{self.store.scratch}-stopped")

    def _counted(self, outcome: Outcome) -> Outcome:
        cost = outcome.job.cost
        self.cost_done += cost
        self.cost_left = max(self.cost_left - cost, 0)
        self.cost_computed += 0 if outcome.reused else cost
        return outcome

    def _show(self, text: str) -> None:
        self.progress.step(self.cost_done / (self.cost_done + self.cost_left), text)

    def _left(self) -> str:
        seconds = (time.monotonic() - self.started) * self.cost_left / self.cost_computed
        if seconds >= 7200:
            return f"; about {seconds / 3600:.1f} h left"
        return (
            f"; about {seconds / 60:.0f} min left"
            if seconds >= 120
            else f"; about {seconds:.0f} s left"
        )


def _answer_of(future: "Future[dict[str, Any]]") -> dict[str, Any]:
    if future.cancelled():
        return {"reason": "The cluster lost the job; run the command again."}
    if error := future.exception():
        return {"reason": f"Its worker failed ({type(error).__name__}: {error})."}
    return future.result()
