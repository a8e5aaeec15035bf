"""The ways in which a run ends without a result through no fault of the program."""

import contextlib
import errno
from collections.abc import Iterator

OUT_OF_MEMORY = (
    "There is not enough memory; close other programs, run fewer jobs at once, or crop the scans."
)
# What ITK, C++ and Python's threads say when they get none.
MEMORY_WORDS = (
    "Failed to allocate memory",
    "bad_alloc",
    "bad allocation",
    "can't start new thread",
)


class InputError(ValueError):
    """Input that cannot be used. The message is one sentence: what, why, and the remedy."""


class Cancelled(Exception):
    """The user stopped the run."""


def is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, RuntimeError):
        return any(words in str(error) for words in MEMORY_WORDS)
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


@contextlib.contextmanager
def named_errors(subject: object) -> Iterator[None]:
    """Makes an `InputError` say which file or visit it concerns, which the science cannot know."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error
