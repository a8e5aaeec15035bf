"""The settings of one visit's measurement."""

from dataclasses import dataclass

from QEntropyCommon.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class MeasureSettings(Settings):
    """The paper's method has no threshold to tune."""

    stripped: str = setting(
        "auto",
        "Whether the skull has already been removed from the T1; auto finds out.",
        choices=("auto", "yes", "no"),
    )
    correct_bias: bool = setting(True, "Remove the smooth shading of the RF field from each scan.")
    register_series: bool = setting(
        True, "Default method: register the T2 and FLAIR to the T1, instead of trusting headers."
    )
    lesion_threshold_sd: float = setting(
        2.5,
        "Default method: how much evidence the network needs for a lesion; lower finds fainter "
        "lesions and more false ones, and outlines all more widely.",
        minimum=1,
        maximum=10,
    )
    smallest_lesion_ml: float = setting(
        0.01, "Default method: smaller lesions are dropped, in mL.", minimum=0, maximum=1
    )
