"""The three experiments of the Tsallis registration paper, printed as Markdown tables.

python Testing/benchmarks/registration_experiments.py model
python Testing/benchmarks/registration_experiments.py capture --starts 50 --method paper
python Testing/benchmarks/registration_experiments.py accuracy --repeats 10

The scans are the generated head's, unless `--pair NAME FIXED MOVING REFERENCE` gives real ones.
Pairs with the same name are repeats.
"""

import argparse
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np
import SimpleITK as sitk
from scipy import stats
from scipy.spatial.transform import Rotation

from QEntropyCommon.geometry import centre, index_to_world, matrix_of, place, transform_of
from QEntropyCommon.phantom import Phantom
from QEntropyCommon.reading import read_scan
from QEntropyCommon.settings import METHODS
from TsallisRegistrationLib.measures import similarity
from TsallisRegistrationLib.pipeline import register
from TsallisRegistrationLib.settings import MEASURES, TSALLIS_MEASURES, RegistrationSettings
from TsallisRegistrationLib.transforms.files import read_transform
from TsallisRegistrationLib.transforms.rigid import about, shift
from TsallisRegistrationLib.transforms.target_error import target_error_mm

MISALIGNMENTS = (10, 20, 30)  # mm and degrees at once
FIELDS_OF_VIEW = (1.0, 0.85, 0.7)  # share of the in-plane width that is kept
MODEL_WIDTHS = (1, 2, 4, 8)  # circle diameters
MODEL_DEGREES = np.arange(-30, 31, 5)
RIRE_SPACING_MM = {"T1": (1.25, 1.25, 4), "CT": (0.65, 0.65, 4), "PET": (2.6, 2.6, 8)}


def print_table(header, rows):
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def variants(given):
    """Each measure's name and settings, the Tsallis ones at every q."""
    for measure in given.measures:
        for q in given.q if measure in TSALLIS_MEASURES else [1.0]:
            name = f"{measure} {q:g}" if measure in TSALLIS_MEASURES else measure
            yield name, RegistrationSettings(method=given.method, measure=measure, q=q)


def half_circle_areas(degrees, width):
    """The joint histogram of two half circles, one turned, in a field one diameter high."""
    half = np.pi / 8
    apart = half * abs(degrees) / 180
    return np.array([[width - half - apart, apart], [apart, half - apart]])


def model(given):
    def row(name, settings, width):
        areas = (half_circle_areas(degrees, width) for degrees in MODEL_DEGREES)
        return (
            name,
            width,
            *(f"{similarity(a, settings.measure, settings.q)[0]:.3f}" for a in areas),
        )

    header = ["Measure", "Field of view", *(f"{degrees}°" for degrees in MODEL_DEGREES)]
    print_table(header, (row(*v, width) for v, width in product(variants(given), MODEL_WIDTHS)))


def random_pose(random, size, centre_mm):
    axis, offset = (v * size / np.linalg.norm(v) for v in random.normal(size=(2, 3)))
    return shift(offset) @ about(Rotation.from_rotvec(axis, degrees=True).as_matrix(), centre_mm)


def pairs(given, repeats):
    """By name, a list of (fixed, moving, the true transform)."""
    found = defaultdict(list)
    for name, fixed, moving, reference in given.pair:
        scans = read_scan(Path(fixed)).image, read_scan(Path(moving)).image
        found[name].append((*scans, read_transform(Path(reference), *scans)))
    random = np.random.default_rng(given.seed)
    for seed in range(0 if given.pair else repeats):
        head = Phantom(seed=given.seed + seed)
        mr = head.scan("T1", RIRE_SPACING_MM["T1"])
        for name in ("CT", "PET"):
            pose = transform_of(random_pose(random, 12, centre(mr)))
            other = head.scan(name, RIRE_SPACING_MM[name], pose=pose)
            found[name].append((mr, other, pose.GetInverse()))
    return found


def cropped(image, share):
    margin = [round(length * (1 - share) / 2) for length in image.GetSize()[:2]] + [0]
    return sitk.Crop(image, margin, margin)


def recovered(given, pair, settings, size, share):
    """How many random starts end near the truth. Every measure gets the same starts."""
    fixed, moving = cropped(pair[0], share), cropped(pair[1], share)
    aligned = np.linalg.inv(matrix_of(pair[2])) @ index_to_world(moving)
    random, count = np.random.default_rng((given.seed, size)), 0
    tolerance_mm = given.tolerance_mm or max(moving.GetSpacing()) * 0.75
    for _ in range(given.starts):
        # Misplacing the header misleads every start of the default method, not just the given one.
        pose = random_pose(random, size, centre(fixed))
        misplaced = place(sitk.Image(moving), pose @ aligned)
        found = register(fixed, misplaced, settings, initial=sitk.Transform()).transform
        count += target_error_mm(fixed, found, transform_of(pose))["mean"] <= tolerance_mm
    return count


def capture(given):
    cells = list(product(MISALIGNMENTS, FIELDS_OF_VIEW))
    for name, (pair, *_) in pairs(given, 1).items():
        print(f"\n{name}: starts recovered, of {given.starts}\n")
        print_table(
            ["Measure", *(f"{size} mm and °, {share:.0%}" for size, share in cells)],
            (
                (measure, *(recovered(given, pair, settings, *cell) for cell in cells))
                for measure, settings in variants(given)
            ),
        )


def errors_mm(repeats, settings):
    found = [register(fixed, moving, settings).transform for fixed, moving, _ in repeats]
    return np.array(
        [
            target_error_mm(f, t, truth)["mean"]
            for t, (f, _, truth) in zip(found, repeats, strict=True)
        ]
    )


def spread(errors, shannon):
    """Mean ± SD, and the paired difference from q = 1 with its 95 % interval."""
    if len(errors) < 2:
        return f"{errors[0]:.3f}", f"{errors[0] - shannon[0]:+.3f}"
    gaps = errors - shannon
    margin = stats.t.ppf(0.975, len(gaps) - 1) * stats.sem(gaps)
    return f"{errors.mean():.3f} ± {errors.std(ddof=1):.3f}", f"{gaps.mean():+.3f} ± {margin:.3f}"


def accuracy(given):
    for name, repeats in pairs(given, given.repeats).items():
        shannon = errors_mm(repeats, RegistrationSettings(method=given.method))
        print(f"\n{name}: target registration error in mm, {len(repeats)} repeats\n")
        print_table(
            ["Measure", "Mean ± SD", "Less that of NMI, ± 95 % interval"],
            ((label, *spread(errors_mm(repeats, s), shannon)) for label, s in variants(given)),
        )


def main(arguments=None):
    experiments = {run.__name__: run for run in (model, capture, accuracy)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("experiment", choices=experiments)
    add("--method", choices=METHODS, default="default")
    add("--measures", nargs="+", choices=MEASURES, default=MEASURES)
    add("--q", nargs="+", type=float, default=[0.9, 1.0, 1.1])
    add("--starts", type=int, default=2, help="for each capture cell; the paper used 50")
    add("--tolerance-mm", type=float, help="of a capture; by default 3/4 of a moving slice")
    add("--repeats", type=int, default=5, help="generated heads for accuracy")
    add("--seed", type=int, default=1)
    names = ("NAME", "FIXED", "MOVING", "REFERENCE")
    add("--pair", nargs=4, action="append", default=[], metavar=names)
    given = parser.parse_args(arguments)
    experiments[given.experiment](given)


if __name__ == "__main__":
    main()
