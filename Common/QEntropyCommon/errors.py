"""The two ways in which a run ends without a result through no fault of the program."""

import contextlib
from collections.abc import Iterator


class InputError(ValueError):
    """Input that cannot be used. The message is one sentence: what, why, and the remedy."""


class Cancelled(Exception):
    """The user stopped the run."""


@contextlib.contextmanager
def named_errors(subject: object) -> Iterator[None]:
    """Makes an `InputError` say which file or visit it concerns, which the science cannot know."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error
