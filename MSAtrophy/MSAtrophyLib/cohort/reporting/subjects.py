"""The row of each subject, so that nobody counts twice in a group for having more visits."""

import math
from collections.abc import Sequence

from MSAtrophyLib.change.result import REGIONS
from MSAtrophyLib.cohort.reporting.measures import VISIT_HEADINGS
from MSAtrophyLib.cohort.reporting.rows import WHO, Headings, Row, numbers, rows_by
from MSAtrophyLib.cohort.reporting.series import Series
from MSAtrophyLib.lesions.following.result import KINDS
from MSAtrophyLib.lesions.places import PLACES
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR, annual_bpf_loss_percent
from MSAtrophyLib.visit.regions.head_size import NORMALISED_NAMES
from MSAtrophyLib.visit.regions.table import REGION_NAMES

LESION_MEASURES = {
    "lesion_ml": "Lesion load, mL",
    "lesion_count": "Lesions",
    **{f"{place}_lesion_ml": f"{place.capitalize()} lesions, mL" for place in PLACES},
    **{f"{place}_lesion_count": f"{place.capitalize()} lesions" for place in PLACES},
}
# What a subject's first measured visit adds to their row, and so to the groups' figures.
BASELINE_MEASURES = {
    **{
        f"normalised_{key}_ml": f"Normalised {name.lower()}, mL"
        for key, name in NORMALISED_NAMES.items()
    },
    **{f"{key}_ml": f"{name}, mL" for key, name in REGION_NAMES.items() if "," not in name},
    **LESION_MEASURES,
    "black_hole_ml": "Black holes, mL",
}
REGIONAL_RATES = {
    f"annual_{key}_loss_percent": f"{name} loss, % a year" for key, name in REGIONS.items()
}
SUBJECT_HEADINGS: Headings = {
    **WHO,
    "visits": ("", "Visits that were measured"),
    "followup_years": ("years", "Total length of the changes that were measured"),
    "bpf": ("", "Brain parenchymal fraction at the first measured visit"),
    "annual_brain_loss_percent": ("%/year", "Brain volume lost per year; positive for loss"),
    "annual_bpf_loss_percent": ("%/year", "Relative fall in BPF per year, first to last visit"),
    "status": ("", "ok, warning if any result warned or failed, failed if all did, or excluded"),
    **{
        name: (VISIT_HEADINGS[name][0], f"{VISIT_HEADINGS[name][1]}; at the first measured visit")
        for name in BASELINE_MEASURES
    },
    "annual_brain_loss_margin_points": ("points/year", "Half-width of that loss's 95 % range"),
    "slope_brain_loss_percent": ("%/year", "Slope through three or more visits; positive for loss"),
    "slope_ci95_low": ("%/year", "Lower end of that slope's 95 % interval"),
    "slope_ci95_high": ("%/year", "Upper end of that slope's 95 % interval"),
    "iv_ml": ("mL", "Intracranial volume at the first measured visit"),
    **{name: ("%/year", title.partition(",")[0]) for name, title in REGIONAL_RATES.items()},
    **{
        f"annual_{key}_loss_margin_points": (
            "points/year",
            f"{name}: half-width of that loss's 95 % range",
        )
        for key, name in REGIONS.items()
    },
    "volumes_from": ("", "The series that gave the first measured visit's volumes"),
    **{
        f"{kind}_lesion_count": ("", f"{kind.capitalize()} lesions, over all changes")
        for kind in KINDS
    },
    "lesion_followup_years": ("years", "Total length of the changes that had two FLAIRs"),
    "annual_new_lesions": ("1/year", "New lesions per year"),
}


def subject_rows(visits: list[Row], changes: list[Row], series: dict[str, Series]) -> list[Row]:
    rows, changes_of = [], rows_by("subject", changes)
    for subject, listed in rows_by("subject", visits).items():
        own = [visit for visit in listed if not visit["exclude"]]
        measured = [visit for visit in own if visit["status"] != "failed"]
        first, steps = (measured or own or listed)[0], changes_of.get(subject, [])
        row = {name: first[name] for name in (*WHO, "extras")} | {"visits": len(measured)}
        if measured and first["order_known"]:
            row |= {
                name: first.get(name)
                for name in ("bpf", "iv_ml", "volumes_from", *BASELINE_MEASURES)
            }
        clean = all(one["status"] == "ok" for one in (*own, *steps))
        states = {"excluded": not own, "failed": not measured, "warning": not clean, "ok": True}
        row["status"] = next(state for state, applies in states.items() if applies)
        rows.append(
            row
            | _rates([s for s in steps if s["for_brain"]])
            | _lesion_rates(steps)
            | (_line(series[subject]) if subject in series else {})
        )
    return rows


def _rates(steps: list[Row]) -> Row:
    row: Row = {}
    if days := sum(step["days"] for step in steps):
        first, last = steps[0]["baseline_bpf"], steps[-1]["followup_bpf"]
        row["annual_bpf_loss_percent"] = annual_bpf_loss_percent(first, last, days)
    rates = {"brain": "pbvc_percent"} | {key: f"{key}_change_percent" for key in REGIONS}
    for key, column in rates.items():
        done = [step for step in steps if step[column] is not None]
        if years := sum(step["days"] for step in done) / DAYS_PER_YEAR:
            row[f"annual_{key}_loss_percent"] = -sum(step[column] for step in done) / years
            row.setdefault("followup_years", years)
            if len(margins := numbers(f"{key}_margin_points", done)) == len(done):
                row[f"annual_{key}_loss_margin_points"] = math.hypot(*margins) / years
    return row


def _lesion_rates(steps: list[Row]) -> Row:
    if not (done := [step for step in steps if step["new_lesion_count"] is not None]):
        return {}
    names = [f"{kind}_lesion_count" for kind in KINDS]
    row: Row = {name: sum(step[name] for step in done) for name in names}
    if years := sum(step["days"] for step in done) / DAYS_PER_YEAR:
        row |= {"lesion_followup_years": years, "annual_new_lesions": row[names[0]] / years}
    return row


def comparable(subjects: Sequence[Row]) -> list[Row]:
    """For the groups: without the lesion measures of those whose kind of series is the rarer."""
    kinds = [row.get("volumes_from", "T1") for row in subjects if row.get("lesion_ml") is not None]
    usual = max(("T1", "FLAIR"), key=kinds.count)
    return [
        row if row.get("volumes_from", "T1") == usual else row | dict.fromkeys(LESION_MEASURES)
        for row in subjects
    ]


def _line(series: Series) -> Row:
    row: Row = {}
    if series.is_whole and series.years[-1] and (margin := series.margins[-1]) is not None:
        row["annual_brain_loss_margin_points"] = margin / series.years[-1]
    if (trend := series.trend) is not None:
        loss, half = -trend.percent_per_year, trend.margin_per_year
        row["slope_brain_loss_percent"] = loss
        row |= {"slope_ci95_low": loss - half, "slope_ci95_high": loss + half}
    return row
