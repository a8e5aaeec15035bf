"""Whether the margin holds the error, when a real head is compared with spoilt copies of itself.

    python Testing/benchmarks/margin.py T1 ...

Both visits are resampled and get new noise, so the true change is zero. Each cell is the brain
volume change found and its margin, with * if the comparison itself warned.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from MSAtrophyLib.change.checks.doubts import visit_doubts
from MSAtrophyLib.change.pipeline import compare_visits
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.visit.findings import Findings, MeasuredScan
from MSAtrophyLib.visit.pipeline import measure
from QEntropyCommon.geometry import axial, like, voxels
from QEntropyCommon.progress import SILENT
from QEntropyCommon.reading import read_scan
from QEntropySegmentationLib.pipeline import segment

# Of white matter's signal; and the cubic error of uncorrected gradients, per mm².
NOISE, BEND = 0.025, 2e-6
FIRST_POSE, SECOND_POSE = ((1, -1, 0.5), (0.3, 0.4, -0.6)), ((-1, 1, 1.5), (0.7, -1.2, 1.3))


class Head:
    def __init__(self, path):
        self.image = axial(read_scan(Path(path)).image)
        found, values = segment(self.image), voxels(self.image)
        labels = voxels(found.labels)
        self.spacing_mm = np.float32(self.image.GetSpacing()[::-1])
        self.spline = ndimage.spline_filter(values / np.median(values[labels == 3]), 3, np.float32)
        self.grey = ndimage.spline_filter(voxels(found.fractions["gm"]), 3, np.float32)
        self.index = np.moveaxis(np.indices(values.shape, np.float32), 0, -1)
        self.mm = (self.index - np.float32(ndimage.center_of_mass(labels > 1))) * self.spacing_mm
        self.rng = np.random.default_rng(0)

    def posed(self, degrees, shift_mm, *, bend=0.0, more_mm=0.0, grey=0.0):
        turn = np.float32(Rotation.from_euler("xyz", degrees, degrees=True).as_matrix() - np.eye(3))
        moved = self.mm @ turn.T + np.float32(shift_mm) + np.float32(more_mm)
        moved += bend * self.mm * np.square(self.mm).sum(axis=-1, keepdims=True)
        index = np.moveaxis(self.index + moved / self.spacing_mm, -1, 0)
        return ndimage.map_coordinates(self.spline + grey * self.grey, index, prefilter=False).clip(
            0
        )

    def scanned(self, values, noise=NOISE):
        real, imaginary = noise * self.rng.standard_normal((2, *values.shape), np.float32)
        t1 = like(np.float32(100 * np.hypot(values + real, imaginary)), self.image)
        return MeasuredScan(t1, None, Findings.of(measure(t1)))

    def followups(self):
        values = self.posed(*SECOND_POSE)
        yield "Only a new pose", self.scanned(values)
        yield "Noise of 6 %", self.scanned(values, 0.06)
        blurry = ndimage.gaussian_filter(values, 0.7 / self.spacing_mm)
        yield "A blur of 0.7 mm", self.scanned(blurry)
        for power in (0.85, 1.15):
            yield f"Intensities to the power {power}", self.scanned(values**power)
        yield "Grey matter darker by 5 % of WM", self.scanned(self.posed(*SECOND_POSE, grey=-0.05))
        spectrum, late = np.fft.fft(values, axis=1), np.fft.fftfreq(values.shape[1]) > 0.08
        spectrum[:, late] = np.fft.fft(self.posed(*SECOND_POSE, more_mm=0.5), axis=1)[:, late]
        yield "A movement of 0.9 mm", self.scanned(abs(np.fft.ifft(spectrum, axis=1)))
        yield "No gradient correction", self.scanned(self.posed(*SECOND_POSE, bend=BEND))


def cells(path):
    head = Head(path)
    first = head.scanned(head.posed(*FIRST_POSE))
    for name, second in head.followups():
        change = compare_visits(first, second, ChangeSettings(), None, SILENT)
        warned = set(change.warnings) - set(visit_doubts(first.found, second.found))
        cell = f"{change.pbvc_percent:+.2f} ± {change.pbvc_margin_points:.2f}"
        yield name, cell + "*" * bool(warned)


def main(paths):
    columns = [dict(cells(path)) for path in paths]
    print(f"| Follow-up | {' | '.join(Path(path).parent.name for path in paths)} |")
    print("|---" * (len(paths) + 1) + "|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(column[name] for column in columns)} |")


if __name__ == "__main__":
    main(sys.argv[1:])
