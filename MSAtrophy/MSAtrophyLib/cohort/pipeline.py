"""From a study's table to the tables of a paper.

cohort = run_cohort("study.csv", "results", CohortSettings(jobs=2))
cohort.tables["groups"]["annual_brain_loss_percent_mean"], cohort.failures
"""

import time
from pathlib import Path

from MSAtrophyLib.cohort import plan
from MSAtrophyLib.cohort.reporting.publish import publish
from MSAtrophyLib.cohort.result import Cohort
from MSAtrophyLib.cohort.reviews import reviewed
from MSAtrophyLib.cohort.running.machine import core_count, fitted_jobs, memory_bytes
from MSAtrophyLib.cohort.running.runner import Runner
from MSAtrophyLib.cohort.running.store import opened_store
from MSAtrophyLib.cohort.running.workers import cluster_workers, local_workers
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.cohort.study.checks import check_cohort
from MSAtrophyLib.cohort.study.manifest import Visit
from QEntropyCommon.progress import SILENT, Progress

__all__ = ["check_cohort", "run_cohort"]


def run_cohort(
    manifest: Path | str,
    output: Path | str,
    settings: CohortSettings = CohortSettings(),
    *,
    scheduler: str | None = None,
    progress: Progress = SILENT,
) -> Cohort:
    """Measures each visit and change of a table or BIDS folder that `output` lacks so far.

    A failed scan becomes a row and one of `failures`. Cancelling ends the child processes and
    keeps what they finished. `scheduler` is the address of a Dask cluster to use instead.
    """
    started, output = time.perf_counter(), Path(output).absolute()
    progress.step(0, "Checking the study")
    study = check_cohort(manifest, output, settings)
    cores = core_count()
    chosen = (
        cluster_workers(scheduler)
        if scheduler
        else local_workers(settings.jobs or fitted_jobs(cores, memory_bytes()), cores)
    )
    with chosen as workers, opened_store(output) as store:
        study = reviewed(study, store, progress)
        expected = len(study.visits) + plan.CHANGE_COST * len(plan.intervals(study.visits))
        expected += plan.COMPARISON_COST * sum("reference" in v.files for v in study.visits)
        timeout_s = 60 * settings.timeout_minutes
        runner = Runner(store, workers, timeout_s, progress.part(0, 0.98), expected)
        results = _results(study.visits, settings, runner)
        progress.step(0.98, "Writing the tables and the report")
        seconds = time.perf_counter() - started
        return publish(study, results, Path(manifest), output, settings, seconds)


def _results(visits: tuple[Visit, ...], settings: CohortSettings, runner: Runner) -> plan.Results:
    outcomes = runner.run([plan.visit_job(visit, settings) for visit in visits], "visits")
    measured = [visit for visit, outcome in zip(visits, outcomes, strict=True) if outcome.report]
    # Only now is it known which visits a change must step over.
    intervals = plan.intervals(measured)
    output = runner.store.output
    changes = runner.run([plan.change_job(each, settings, output) for each in intervals], "changes")
    compared = [visit for visit in measured if "reference" in visit.files]
    jobs = [plan.comparison_job(visit, output) for visit in compared]
    return plan.Results(
        list(zip(visits, outcomes, strict=True)),
        list(zip(intervals, changes, strict=True)),
        list(zip(compared, runner.run(jobs, "comparisons"), strict=True)),
    )
