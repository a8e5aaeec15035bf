"""What a logic has measured, so that no visit is measured twice."""

import hashlib
import threading
from dataclasses import dataclass, replace

import SimpleITK as sitk

from MSAtrophyLib.visit import pipeline
from MSAtrophyLib.visit.findings import Findings
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.geometry import index_to_world, view
from QEntropyCommon.progress import Progress

# Each takes about 0.15 GB at 1 mm.
MOST_VISITS = 6


@dataclass(frozen=True)
class Remembered:
    measurement: Measurement
    """Without the working arrays."""
    findings: Findings


class Memory:
    """Visits are known by their voxels, place and settings, so an edit is never overlooked."""

    def __init__(self) -> None:
        self._turns = threading.Lock()
        self._visits: dict[bytes, Remembered] = {}

    def clear(self) -> None:
        self._visits.clear()

    def measured(
        self,
        t1: sitk.Image | None,
        settings: MeasureSettings,
        progress: Progress,
        **others: sitk.Image | None,
    ) -> Remembered:
        key = _key(settings, t1=t1, **others)
        if (known := self._visits.get(key)) is None:
            found = pipeline.measure(t1, settings, **others, progress=progress)
            known = Remembered(
                replace(found, segmentation=None, aligned={}, whole={}), Findings.of(found)
            )
            with self._turns:
                self._visits = dict([*self._visits.items(), (key, known)][-MOST_VISITS:])
        return known


def _key(settings: MeasureSettings, **images: sitk.Image | None) -> bytes:
    digest = hashlib.sha256(repr(settings).encode())
    for role, image in sorted(images.items()):
        if image is not None:
            digest.update(f"{role} {image.GetSize()} {index_to_world(image).tolist()}".encode())
            digest.update(view(image).data)
    return digest.digest()
