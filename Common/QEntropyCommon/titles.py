"""Columns and figures as people read them. The names and the full numbers stay in the data."""

import math
import re

# A title leaves out the unit, which is shown beside it, and what a margin is of.
UNSAID = re.compile(r"pbvc_(?=margin)|_(ml|mm|degrees|percent|points|per_year|per_mm)(?=_|$)")
WORDS = {
    **{word: word.upper() for word in ("csf", "gm", "wm", "bpf", "ca", "i", "ii", "iii", "sd")},
    "iv": "intracranial",
    "ta": "total atrophy",
    "pbvc": "brain change",
    "cumulative": "total",
    "ci95": "95 %",
    "followup": "follow-up",
    "normalised": "norm.",
    "periventricular": "periventr.",
    "juxtacortical": "juxtacort.",
    "infratentorial": "infratent.",
}
# Stored in percent, but shown as the fraction that the other modules give.
SHOWN_AS_FRACTION = ("bpf_percent",)
SIGNIFICANT_DIGITS = 4
MOST_DECIMALS = {"mL": 2, "mm": 2, "degrees": 2, "%": 2, "points": 2, "years": 2, "days": 0}


def title_of(name: str) -> str:
    text = " ".join(WORDS.get(word, word) for word in UNSAID.sub("", name).split("_"))
    return text if len(name) == 1 else text[:1].upper() + text[1:]


def shown(value: float, unit: str) -> str:
    """To the digits that mean something; blank if it is absent."""
    if not math.isfinite(value):
        return ""
    decimals = SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(value) or 1))
    if not unit and value == round(value):
        decimals = 0
    decimals = max(min(decimals, MOST_DECIMALS.get(unit.partition("/")[0], decimals)), 0)
    return f"{round(value, decimals) + 0.0:.{decimals}f}"
