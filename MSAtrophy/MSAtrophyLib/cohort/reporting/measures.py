"""The rows of each visit, each change and each subject."""

from dataclasses import asdict, replace

from MSAtrophyLib.change.tables import FIGURES
from MSAtrophyLib.cohort.plan import Results
from MSAtrophyLib.cohort.reporting.agreement import agreement_cells
from MSAtrophyLib.cohort.reporting.rows import STATE, WHO, Headings, Row, rows_by, state_of
from MSAtrophyLib.cohort.study.manifest import Visit
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR, annual_bpf_loss_percent
from MSAtrophyLib.visit.lesions.places import PLACES
from MSAtrophyLib.visit.regions.head_size import NORMALISED_NAMES
from MSAtrophyLib.visit.regions.table import REGION_NAMES
from MSAtrophyLib.visit.tables import FURTHER_HEADINGS, INDEX_NAMES, VOLUME_NAMES, further_cells
from QEntropyCommon.notices import Notice

VISIT_HEADINGS: Headings = {
    **WHO,
    "date": ("", "Date of the visit"),
    "session": ("", "BIDS session"),
    "years": ("years", "Time since the subject's first measured visit"),
    **{f"{key}_ml": ("mL", text) for key, text in VOLUME_NAMES.items()},
    "lesion_count": ("", "Number of separate lesions"),
    **{key: ("mL" if key.endswith("_ml") else "", text) for key, text in INDEX_NAMES.items()},
    "cumulative_pbvc_percent": ("%", "Sum of the brain volume changes since that first visit"),
    **STATE,
    **FURTHER_HEADINGS,
}
CHANGE_HEADINGS: Headings = {
    **WHO,
    "baseline_date": ("", "Date of the earlier visit"),
    "followup_date": ("", "Date of the later visit"),
    **{name: (unit, description) for name, (unit, description, _) in FIGURES.items()},
    **STATE,
}
# What a subject's first measured visit adds to their row, and so to the groups' figures.
BASELINE_MEASURES = {
    **{
        f"normalised_{key}_ml": f"Normalised {name.lower()}, mL"
        for key, name in NORMALISED_NAMES.items()
    },
    **{f"{key}_ml": f"{name}, mL" for key, name in REGION_NAMES.items() if "," not in name},
    "lesion_ml": "Lesion load, mL",
    "lesion_count": "Lesions",
    **{f"{place}_lesion_ml": f"{place.capitalize()} lesions, mL" for place in PLACES},
    **{f"{place}_lesion_count": f"{place.capitalize()} lesions" for place in PLACES},
    "black_hole_ml": "Black holes, mL",
}
SUBJECT_HEADINGS: Headings = {
    **WHO,
    "visits": ("", "Visits that were measured"),
    "followup_years": ("years", "Total length of the changes that were measured"),
    "bpf": ("", "Brain parenchymal fraction at the first measured visit"),
    "annual_brain_loss_percent": ("%/year", "Brain volume lost per year; positive for loss"),
    "annual_bpf_loss_percent": ("%/year", "Relative fall in BPF per year, first to last visit"),
    "status": ("", "ok, warning if any result warned or failed, or failed if all did"),
    **{
        name: (VISIT_HEADINGS[name][0], f"{VISIT_HEADINGS[name][1]}; at the first measured visit")
        for name in BASELINE_MEASURES
    },
}
INPUTS_DIFFER = Notice(
    "inputs_differ",
    "The two visits were not measured from the same kinds of scan and mask, so their BPFs may "
    "differ for that reason alone.",
)


def with_input_warnings(results: Results) -> Results:
    def kinds(visit: Visit) -> set[str]:
        return visit.files.keys() - {"reference"}

    changes = []
    for interval, outcome in results.changes:
        if outcome.report and kinds(interval.baseline) != kinds(interval.followup):
            warnings = [*outcome.warnings, asdict(INPUTS_DIFFER)]
            outcome = replace(outcome, report={**outcome.report, "warnings": warnings})
        changes.append((interval, outcome))
    return replace(results, changes=changes)


def visit_rows(results: Results) -> list[Row]:
    comparisons = {visit.place: outcome for visit, outcome in results.comparisons}
    steps = {interval.followup.place: outcome.report for interval, outcome in results.changes}
    rows, first_dates, totals = [], {}, dict[str, float | None]()
    for visit, outcome in results.visits:
        compared = [comparisons[visit.place]] if visit.place in comparisons else []
        row: Row = {"subject": visit.subject, "group": visit.group, "extras": visit.extras}
        row |= {"date": str(visit.date or ""), "session": visit.session}
        row |= state_of([outcome, *compared])
        rows.append(row)
        if (report := outcome.report) is None:
            continue
        row |= {f"{key}_ml": volume for key, volume in report["volumes_ml"].items()}
        row |= {
            "lesion_count": report["lesion_count"],
            **report["indices"],
            **further_cells(report),
        }
        row |= agreement_cells(compared[0]) if compared else {}
        if visit.date is None:
            continue
        if visit.subject not in first_dates:
            first_dates[visit.subject], totals[visit.subject] = visit.date, 0.0
        elif (step := steps[visit.place]) and (total := totals[visit.subject]) is not None:
            totals[visit.subject] = total + step["pbvc_percent"]
        else:
            totals[visit.subject] = None
        row["years"] = (visit.date - first_dates[visit.subject]).days / DAYS_PER_YEAR
        row["cumulative_pbvc_percent"] = totals[visit.subject]
    return rows


def change_rows(results: Results) -> list[Row]:
    bpf = {
        v.place: outcome.report["indices"]["bpf"] for v, outcome in results.visits if outcome.report
    }
    rows = []
    for interval, outcome in results.changes:
        first, second = interval.baseline, interval.followup
        # The visits' own BPFs, from all their series, so that the two tables agree.
        before, after = bpf[first.place], bpf[second.place]
        rows.append(
            {name: (outcome.report or {}).get(name) for name in FIGURES}
            | {"subject": first.subject, "group": first.group, "extras": second.extras}
            | {"baseline_date": first.when, "followup_date": second.when, "days": interval.days}
            | {"baseline_bpf": before, "followup_bpf": after}
            | {"annual_bpf_loss_percent": annual_bpf_loss_percent(before, after, interval.days)}
            | state_of([outcome])
        )
    return rows


def subject_rows(visits: list[Row], changes: list[Row]) -> list[Row]:
    """One row a person, so that nobody counts twice in a group for having more visits."""
    rows, changes_of = [], rows_by("subject", changes)
    for subject, own in rows_by("subject", visits).items():
        measured = [visit for visit in own if visit["status"] != "failed"]
        steps = changes_of.get(subject, [])
        clean = all(row["status"] == "ok" for row in (*own, *steps))
        row = {
            **{
                name: (measured or own)[0].get(name)
                for name in (*WHO, "bpf", "extras", *BASELINE_MEASURES)
            },
            "visits": len(measured),
            "status": "ok" if clean else "warning" if measured else "failed",
        }
        if steps:
            row["annual_bpf_loss_percent"] = annual_bpf_loss_percent(
                steps[0]["baseline_bpf"], steps[-1]["followup_bpf"], sum(s["days"] for s in steps)
            )
        if done := [step for step in steps if step["status"] != "failed"]:
            years = row["followup_years"] = sum(step["days"] for step in done) / DAYS_PER_YEAR
            row["annual_brain_loss_percent"] = -sum(step["pbvc_percent"] for step in done) / years
        rows.append(row)
    return rows
