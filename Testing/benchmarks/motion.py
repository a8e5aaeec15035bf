"""Whether `motion` is raised when simulated movement changes a real head's brain volume.

    python Testing/benchmarks/motion.py [--moves N] T1 ...

It needs the extra `train`.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2]))

from QEntropyCommon.geometry import axial, like, spacing_kji, voxels
from QEntropyCommon.reading import read_scan
from QEntropySegmentationLib.checks.motion import log_odds_of
from QEntropySegmentationLib.pipeline import segment
from Training.generator.movement import moved

SPOILT_PERCENT = 1.5


def judged(image):
    found = segment(image)
    warned = "motion" in {notice.code for notice in found.warnings}
    return found.volumes_ml["brain"], log_odds_of(found.scan, found.anatomy), warned


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", type=Path, nargs="+", metavar="T1")
    parser.add_argument("--moves", type=int, default=4)
    given, rng, still, spoilt = parser.parse_args(), np.random.default_rng(0), [], []
    for path in given.scans:
        image = axial(read_scan(path).image)
        values, spacing_mm = voxels(image), np.float32(spacing_kji(image))
        mm = np.indices(values.shape, np.float32).T - np.float32(values.shape) / 2
        brain_ml, odds, warned = judged(image)
        still.append(warned)
        cells = [f"{path.name}: still {odds:+.1f}{'*' * warned}"]
        for _ in range(given.moves):
            ghosted = moved(
                values, (mm * spacing_mm).T, float(spacing_mm[1]), rng, rng.uniform(0.5, 3)
            )
            moved_ml, odds, warned = judged(like(ghosted.astype(np.float32), image))
            percent = 100 * (moved_ml / brain_ml - 1)
            spoilt += [warned] * (abs(percent) > SPOILT_PERCENT)
            cells.append(f"{percent:+.1f} % {odds:+.1f}{'*' * warned}")
        print(" | ".join(cells), flush=True)
    print(f"Warned (*): {sum(still)} of {len(still)} still, {sum(spoilt)} of {len(spoilt)} spoilt")


if __name__ == "__main__":
    main()
