"""Times `qentropy inventory` on exports of tiny slices in one folder, and reading one T1."""

import argparse
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from dicom_export import tiny, write_series
from QEntropyCommon.reading import read_scan

SERIES = (("mprage", "mprage", 1.0, 160), ("t2", "t2", 4.0, 45), ("flair", "flair", 4.0, 45))
FILES_PER_VISIT = sum(slices for *_, slices in SERIES)


def write_export(folder, count):
    for visit in range(count // FILES_PER_VISIT):
        who = {"PatientID": f"P{visit // 2}", "StudyDate": f"202{visit % 2}0101"}
        for number, (name, timing, spacing_mm, slices) in enumerate(SERIES, 1):
            write_series(folder, tiny(spacing_mm, slices), number, name, timing, **who)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--files", type=int, nargs="+", default=[10_000, 100_000])
    given = parser.parse_args()
    for count in given.files:
        export, output = given.folder / f"export{count}", given.folder / f"out{count}"
        if not export.exists():
            write_export(export, count)
        start = time.perf_counter()
        words = [sys.executable, "-m", "QEntropyBatch", "inventory", export, "-o", output]
        subprocess.run(words, check=True, capture_output=True)
        seconds, start = time.perf_counter() - start, time.perf_counter()
        read_scan(next(output.glob("series/*/*t1.json")))
        peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
        print(
            f"{count} files, {json.loads((output / 'report.json').read_text())['visits']} visits: "
            f"{seconds:.1f} s, {peak_mb:.0f} MB; "
            f"reading one T1 {time.perf_counter() - start:.1f} s"
        )
