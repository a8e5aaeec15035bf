"""Who is who in an export, and the code that stands for each."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from QEntropyCommon.reading.dicom.person import Person


@dataclass(frozen=True)
class Subject:
    code: str
    doubt: str = ""


def subjects_of(people: Iterable[Person]) -> dict[Person, Subject]:
    """One ID is one person, unless the birth dates differ, or the names where those are absent."""
    by_identifier: dict[str, list[Person]] = {}
    for person in dict.fromkeys(people):
        by_identifier.setdefault(person.identifier.casefold(), []).append(person)
    subjects, codes = dict[Person, Subject](), _study_codes(by_identifier.values())
    for identifier, sharing in by_identifier.items():
        by_birth = identifier and any(person.birth for person in sharing)
        births = {person.birth for person in sharing if person.birth}
        groups: dict[object, list[Person]] = {}
        for person in sharing:
            birth = person.birth or (min(births) if len(births) == 1 else None)
            groups.setdefault(birth if by_birth else (_spelt(person), birth), []).append(person)
        for group in groups.values():
            subjects |= dict.fromkeys(group, _subject(group, codes, shares_id=len(groups) > 1))
    return _with_namesakes(subjects)


def _study_codes(people: Iterable[list[Person]]) -> set[str]:
    """Words that are all there is of several people's names, as in OPERA_01 and OPERA_02."""
    whole = Counter(
        frozenset(own[0].name_words) for own in people if "^" not in own[0].name.strip("^")
    )
    return {word for words, count in whole.items() if count > 1 == len(words) for word in words}


def _spelt(person: Person) -> str:
    return " ".join(sorted(re.findall(r"[^\W_]+", person.name.casefold())))


def _subject(group: list[Person], codes: Collection[str], *, shares_id: bool) -> Subject:
    first = min(group, key=lambda one: (one.identifier, _spelt(one), str(one.birth)))
    names_them = any(one.is_named_in(first.identifier, codes) for one in group)
    doubt = "has several names under one ID" if len({_spelt(one) for one in group}) > 1 else ""
    if first.identifier and not (names_them or shares_id):
        return Subject(first.identifier, doubt)
    known_by = f"{first.identifier}\0{_spelt(first)}\0{first.birth}".encode(errors="replace")
    if not first.identifier:
        doubt = "has no patient ID, and is told from the others by name and birth date"
    elif shares_id:
        doubt = "shares a patient ID with someone of another name or birth date"
    return Subject(f"person-{hashlib.sha256(known_by).hexdigest()[:8]}", doubt)


def _with_namesakes(subjects: dict[Person, Subject]) -> dict[Person, Subject]:
    codes: dict[object, set[str]] = {}
    for person, subject in subjects.items():
        if person.birth and person.name:
            codes.setdefault((_spelt(person), person.birth), set()).add(subject.code)
    for person, subject in subjects.items():
        # More than two namesakes are an anonymiser's placeholder.
        if len(alike := codes.get((_spelt(person), person.birth), set())) == 2:
            doubt = (
                f"has the name and birth date of {min(alike - {subject.code})}, under another ID"
            )
            subjects[person] = Subject(subject.code, doubt)
    return subjects
