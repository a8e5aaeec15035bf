"""The two ways in which a run ends without a result through no fault of the program."""


class InputError(ValueError):
    """Input that cannot be used. The message is one sentence: what, why, and the remedy."""


class Cancelled(Exception):
    """The user stopped the run."""
