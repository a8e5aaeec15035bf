"""The costs of a review, and of a patient with many visits. Linux.

python Testing/benchmarks/review.py review FOLDER   # opening, rejecting, 50 visits, a list of 2,000
python Testing/benchmarks/review.py visits FOLDER   # a cohort of two visits, and of twenty
"""

import argparse
import csv
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from MSAtrophyLib.cohort.pipeline import run_cohort
from MSAtrophyLib.cohort.running.fingerprints import read_json, write_json
from QEntropyCommon.phantom import Phantom
from QEntropyCommon.writing import write_image

VISITS_OPENED, VISITS_LISTED = 50, 2000


def study(folder, visits, spacing_mm):
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["subject,date,t1,flair"]
    for number in range(visits):
        head = replace(Phantom(), lesion_count=8 + number // 4)
        for contrast in ("T1", "FLAIR"):
            if not (path := folder / f"{contrast}{number}.nii").exists():
                write_image(head.scan(contrast, spacing_mm, seed=number), path)
        lines.append(f"P,{2000 + number}-01-01,T1{number}.nii,FLAIR{number}.nii")
    (folder / "study.csv").write_text("\n".join(lines))
    return folder / "study.csv"


def timed(step, *arguments):
    start = time.perf_counter()
    step(*arguments)
    return time.perf_counter() - start


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def long_list(results, folder):
    """Only the table and the records, which is all that the list reads."""
    with (results / "visits.csv").open(newline="") as file:
        row = next(csv.DictReader(file))
    record, rows = read_json(results / row["folder"] / "job.json"), []
    for number in range(VISITS_LISTED):
        rows.append(row | {"subject": f"P{number}", "folder": f"visits/P{number}/{row['date']}"})
        (home := folder / rows[-1]["folder"]).mkdir(parents=True, exist_ok=True)
        write_json(record | {"scans": {"t1": f"{number:064x}"}}, home / "job.json")
    with (folder / "visits.csv").open("w", newline="") as file:
        csv.writer(file).writerows([row.keys(), *(one.values() for one in rows)])
    shutil.copy(results / "changes.csv", folder)
    return folder


def review(folder):
    from MSAtrophyLib.logic.atrophy import AtrophyLogic
    from slicer_host import application

    application.start()
    shutil.rmtree(results := folder / "results", ignore_errors=True)
    print(f"Measuring a 1 mm visit: {timed(run_cohort, study(folder, 1, 1.0), results):.1f} s")
    reading = AtrophyLogic().review(results)
    reading.saves_at_once = False
    opening, memory = [timed(reading.open, 0)], []
    print(f"Rejecting a lesion: {timed(reading.lesions.reject, 0):.2f} s")
    for _ in range(VISITS_OPENED):
        opening.append(timed(reading.open, 0))
        memory.append(resident_mb())
    print(f"Saving one visit and opening the next: {sorted(opening)[len(opening) // 2]:.1f} s")
    print(f"Memory after 5 visits {memory[4]:.0f} MB, and after {len(memory)} {memory[-1]:.0f} MB")

    def listed(many):
        reading = AtrophyLogic().review(many)
        return list(map(reading.state, range(len(reading.cases))))

    many = long_list(results, folder / "many")
    print(f"Listing {VISITS_LISTED} visits: {timed(listed, many):.1f} s")


def visits(folder):
    for count in (2, 20):
        shutil.rmtree(results := folder / "results", ignore_errors=True)
        words = ["-m", "QEntropyBatch", "cohort", study(folder, count, 3.0), "-o", results]
        start = time.perf_counter()
        child = subprocess.Popen(
            [sys.executable, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        assert not status
        print(
            f"{count} visits: {time.perf_counter() - start:.0f} s, {usage.ru_maxrss / 1e3:.0f} MB"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=("review", "visits"))
    parser.add_argument("folder", type=Path)
    given = parser.parse_args()
    globals()[given.check](given.folder / given.check)
