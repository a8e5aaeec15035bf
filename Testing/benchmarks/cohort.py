"""The costly checks of `qentropy cohort`.

python Testing/benchmarks/cohort.py rates FOLDER     # known yearly loss comes back
python Testing/benchmarks/cohort.py jobs FOLDER      # two jobs against one
python Testing/benchmarks/cohort.py dask FOLDER      # a cluster gives the same tables
python Testing/benchmarks/cohort.py scaling FOLDER   # 200 to 2,000 visits, and the page opens

Generated scans are kept in FOLDER and used again.
"""

import argparse
import datetime
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from MSAtrophyLib.cohort import plan
from MSAtrophyLib.cohort.pipeline import check_cohort, run_cohort
from MSAtrophyLib.cohort.running import runner
from MSAtrophyLib.cohort.settings import CohortSettings
from QEntropyCommon.phantom import Phantom, pose
from QEntropyCommon.writing import write_image

sys.path.insert(0, str(Path(__file__).parents[1] / "cohort"))
import cohort_stand_ins
from cohort_cluster import cluster

# Mean and SD of the yearly loss in percent, and the number of lesions.
GROUPS = {"control": (0.2, 0.08, 0), "patient": (0.9, 0.25, 8)}


def generated_study(folder, per_group, spacing_mm):
    """Two visits each, 1 to 2.5 years and up to 0.3 % of scanner scale apart, in new poses."""
    lines = ["subject,date,t1,group,true_loss"]
    folder.mkdir(parents=True, exist_ok=True)
    for seed in range(2 * per_group):
        group, rng = list(GROUPS)[seed % 2], np.random.default_rng(seed)
        mean, sd, lesions = GROUPS[group]
        rate, days = rng.normal(mean, sd), int(rng.uniform(365, 913))
        head = Phantom(seed, lesions, ventricle_scale=rng.uniform(0.9, 1.3))
        for visit, day in enumerate((0, days)):
            placed = pose(*rng.uniform(-4, 4, (2, 3)), scale=rng.uniform(0.9985, 1.0015))
            if not (path := folder / f"{seed}_{visit}_{spacing_mm}mm.nii").exists():
                aged = head.with_loss(rate * day / 365.25)
                write_image(aged.scan("T1", spacing_mm, pose=placed, seed=visit), path)
            date = datetime.date(2020, 1, 1) + datetime.timedelta(day)
            lines.append(f"P{seed},{date},{path.name},{group},{rate}")
    (folder / "study.csv").write_text("\n".join(lines))
    return folder / "study.csv"


def timed(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def rates(folder, study):
    cohort = run_cohort(study, folder / "rates")
    subjects = cohort.tables["subjects"]
    truth, groups = np.array(subjects["true_loss"], float), np.array(subjects["group"])
    for measure in ("annual_brain_loss_percent", "annual_bpf_loss_percent"):
        found = np.array(subjects[measure], float)
        for name in GROUPS:
            means = (values[groups == name].mean() for values in (truth, found))
            print("{}, {}: true {:.3f}, found {:.3f}".format(measure, name, *means))
        errors = np.abs(found - truth)
        print(f"{measure}, error per subject: mean {errors.mean():.3f}, most {errors.max():.3f}")
    print(*cohort.failures, *cohort.warnings, sep="\n")


def same_tables(first, second):
    return cohort_stand_ins.table_bytes(first) == cohort_stand_ins.table_bytes(second)


def jobs(folder, study):
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        one, two = Path(scratch, "one"), Path(scratch, "two")
        alone = timed(run_cohort, study, one, CohortSettings(jobs=1))
        paired = timed(run_cohort, study, two, CohortSettings(jobs=2))
        print(f"one job {alone:.1f} s, two jobs {paired:.1f} s: {alone / paired:.2f} times as fast")
        print("same tables:", same_tables(one, two))


def dask(folder, study):
    with tempfile.TemporaryDirectory(dir=folder) as scratch, cluster(Path(scratch)) as (address, _):
        local, remote = Path(scratch, "local"), Path(scratch, "dask")
        failures = run_cohort(study, local).failures
        failures += run_cohort(study, remote, scheduler=address).failures
        print(f"{len(failures)} failures; same tables:", same_tables(local, remote))


def finished_study(folder, count):
    """Fills the output in this process with stand-in results, since only the frame is timed."""
    rng = np.random.default_rng(0)
    visits = [
        (f"P{person}", f"202{year}-01-01", list(GROUPS)[person % 2], start - year * loss, fields)
        for person in range(count // 4)
        for start, loss in [rng.normal((1250, 3 + 8 * (person % 2)), (40, 2))]
        for year, fields in enumerate([{}, {}, {}, {"warn": ["low_contrast"] * (person % 9 == 0)}])
    ]

    def attempt(job, scratch, *_):
        results = Path(tempfile.mkdtemp(dir=scratch), "results")
        results.mkdir()
        function = getattr(cohort_stand_ins, job.function.partition(":")[2])
        return {"report": function(results, job.files, **job.options), "folder": results}

    plan.TASKS, runner.attempt = "cohort_stand_ins", attempt
    study = cohort_stand_ins.write_study(folder / "study", visits)
    run_cohort(study, folder / "out")
    return study


def open_in_chromium(page, screenshot):
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom window-size=1280,1800"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with tempfile.TemporaryDirectory() as profile:
        words = [*flags.split(), f"user-data-dir={profile}", f"screenshot={screenshot}"]
        command = ["chromium", *(f"--{word}" for word in words), page.as_uri()]
        shown = subprocess.run(command, check=True, capture_output=True, timeout=300).stdout
    # Chromium exits with 0 on its own error page too.
    assert shown.count(b"<section") == page.read_bytes().count(b"<section") > 0


def scaling(folder):
    for count in (200, 600, 2000):
        study, output = finished_study(folder / str(count), count), folder / str(count) / "out"
        checking, resuming = (
            min(timed(function, study, output) for _ in range(3))
            for function in (check_cohort, run_cohort)
        )
        page = output / "report.html"
        print(f"{count} visits: checking {checking:.2f} s, resuming and reporting {resuming:.2f} s")
        if shutil.which("chromium"):
            seconds = timed(open_in_chromium, page, folder / f"{count}.png")
            print(f"  the page of {page.stat().st_size / 1e6:.1f} MB opens in {seconds:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=("rates", "jobs", "dask", "scaling"))
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("--per-group", type=int, default=6)
    parser.add_argument("--spacing", type=float, default=1.5, help="Voxel size in mm.")
    given = parser.parse_args()
    if given.check == "scaling":
        scaling(given.folder)
    else:
        table = generated_study(given.folder / "scans", given.per_group, given.spacing)
        {"rates": rates, "jobs": jobs, "dask": dask}[given.check](given.folder, table)
