"""The settings of a comparison between visits."""

from dataclasses import dataclass

from QEntropyCommon.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class ChangeSettings(Settings):
    """The paper's method subtracts two q-entropy segmentations; ours follows the brain's edge."""

    skull_scaling: bool = setting(
        True, "Remove the scanner's change of scale, taking the skull's size as constant."
    )
