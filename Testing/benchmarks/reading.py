"""Time and peak memory of reading a scan, from a usual size to ten times that.

python Testing/benchmarks/reading.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.writing import write_image

# Each read has its own process; Linux's VmHWM, unlike ru_maxrss, starts afresh in it.
READ = """
import re, sys, time
from QEntropyCommon.reading import read_scan
peak_mb = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1000
before, start = peak_mb(), time.perf_counter()
read_scan(sys.argv[1])
print(f"{time.perf_counter() - start:.2f} s, {peak_mb() - before:.0f} MB")
"""

if __name__ == "__main__":
    usual = np.random.default_rng(0).normal(500, 20, (176, 256, 256)).astype(np.int16)
    for times in (1, 3, 10):
        image = sitk.GetImageFromArray(np.tile(usual, (times, 1, 1)))
        for name in ("scan.nii", "scan.nii.gz", "scan.nrrd"):
            with tempfile.TemporaryDirectory() as scratch:
                write_image(image, path := Path(scratch, name))
                figures = subprocess.check_output([sys.executable, "-c", READ, path], text=True)
            print(f"{name}, {times} × 256 × 256 × 176: {figures}", end="")
