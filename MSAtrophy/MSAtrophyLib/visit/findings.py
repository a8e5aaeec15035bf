"""What a change needs to know of a measured visit, small enough to keep beside its results."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import matrix_of
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.notices import Notice

FINDINGS_NAME = "findings.npz"
FORMAT_VERSION = 1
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
    """Arrays lie on the box `bounds` of the T1. The paper's method leaves the last three None."""

    bounds: np.ndarray
    labels: np.ndarray
    to_flair: np.ndarray
    volumes_ml: Mapping[str, float]
    warnings: tuple[Notice, ...]
    structures: np.ndarray | None = None
    gain: np.ndarray | None = None
    signal: Signal | None = None

    @classmethod
    def of(cls, found: Measurement) -> "Findings":
        box, t1 = found.fractions.box, found.segmentation
        gain = signal = None
        if t1 is not None:
            gain = regrid(t1.found.gain, box.grid, box.grid.isotropic(GAIN_MM))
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
        )

    def box_in(self, t1: sitk.Image) -> Box:
        return Box.of(t1).cropped(tuple(slice(*pair) for pair in self.bounds.tolist()))


@dataclass(frozen=True)
class MeasuredScan:
    t1: sitk.Image
    flair: sitk.Image | None
    found: Findings


def write_findings(findings: Findings, path: Path) -> None:
    values = {field.name: getattr(findings, field.name) for field in fields(findings)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    figures = {
        "format_version": FORMAT_VERSION,
        "volumes_ml": findings.volumes_ml,
        "warnings": [asdict(notice) for notice in findings.warnings],
        "signal": findings.signal and asdict(findings.signal),
    }
    np.savez_compressed(path, **arrays, figures=np.array(json.dumps(figures)))  # type: ignore[arg-type]


def read_findings(path: Path) -> Findings:
    with np.load(path, allow_pickle=False) as stored:
        arrays = dict(stored)
    figures = json.loads(str(arrays.pop("figures")))
    if figures["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} is from a later QEntropy; delete it, or update QEntropy.")
    return Findings(
        **arrays,
        volumes_ml=figures["volumes_ml"],
        warnings=tuple(Notice(**notice) for notice in figures["warnings"]),
        signal=Signal(**figures["signal"]) if figures["signal"] else None,
    )
