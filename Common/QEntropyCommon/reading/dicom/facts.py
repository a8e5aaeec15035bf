"""What a header says of its person, its day and its protocol."""

import contextlib
import datetime
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

NO_AGENT = ("", "no", "none", "n", "0", "-", "na", "n/a", "nil", "native")
BIRTH_SPELLINGS = ("%Y%m%d", "%d%m%Y", "%m%d%Y", "%y%m%d", "%d%m%y")
# A shorter word of a name counts only where it stands alone, since it turns up inside others.
LONG_WORD = 4


def _folded(text: str) -> str:
    return "".join(
        letter
        for letter in unicodedata.normalize("NFKD", text.casefold())
        if not unicodedata.combining(letter)
    )


@dataclass(frozen=True)
class Person:
    """Never to be written or shown."""

    identifier: str = field(repr=False)
    name: str = field(repr=False)
    birth: datetime.date | None = field(repr=False)
    other_identifiers: str = field(repr=False)

    def is_named_in(self, text: str) -> bool:
        """Whether `text` holds a word of the name, or the birth date."""
        plain, digits = _folded(text), re.sub(r"[\s./_-]", "", text)
        words = re.findall(r"[^\W\d_]+", _folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))
        spellings = [self.birth.strftime(form) for form in BIRTH_SPELLINGS] if self.birth else []
        return any(spelling in digits for spelling in spellings) or any(
            word in plain if len(word) >= LONG_WORD else word in words
            for word in re.findall(r"[^\W\d_]{2,}", _folded(self.name))
        )

    def scrubbed(self, text: str) -> str:
        """`text` with a star for each word of the name, an ID or the birth date."""
        private = re.findall(
            r"[^\W_]{2,}", f"{self.name} {self.identifier} {self.other_identifiers}"
        )
        for word in sorted(private, key=len, reverse=True):
            pattern = re.escape(word) if len(word) >= LONG_WORD else rf"(?<![^\W_]){word}(?![^\W_])"
            text = re.sub(pattern, "*", text, flags=re.IGNORECASE)
        text = re.sub(
            r"\d[\d./ -]*\d|[^\W_]+", lambda m: "*" if self.is_named_in(m[0]) else m[0], text
        )
        return "".join(filter(str.isprintable, text)).strip()


@dataclass(frozen=True)
class Facts:
    """A number is None where the header does not give it. The texts are `scrubbed`."""

    person: Person
    sex: str
    age_years: int | None
    date: datetime.date | None
    time: str
    study_uid: str
    modality: str
    description: str
    protocol: str
    body_part: str
    image_type: tuple[str, ...]
    sequence: tuple[str, ...]
    """DICOM's scanning sequence: SE, IR, GR, EP."""
    repetition_ms: float | None
    echo_ms: float | None
    inversion_ms: float | None
    flip_degrees: float | None
    has_agent: bool
    scanner: str
    """Maker, model and field strength."""
    serial_number: str = field(repr=False)


def facts_of(header: Any, frame_groups: list[Any]) -> Facts:
    """`frame_groups` are the functional groups of one frame of an enhanced file."""

    def text(keyword: str) -> str:
        return str(header.get(keyword) or "").strip()

    def words(keyword: str) -> tuple[str, ...]:
        return tuple(re.findall(r"\w+", text(keyword).upper()))

    def number(*keywords: str) -> float | None:
        inner = (one.value for group in frame_groups for one in group if one.VR == "SQ")
        for holder in (header, *(item for items in inner for item in items)):
            for keyword in keywords:
                with contextlib.suppress(TypeError, ValueError):
                    if (value := float(holder.get(keyword))) > 0:
                        return value
        return None

    birth = _date(text("PatientBirthDate"))
    person = Person(text("PatientID"), text("PatientName"), birth, text("OtherPatientIDs"))
    days = ("StudyDate", "SeriesDate", "AcquisitionDate", "AcquisitionDateTime", "ContentDate")
    date = next(filter(None, (_date(text(keyword)) for keyword in days)), None)
    tesla = number("MagneticFieldStrength")
    maker = f"{text('Manufacturer')} {text('ManufacturerModelName')}"
    return Facts(
        person,
        text("PatientSex").upper()[:1],
        _age_years(text("PatientAge"), birth, date),
        date,
        text("SeriesTime") or text("AcquisitionTime"),
        text("StudyInstanceUID"),
        text("Modality"),
        description=person.scrubbed(text("SeriesDescription")),
        protocol=person.scrubbed(text("ProtocolName")),
        body_part=person.scrubbed(text("BodyPartExamined")),
        image_type=words("ImageType"),
        sequence=words("ScanningSequence"),
        repetition_ms=number("RepetitionTime"),
        echo_ms=number("EchoTime", "EffectiveEchoTime"),
        inversion_ms=number("InversionTime", "InversionTimes"),
        flip_degrees=number("FlipAngle"),
        has_agent=text("ContrastBolusAgent").lower() not in NO_AGENT
        or bool(header.get("ContrastBolusAgentSequence")),
        scanner=person.scrubbed(f"{maker.strip()} {tesla:.2g} T" if tesla else maker),
        serial_number=text("DeviceSerialNumber"),
    )


def _date(text: str) -> datetime.date | None:
    digits = re.sub(r"[.-]", "", text)[:8]
    with contextlib.suppress(ValueError):
        return datetime.date(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    return None


def _age_years(stated: str, birth: datetime.date | None, day: datetime.date | None) -> int | None:
    """Whole years, since a finer age would give the birth date away."""
    if found := re.fullmatch(r"(\d+)Y?", stated.upper()):
        return int(found[1]) or None
    if birth is None or day is None or birth >= day:
        return None
    return day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day))
