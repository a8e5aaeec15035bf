"""The settings of a cohort run."""

from dataclasses import dataclass

from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.settings import setting


@dataclass(frozen=True, kw_only=True)
class CohortSettings(MeasureSettings, ChangeSettings):
    """Those of a visit and of a change, and some of its own, which shape no measurement."""

    date_order: str = setting(
        "auto",
        "Order of day, month and year in dates such as 01/02/2024; auto stops if it is in doubt.",
        choices=("auto", "dmy", "mdy", "ymd"),
    )
    encoding: str = setting(
        "auto", "The table's encoding, such as cp1250; auto takes UTF-8, UTF-16 or else cp1252."
    )
    covariates: str = setting(
        "", "Columns of the table to adjust the group differences for, such as age,sex."
    )
    control_group: str = setting("", "The group against which each subject gets z-scores.")
    jobs: int = setting(
        0, "Scans to work on at once on this computer; 0 fits its cores and memory.", minimum=0
    )
    timeout_minutes: float = setting(
        30.0, "A job that takes longer is stopped and counts as failed, in minutes.", above=0
    )
