"""What a cohort run returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from QEntropyCommon.notices import Notice
from QEntropyCommon.tables import Table


@dataclass(frozen=True)
class Cohort:
    tables: Mapping[str, Table]
    """By the stem of their files: visits, changes, subjects, groups and agreement."""
    failures: tuple[str, ...]
    """For each job that failed, its name and the reason."""
    warnings: tuple[Notice, ...]
    """About the study as a whole; those of a visit or a change are in its row."""
    summary: Mapping[str, str]
    """The headline figures, as label and text."""
    page: Path
