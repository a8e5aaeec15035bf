"""One measured visit's T1, ready to be compared with another's."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.findings import GAIN_MM, Findings
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.imaging.morphology import closed
from QEntropyCommon.tissues import WM

# Beyond the measurement's own box, this takes in the whole skull.
SKULL_MARGIN_MM = 8.0
# Of white matter's signal. Blanked voxels that were then interpolated are near zero, but not zero.
FAINTEST_SIGNAL = 0.01
# Bone and CSF that were stored as zero are thinner than twice this many voxels.
THIN_VOXELS = 2


@dataclass(frozen=True)
class Head:
    """Arrays on `box`."""

    box: Box
    values: np.ndarray
    """Without shading, in units of white matter's signal."""
    seen: np.ndarray
    """False where the scan was blanked."""
    labels: np.ndarray
    structures: np.ndarray | None
    stripped: bool

    @classmethod
    def of(cls, t1: sitk.Image, findings: Findings) -> "Head":
        own = findings.box_in(t1)
        box = own.grown(SKULL_MARGIN_MM)
        values, labels = box.take(t1), own.moved(findings.labels, box)
        seen, signal = values != 0, findings.signal
        if signal is None or findings.gain is None:
            values /= np.median(values[labels == WM])
        else:
            seen &= values != signal.padding
            values -= np.float32(signal.air)
            values /= regrid(findings.gain * signal.wm, own.grid.isotropic(GAIN_MM), box.grid)
        return cls(
            box,
            values,
            closed(seen & (abs(values) > FAINTEST_SIGNAL), THIN_VOXELS),
            labels,
            None if findings.structures is None else own.moved(findings.structures, box),
            bool(signal and signal.stripped),
        )
