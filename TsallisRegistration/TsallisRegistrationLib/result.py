"""What a registration gives back."""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.notices import Notice
from TsallisRegistrationLib.settings import RegistrationSettings


@dataclass(frozen=True)
class Iteration:
    """The measure after one step, at the pyramid level with voxels of `level_mm`."""

    level_mm: float
    value: float


@dataclass(frozen=True)
class Attempt:
    """A 4 × 4 pose, and the steps that led to it."""

    pose: np.ndarray
    history: tuple[Iteration, ...] = ()

    def inverse(self) -> "Attempt":
        return Attempt(np.linalg.inv(self.pose), self.history)


@dataclass(frozen=True)
class Quality:
    """The evidence by which a result is judged, the same whichever measure was maximised.

    `overlap` is the share of the smaller head that lies in the other scan's field of view.
    `information` is Shannon's ECC, from 0 (unrelated) to 1.
    `sharpness` is the share of it that is lost a few millimetres away, in the flattest direction.
    `edge_match` is how well fine edges line up, where 1 is the least expected of one head.
    `rival` is the score of the best different alignment over this one's; 0 if none was found.
    `agreeing_starts` of `starts` ended at this alignment.
    """

    overlap: float
    information: float
    sharpness: float
    edge_match: float
    rival: float = 0.0
    agreeing_starts: int = 1
    starts: int = 1


@dataclass(frozen=True)
class Registration:
    """`transform` carries a fixed point to its moving point (LPS, mm), as ITK's resampling needs.

    It turns about the centre of the fixed scan: around x, then y, then z.
    """

    transform: sitk.Euler3DTransform
    history: tuple[Iteration, ...]
    quality: Quality
    settings: RegistrationSettings
    warnings: tuple[Notice, ...]

    @property
    def translation_mm(self) -> tuple[float, ...]:
        return tuple(self.transform.GetTranslation())

    @property
    def angles_degrees(self) -> tuple[float, ...]:
        return tuple(np.degrees(self.transform.GetParameters()[:3]).tolist())

    @property
    def value(self) -> float:
        """The measure at the end."""
        return self.history[-1].value
