"""What a header says of its person, its day and its protocol."""

import contextlib
import datetime
import re
from collections.abc import Iterator, MutableSequence
from dataclasses import dataclass, field
from typing import Any

from QEntropyCommon.reading.dicom.acquisition import Acquisition, acquisition_of
from QEntropyCommon.reading.dicom.person import Person

OTHER_NAMES = ("OtherPatientNames", "PatientBirthName", "PatientMotherBirthName")


@dataclass(frozen=True)
class Facts:
    """`description` and `scanner` are `scrubbed`, and may be shown."""

    person: Person
    sex: str
    age_years: int | None
    date: datetime.date | None
    time: str
    study_uid: str
    modality: str
    description: str
    acquisition: Acquisition
    scanner: str
    """Maker, model and field strength."""
    serial_number: str = field(repr=False)


def facts_of(header: Any, frame_groups: list[Any]) -> Facts:
    """`frame_groups` are the functional groups of one frame of an enhanced file."""
    inner = (one.value for group in frame_groups for one in group if one.VR == "SQ")
    holders = (header, *(item for items in inner for item in items))

    def lookup(keyword: str) -> Iterator[Any]:
        for holder in holders:
            with contextlib.suppress(TypeError, ValueError):
                if (value := holder.get(keyword)) is not None:
                    yield from value if isinstance(value, MutableSequence | list) else [value]

    def text(*keywords: str) -> str:
        return " ".join(str(value) for key in keywords for value in lookup(key)).strip()

    birth = _date(text("PatientBirthDate"))
    person = Person(
        text("PatientID"), text("PatientName"), birth, text("OtherPatientIDs"), text(*OTHER_NAMES)
    )
    days = ("StudyDate", "SeriesDate", "AcquisitionDate", "AcquisitionDateTime", "ContentDate")
    date = next(filter(None, (_date(text(keyword)) for keyword in days)), None)
    scanner = text("Manufacturer", "ManufacturerModelName")
    with contextlib.suppress(ValueError):
        if (tesla := float(text("MagneticFieldStrength"))) > 0:
            scanner += f" {tesla:.2g} T"
    return Facts(
        person,
        text("PatientSex").upper()[:1],
        _age_years(text("PatientAge"), birth, date),
        date,
        text("SeriesTime") or text("AcquisitionTime"),
        text("StudyInstanceUID"),
        text("Modality"),
        description=person.scrubbed(text("SeriesDescription")),
        acquisition=acquisition_of(lookup),
        scanner=person.scrubbed(scanner),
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
