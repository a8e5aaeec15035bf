"""The paper's six atrophy indices, and its two ways to compare scans."""

from collections.abc import Mapping

from QEntropyCommon.errors import InputError

DAYS_PER_YEAR = 365.25
# The volumes that a FLAIR can support without a T1.
FLAIR_VOLUMES = ("central_csf", "lesion", "brain")


def volume_summary(
    *, peripheral_csf: float, central_csf: float, gm: float, wm: float, lesion: float | None
) -> dict[str, float]:
    """All reported volumes in mL. `lesion` is left out, not zero, when none was looked for."""
    csf = peripheral_csf + central_csf
    brain = gm + wm + (lesion or 0.0)
    return {
        "csf": csf,
        "central_csf": central_csf,
        "peripheral_csf": peripheral_csf,
        "gm": gm,
        "wm": wm,
        **({} if lesion is None else {"lesion": lesion}),
        "brain": brain,
        "intracranial": brain + csf,
    }


def atrophy_indices(volumes_ml: Mapping[str, float]) -> dict[str, float]:
    """IV in mL and five ratios, from `brain` (GM + WM + lesion), `csf` and `central_csf`.

    IV = brain + CSF; CA-I = central CSF / brain; CA-II = central CSF / IV;
    CA-III = central CSF / (brain + peripheral CSF); TA = CSF / IV; BPF = brain / IV.
    Without `csf`, as from a FLAIR alone, there is only CA-I.
    """
    brain, csf, central = volumes_ml["brain"], volumes_ml.get("csf"), volumes_ml["central_csf"]
    if brain <= 0:
        raise InputError(
            "The segmentation has no grey matter, white matter or lesion, so the atrophy indices"
            " are undefined; use a segmentation that includes the brain."
        )
    if csf is None:
        return {"ca_i": central / brain}
    intracranial = brain + csf
    return {
        "iv_ml": intracranial,
        "ca_i": central / brain,
        "ca_ii": central / intracranial,
        "ca_iii": central / (intracranial - central),
        "ta": csf / intracranial,
        "bpf": brain / intracranial,
    }


def relative_error_percent(first: float, second: float) -> float | None:
    """|first - second| / first x 100, or None when `first` is zero."""
    return abs(first - second) / abs(first) * 100 if first else None


def annual_bpf_loss_percent(baseline_bpf: float, followup_bpf: float, days: float) -> float:
    """The relative fall in BPF per year, in percent; positive for a loss."""
    if not days > 0:
        raise InputError(
            f"The visits are {days:g} days apart, so there is no yearly rate;"
            " give the earlier visit first and a positive number of days."
        )
    return (baseline_bpf - followup_bpf) / baseline_bpf * 100 * DAYS_PER_YEAR / days
