"""Time and peak memory of each command on 1 mm heads, against its budget. Linux and macOS.

python Testing/benchmarks/commands.py [--scans FOLDER] [NAME ...]

FOLDER holds t1, t2, flair, ct and followup_t1 as .nii.gz; without it they are generated.
The fine runs take the same scans at 0.5 mm.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import SimpleITK as sitk

from QEntropyCommon.phantom import demo_patient
from QEntropyCommon.writing import write_image

MEASURE = "measure --t1 {t1} --t2 {t2} --flair {flair}"
# name -> (arguments, seconds, GB)
BUDGETS = {
    "segment-paper": ("segment {t1} --method paper", 20, 2),
    "register-paper": ("register {t1} {ct} --method paper", 30, 2),
    "measure-paper": (f"{MEASURE} --method paper", 30, 2),
    "segment-256": ("segment {cube}", 20, 1.5),
    "register": ("register {t1} {ct}", 30, 1),
    "measure": (MEASURE, 20, 2.5),
    "change": ("change {t1} {followup_t1}", 30, 2.5),
    "measure-fine": ("measure --t1 {fine_t1} --t2 {fine_t2} --flair {fine_flair}", 40, 3),
    "change-fine": ("change {fine_t1} {fine_followup_t1}", 60, 3),
}


def prepare(source: Path | None, folder: Path) -> None:
    """Runs in a process of its own, since a child's peak memory starts from its parent's."""
    scans = (
        {
            p.name.split(".")[0]: sitk.ReadImage(str(p), sitk.sitkFloat32)
            for p in source.glob("*.nii.gz")
        }
        if source
        else dict(demo_patient(1.0).scans)
    )
    room = [max(256 - length, 0) for length in scans["t1"].GetSize()]
    scans["cube"] = sitk.ConstantPad(
        scans["t1"], [n // 2 for n in room], [n - n // 2 for n in room]
    )
    for name, scan in scans.items():
        write_image(scan, folder / f"{name}.nii")
        if name not in ("cube", "ct", "pet", "followup_flair"):
            fine = sitk.Cast(sitk.Expand(scan, [2] * 3) * 10, sitk.sitkInt16)
            write_image(fine, folder / f"fine_{name}.nii")


def run(words: list[str], output: Path) -> tuple[float, float, float]:
    """Seconds of computing, seconds in all, and peak GB."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "QEntropyBatch", *words, "-o", str(output)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    wall = time.perf_counter() - start
    if status:
        raise SystemExit(f"failed: qentropy {' '.join(words)}")
    peak_gb = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return json.loads((output / "report.json").read_text())["seconds"], wall, peak_gb


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BUDGETS))
    parser.add_argument("--scans", type=Path, metavar="FOLDER")
    given, over = parser.parse_args(), False
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with ProcessPoolExecutor(1) as pool:
            pool.submit(prepare, given.scans, folder).result()
        paths = {path.stem: path for path in folder.glob("*.nii")}
        print(f"{'':16}computing, s   whole command, s   peak, GB")
        for name in given.names or BUDGETS:
            template, most_seconds, most_gb = BUDGETS[name]
            seconds, wall, peak_gb = run(
                [w.format(**paths) for w in template.split()], folder / name
            )
            holds = wall <= most_seconds and peak_gb <= most_gb
            over |= not holds
            verdict = f"{'within' if holds else 'OVER'} {most_seconds} s and {most_gb} GB"
            print(f"{name:16}{seconds:12.2f}{wall:19.1f}{peak_gb:11.2f}   {verdict}", flush=True)
    return int(over)


if __name__ == "__main__":
    sys.exit(main())
