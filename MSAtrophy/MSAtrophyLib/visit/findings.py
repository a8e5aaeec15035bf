"""What a change needs to know of a measured visit, small enough to keep beside its results."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.result import Lesion, Measurement
from QEntropyCommon.geometry import matrix_of
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.notices import Notice
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.system.archives import read_archive, write_archive

FINDINGS_NAME = "findings.npz"
FORMAT_VERSION = 2
# The shading is smooth enough to be kept in voxels of this size.
GAIN_MM = 5.0


@dataclass(frozen=True)
class Signal:
    """The T1's intensities, once `air` is taken off and the shading divided out."""

    padding: float
    air: float
    csf: float
    gm: float
    wm: float
    noise: float
    stripped: bool


@dataclass(frozen=True)
class Findings:
    """Arrays lie on the box `bounds` of the T1, or else of the FLAIR.

    Only a T1 by the default method has `gain` and `signal`. Version 1 lacks the last three.
    """

    bounds: np.ndarray
    labels: np.ndarray
    to_flair: np.ndarray
    volumes_ml: Mapping[str, float]
    warnings: tuple[Notice, ...]
    structures: np.ndarray | None = None
    gain: np.ndarray | None = None
    signal: Signal | None = None
    confidence: np.ndarray | None = None
    lesions: tuple[Lesion, ...] = ()
    volumes_from: str = "T1"

    @classmethod
    def of(cls, found: Measurement) -> "Findings":
        box, t1 = found.fractions.box, found.segmentation
        gain = signal = None
        if t1 is not None:
            gain = regrid(t1.found.gain, t1.box.grid, box.grid.isotropic(GAIN_MM))
            csf, gm, wm = t1.tissue_means.values()
            signal = Signal(t1.scan.padding, t1.scan.air, csf, gm, wm, t1.noise, t1.stripped)
        return cls(
            np.array([(part.start, part.stop) for part in box.slices]),
            box.take_labels(found.labels),
            matrix_of(found.to_flair),
            dict(found.volumes_ml),
            found.warnings,
            found.structures.numbers if found.structures else None,
            gain,
            signal,
            found.confidence,
            found.lesions or (),
            found.volumes_from,
        )

    def corrected(self, found: Measurement, reference: sitk.Image) -> "Findings":
        """With what a reader's edit changed in the measurement."""
        box, own = self.box_in(reference), found.fractions.box
        return replace(
            self,
            labels=box.take_labels(found.labels),
            volumes_ml=dict(found.volumes_ml),
            warnings=found.warnings,
            structures=own.moved(found.structures.numbers, box) if found.structures else None,
            lesions=found.lesions or (),
        )

    def box_in(self, reference: sitk.Image) -> Box:
        return Box.of(reference).cropped(tuple(slice(*pair) for pair in self.bounds.tolist()))


@dataclass(frozen=True)
class MeasuredScan:
    reference: sitk.Image
    """The T1, or else the FLAIR."""
    flair: sitk.Image | None
    found: Findings

    @classmethod
    def of(cls, t1: sitk.Image | None, flair: sitk.Image | None, found: Findings) -> "MeasuredScan":
        reference = flair if t1 is None else t1
        return cls(checked_scan(reference, f"The {found.volumes_from}"), flair, found)


def write_findings(findings: Findings, path: Path) -> None:
    values = {field.name: getattr(findings, field.name) for field in fields(findings)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    figures = {
        "volumes_ml": findings.volumes_ml,
        "warnings": [notice.entry for notice in findings.warnings],
        "signal": findings.signal and asdict(findings.signal),
        "lesions": [asdict(lesion) for lesion in findings.lesions],
        "volumes_from": findings.volumes_from,
    }
    write_archive(path, FORMAT_VERSION, arrays, figures)


def read_findings(path: Path) -> Findings:
    arrays, figures = read_archive(path, FORMAT_VERSION)
    return Findings(
        **arrays,
        volumes_ml=figures["volumes_ml"],
        warnings=tuple(map(Notice.of, figures["warnings"])),
        signal=Signal(**figures["signal"]) if figures["signal"] else None,
        lesions=tuple(Lesion(**lesion) for lesion in figures.get("lesions", ())),
        volumes_from=figures.get("volumes_from", "T1"),
    )
