"""What each step of the default segmentation contributes, as Dice against a reference.

    python Testing/benchmarks/segmentation_steps.py T1 LABELS

LABELS has 1 for CSF, 2 for grey and 3 for white matter. Each row adds one step to the row above.
"""

import sys

import numpy as np

from QEntropyCommon.geometry import like, voxels
from QEntropyCommon.reading import read_labels, read_scan
from QEntropySegmentationLib.comparison import compare
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.settings import SegmentationSettings


def cut_at(result, thresholds):
    classes = np.digitize(voxels(result.classified), thresholds) + 1
    return like(classes.astype(np.uint8) * voxels(result.mask), result.mask)


def steps(t1, reference):
    full = segment(t1)
    raw, denoised = (
        segment(t1, SegmentationSettings(denoise=denoise, correct_bias=False), mask=full.mask)
        for denoise in (False, True)
    )
    yield "q-entropy thresholds", cut_at(raw, [cut.intensity for cut in raw.entropy_thresholds])
    yield "+ cuts midway between pure tissues", cut_at(raw, raw.thresholds)
    yield "+ denoising", cut_at(denoised, denoised.thresholds)
    yield "+ bias correction", cut_at(full, full.thresholds)
    yield "+ fractions, prior and anatomy (the default)", full.labels
    yield "The default, given the true mask", segment(t1, mask=reference).labels


def main(t1_path, labels_path):
    reference = read_labels(labels_path).image
    print("| Step | CSF | GM | WM |\n|---|---|---|---|")
    for name, labels in steps(read_scan(t1_path).image, reference):
        scores = " | ".join(f"{found.dice:.3f}" for found in compare(labels, reference).values())
        print(f"| {name} | {scores} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
