"""The rows of each visit and each change."""

from MSAtrophyLib.change.tables import FIGURES
from MSAtrophyLib.cohort.plan import Results
from MSAtrophyLib.cohort.reporting.rows import STATE, WHO, Headings, Row, own_warnings, state_of
from MSAtrophyLib.cohort.reporting.series import Series
from MSAtrophyLib.cohort.statistics.agreement import agreement_cells
from MSAtrophyLib.review.ledger import EXCLUDED
from MSAtrophyLib.visit.indices import DAYS_PER_YEAR, annual_bpf_loss_percent
from MSAtrophyLib.visit.tables import FURTHER_HEADINGS, INDEX_NAMES, VOLUME_NAMES, further_cells

VISIT_HEADINGS: Headings = {
    **WHO,
    "date": ("", "Date of the visit"),
    "session": ("", "BIDS session"),
    "years": ("years", "Time since the subject's first measured visit"),
    **{f"{key}_ml": ("mL", text) for key, text in VOLUME_NAMES.items()},
    "lesion_count": ("", "Number of separate lesions"),
    **{key: ("mL" if key.endswith("_ml") else "", text) for key, text in INDEX_NAMES.items()},
    "cumulative_pbvc_percent": (
        "%",
        "Sum of the brain volume changes since the first visit with a T1",
    ),
    **STATE,
    **FURTHER_HEADINGS,
    "cumulative_margin_points": ("points", "Half-width of the 95 % range of that sum"),
    "exclude": ("", "Why it is left out of the statistics, if it is"),
    "review_rank": ("", "1 for the scan that most needs a look"),
    "outlier": ("", "The figures in which it stands far from the study's other scans"),
    "review": ("", "unreviewed, accepted, corrected, or excluded for the reason under exclude"),
}
CHANGE_HEADINGS: Headings = {
    **WHO,
    "baseline_date": ("", "Date of the earlier visit"),
    "followup_date": ("", "Date of the later visit"),
    **{name: (unit, description) for name, (unit, description, _) in FIGURES.items()},
    **STATE,
}


def visit_rows(results: Results, series: dict[str, Series]) -> list[Row]:
    comparisons = {visit.place: outcome for visit, outcome in results.comparisons}
    totals = {
        visit.place: {"cumulative_pbvc_percent": percent, "cumulative_margin_points": margin}
        for own in series.values()
        for visit, percent, margin in zip(own.visits, own.percents, own.margins, strict=True)
    }
    rows, first_days = [], {}
    for visit, outcome in results.visits:
        compared = [comparisons[visit.place]] if visit.place in comparisons else []
        row: Row = {"subject": visit.subject, "group": visit.group, "extras": visit.extras}
        row |= {"date": str(visit.date or ""), "session": visit.session, "name": outcome.job.name}
        row |= {"volumes_from": visit.volumes_from}
        row["review"] = EXCLUDED if visit.exclude else visit.review.state
        row |= {"exclude": visit.exclude, "order_known": visit.order_known}
        row |= state_of([outcome, *compared])
        rows.append(row)
        if (report := outcome.report) is None:
            continue
        row |= {f"{key}_ml": volume for key, volume in report["volumes_ml"].items()}
        row |= {"lesion_count": report["lesion_count"], **report["indices"]}
        row |= further_cells(report) | (agreement_cells(compared[0]) if compared else {})
        if visit.day is None or visit.exclude:
            continue
        if visit.subject not in first_days:
            first_days[visit.subject] = visit.day
            row["cumulative_pbvc_percent"] = 0.0 if "t1" in visit.files else None
        row["years"] = (visit.day - first_days[visit.subject]) / DAYS_PER_YEAR
        row |= totals.get(visit.place, {})
    return rows


def change_rows(results: Results) -> list[Row]:
    bpf = {
        v.place: outcome.report["indices"].get("bpf")
        for v, outcome in results.visits
        if outcome.report
    }
    rows, names = [], {visit.place: outcome.job.name for visit, outcome in results.visits}
    for interval, outcome in results.changes:
        first, second = interval.baseline, interval.followup
        # The visits' own BPFs, from all their series, so that the two tables agree.
        before, after = bpf[first.place], bpf[second.place]
        counts = interval.days and interval.for_brain
        yearly = annual_bpf_loss_percent(before, after, interval.days) if counts else None
        rows.append(
            {name: (outcome.report or {}).get(name) for name in FIGURES}
            | {"subject": first.subject, "group": first.group, "extras": second.extras}
            | {"baseline_date": first.when, "followup_date": second.when, "days": interval.days}
            | {"baseline_bpf": before, "followup_bpf": after}
            | {"annual_bpf_loss_percent": yearly, "name": outcome.job.name}
            | {
                "for_brain": interval.for_brain,
                "followup": names[second.place],
                "own_codes": [n["code"] for n in own_warnings(outcome)],
            }
            | state_of([outcome])
        )
    return rows
