"""Warnings that travel with a result."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A reason to doubt a result: a code that never changes, and a sentence for people."""

    code: str
    message: str

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


def about(subject: str, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The same notices, each saying which of several scans it concerns."""
    return tuple(Notice(notice.code, f"{subject}: {notice.message}") for notice in notices)
