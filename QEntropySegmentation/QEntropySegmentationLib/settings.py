"""The settings of a segmentation."""

from dataclasses import dataclass

from QEntropyCommon.settings import Settings, setting

# Beyond this the entropy of a 256-bin histogram no longer changes in double precision.
LARGEST_Q = 5.0


def _entropic_index(default: float, tissue: str) -> float:
    text = f"Entropic index q of the {tissue} threshold (no unit; 1 is Shannon's entropy)."
    return setting(default, text, above=0, maximum=LARGEST_Q)


@dataclass(frozen=True, kw_only=True)
class SegmentationSettings(Settings):
    """The q values are the paper's. The default method only starts from their thresholds."""

    q_csf: float = _entropic_index(0.2, "CSF")
    q_gm: float = _entropic_index(1.5, "grey matter")
    q_wm: float = _entropic_index(0.1, "white matter")
    second_threshold: str = setting(
        "gm", "Which tissue's q parts grey from white matter.", choices=("gm", "wm")
    )
    stripped: str = setting(
        "auto",
        "Whether the skull has already been removed from the scan; auto finds out.",
        choices=("auto", "yes", "no"),
    )
    denoise: bool = setting(True, "Reduce noise before classifying.")
    correct_bias: bool = setting(True, "Remove the smooth shading of the RF field.")

    @property
    def q_second(self) -> float:
        """The entropic index of the threshold between grey and white matter."""
        return self.q_gm if self.second_threshold == "gm" else self.q_wm
