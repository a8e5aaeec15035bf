"""Atrophy and lesions with MRML nodes in and out."""

import QEntropyCommon.mrml  # noqa: F401 (it says what to install if Slicer is missing)
from MSAtrophyLib.logic.over_time import Visit

__all__ = ["Visit"]
