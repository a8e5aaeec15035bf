"""A change in words, for the console, the picture and the panel."""

from collections.abc import Mapping
from typing import Any

from MSAtrophyLib.change.result import REGIONS

# The published line between healthy ageing and MS, in percent a year.
AGEING_LINE_PERCENT_PER_YEAR = -0.4
AGEING_CONTEXT = (
    f"for context, {AGEING_LINE_PERCENT_PER_YEAR} % a year is the published line between "
    "ageing and MS"
)


def with_margin(value: float, margin: float | None, unit: str = "%") -> str:
    return f"{value:+.2f} {unit}" if margin is None else f"{value:+.2f} ± {margin:.2f} {unit}"


def change_in_words(percent: float | None, margin: float | None) -> str:
    if percent is None:
        return "not measured, since it needs a T1 at each visit"
    if margin is None:
        return with_margin(percent, margin)
    verdict = (
        "within the margin, so it may be noise" if abs(percent) <= margin else "beyond the margin"
    )
    return f"{with_margin(percent, margin)} (95 % range); {verdict}"


def summary_lines(found: Mapping[str, Any]) -> dict[str, str]:
    """The headline figures, from `figures` or a report; those not measured are left out."""
    lines = {
        "Brain volume change": change_in_words(found["pbvc_percent"], found["pbvc_margin_points"])
    }
    if (yearly := found["pbvc_percent_per_year"]) is not None:
        rate = with_margin(yearly, found["pbvc_margin_points_per_year"])
        lines["Per year"] = f"{rate} ({AGEING_CONTEXT})"
    for key, name in REGIONS.items():
        if (percent := found[f"{key}_change_percent"]) is not None:
            yearly = found[f"{key}_change_percent_per_year"]
            lines[name] = with_margin(percent, found[f"{key}_margin_points"]) + (
                "" if yearly is None else f", {yearly:+.2f} a year"
            )
    wording = {
        "annual_bpf_loss_percent": ("Annual BPF loss", "{:.2f} %"),
        "ventricle_change_ml": ("Ventricles", "{:+.2f} mL"),
        "new_lesion_count": ("New lesions", "{}"),
        "enlarging_lesion_count": ("Enlarging lesions", "{}"),
        "shrinking_lesion_count": ("Shrinking lesions", "{}"),
        "gone_lesion_count": ("Lesions gone", "{}"),
    }
    return lines | {
        name: form.format(found[key])
        for key, (name, form) in wording.items()
        if found[key] is not None
    }
