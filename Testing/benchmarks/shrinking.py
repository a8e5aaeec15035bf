"""Whether intracranial volume stays put while a brain shrinks inside its skull.

    python Testing/benchmarks/shrinking.py LABELS ...

Each LABELS is one of BrainWeb's labelled heads at 0.5 mm. Its brain is eroded from every surface,
CSF fills the gap, and the head is scanned at 1 mm in two contrasts.
"""

import sys

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.imaging.morphology import dilated
from QEntropySegmentationLib.pipeline import segment

CSF, BRAIN = 1, (2, 3)
# Air, CSF, GM, WM, fat, muscle, skin, skull, vessel, around fat, dura and marrow.
SIGNALS = {
    "CSF brighter than bone": (0, 28, 73, 100, 155, 57, 78, 12, 51, 111, 57, 91),
    "CSF as dark as bone": (0, 10, 60, 100, 150, 50, 60, 8, 35, 100, 40, 60),
}
NOISE, EROSIONS = 2.5, (0, 1, 2)


def scan(labels, grid, signals):
    clean = sitk.BinShrink(like(np.float32(signals)[labels], grid), [2] * 3)
    noise = NOISE * np.random.default_rng(0).standard_normal((2, *clean.GetSize()[::-1]), "f4")
    return like(np.hypot(voxels(clean) + noise[0], noise[1]), clean)


def main(paths):
    print("| Head | Contrast | Brain lost, mL | Intracranial volume, change in mL | in % |")
    print("|---|---|---|---|---|")
    for number, path in enumerate(paths, 1):
        grid = sitk.ReadImage(path, sitk.sitkUInt8)
        labels, lost_ml = voxels(grid), []
        brain, found = np.isin(labels, BRAIN), {name: [] for name in SIGNALS}
        for steps in EROSIONS:
            gone = brain & dilated(~brain, steps)
            lost_ml.append(gone.sum() * np.prod(grid.GetSpacing()) / 1000)
            for name, signals in SIGNALS.items():
                t1 = scan(np.where(gone, np.uint8(CSF), labels), grid, signals)
                found[name].append(segment(t1).volumes_ml["intracranial"])
        for name, (first, *later) in found.items():
            cells = (
                [f"{ml:.0f}" for ml in lost_ml[1:]],
                [f"{ml - first:+.0f}" for ml in later],
                [f"{100 * (ml / first - 1):+.1f}" for ml in later],
            )
            print(f"| {number} | {name} | {' | '.join(map(', '.join, cells))} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
