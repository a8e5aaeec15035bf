"""How a series was acquired, from a DICOM header or from a sidecar that borrows its keywords."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

# Every value that a keyword has, wherever in the header it stands.
Lookup = Callable[[str], Iterator[Any]]

TECHNIQUE = ("ScanningSequence", "SequenceVariant", "EchoPulseSequence", "AcquisitionContrast")
# An enhanced header answers yes or no where the classic one lists a code.
FLAGS = {"EchoPlanarPulseSequence": "EP", "InversionRecovery": "IR"}
CODES = {"GRADIENT": "GR", "SPIN": "SE"}
AGENT_TEXTS = ("ContrastBolusAgent", "ContrastBolusIngredient")
AGENT_AMOUNTS = (
    "ContrastBolusVolume",
    "ContrastBolusTotalDose",
    "ContrastBolusIngredientConcentration",
)


@dataclass(frozen=True)
class Acquisition:
    """A number is None where it is not given. The texts are as typed, and never to be shown."""

    name: str = field(default="", repr=False)
    body_part: str = field(default="", repr=False)
    image_type: tuple[str, ...] = ()
    technique: frozenset[str] = frozenset()
    """DICOM's codes: SE, IR, GR, EP, MP and so on, and the contrast that it states."""
    repetition_ms: float | None = None
    echo_ms: float | None = None
    inversions_ms: tuple[float, ...] = ()
    flip_degrees: float | None = None
    agents: tuple[str, ...] = field(default=(), repr=False)
    """What the tags for a contrast agent say, which may be that there was none."""
    agent_dosed: bool = False

    @property
    def inversion_ms(self) -> float | None:
        return max(self.inversions_ms, default=None)


def acquisition_of(lookup: Lookup, *, ms_per_unit: float = 1.0) -> Acquisition:
    def texts(*keywords: str) -> list[str]:
        given = (str(value).strip() for key in keywords for value in lookup(key) if value)
        return list(filter(None, given))

    def words(*keywords: str) -> list[str]:
        return re.findall(r"[^\W_]+", " ".join(texts(*keywords)).upper())

    def numbers(*keywords: str, scale: float = 1.0) -> Iterator[float]:
        for text in texts(*keywords):
            with contextlib.suppress(ValueError):
                if 0 < (value := float(text) * scale) < float("inf"):
                    yield value

    flagged = {code for keyword, code in FLAGS.items() if "YES" in words(keyword)}
    agents = texts(*AGENT_TEXTS)
    if "NO" not in words("ContrastBolusAgentAdministered"):
        coded = lookup("ContrastBolusAgentSequence")
        agents += [str(item.get("CodeMeaning") or "agent") for item in coded]
    inversions = numbers("InversionTime", "InversionTimes", scale=ms_per_unit)
    return Acquisition(
        name=next(iter(texts("SeriesDescription", "ProtocolName")), ""),
        body_part=" ".join(texts("BodyPartExamined", "BodyPart")),
        image_type=tuple(words("ImageType")),
        technique=frozenset({CODES.get(word, word) for word in words(*TECHNIQUE)} | flagged),
        repetition_ms=next(
            numbers("RepetitionTimePreparation", "RepetitionTime", scale=ms_per_unit), None
        ),
        echo_ms=next(numbers("EchoTime", "EffectiveEchoTime", scale=ms_per_unit), None),
        inversions_ms=tuple(dict.fromkeys(map(round, inversions))),
        flip_degrees=next(numbers("FlipAngle"), None),
        agents=tuple(agents),
        agent_dosed=any(numbers(*AGENT_AMOUNTS)),
    )
