"""Lesions against experts' masks, and whether the confidence ranks true ones above false ones.

    python Testing/benchmarks/lesions.py [--weights IN_3D PLANAR] FOLDER ...

Each folder holds FLAIR.nii.gz, lesions.nii.gz and perhaps T1.nii.gz, on one grid. Give weights
that were trained without these patients.
"""

import argparse
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from scipy import ndimage, stats

from MSAtrophyLib.lesions import network
from MSAtrophyLib.visit.pipeline import measure
from QEntropyCommon.geometry import resampled, voxels
from QEntropyCommon.imaging.morphology import TOUCHING
from QEntropyCommon.reading import read_labels, read_scan

SMALLEST_ML = 0.014


def patches(mask):
    numbers, count = ndimage.label(mask, TOUCHING)
    return numbers, np.arange(1, count + 1)


def judged(folder):
    """Prints its figures, and gives each listed patch's confidence, and whether it is true."""
    t1 = read_scan(folder / "T1.nii.gz").image if (folder / "T1.nii.gz").exists() else None
    result = measure(t1, flair=read_scan(folder / "FLAIR.nii.gz").image)
    box, drawn = result.fractions.box, read_labels(folder / "lesions.nii.gz").image
    truth = voxels(resampled(drawn, box.placed(), interpolator=sitk.sitkNearestNeighbor)) > 0
    found, (numbers, own) = result.confidence > 0, patches(truth)
    large = own[np.bincount(numbers.ravel())[1:] * box.voxel_ml >= SMALLEST_ML]
    listed = patches(result.confidence != 0)
    confidence = ndimage.maximum(abs(result.confidence), *listed)
    true = ndimage.maximum(truth, *listed)
    print(
        f"{folder.name}: Dice {2 * (found & truth).sum() / (found.sum() + truth.sum()):.2f}, "
        f"{result.volumes_ml['lesion']:.1f} mL for {truth.sum() * box.voxel_ml:.1f}, "
        f"{np.isin(large, numbers[found]).sum()} of {len(large)} found, "
        f"{(~true & (confidence >= 50)).sum()} of {(confidence >= 50).sum()} false"
    )
    return confidence, true


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    shipped = network.WEIGHTS_FILE, network.PLANAR_WEIGHTS_FILE
    parser.add_argument("--weights", type=Path, nargs=2, default=shipped)
    given = parser.parse_args()
    network.WEIGHTS_FILE, network.PLANAR_WEIGHTS_FILE = given.weights
    confidence, true = map(np.concatenate, zip(*map(judged, given.folders), strict=True))
    above = stats.mannwhitneyu(confidence[true], confidence[~true]).statistic
    print(f"A true patch outranks a false one in {above / true.sum() / (~true).sum():.0%} of pairs")
    for low, high in ((15, 49), (50, 79), (80, 100)):
        own = true[(low <= confidence) & (confidence <= high)]
        print(f"Confidence {low} to {high} %: {own.sum()} of {len(own)} true")


if __name__ == "__main__":
    main()
