"""Atrophy and lesions with MRML nodes in and out."""

from MSAtrophyLib.logic.atrophy import Visit

__all__ = ["Visit"]
