"""Errors against reference segmentations, and the paper's paired t-test of the volumes."""

from collections.abc import Sequence

import numpy as np
import scipy

from MSAtrophyLib.cohort.reporting.rows import Headings, Row, numbers, rows_by
from MSAtrophyLib.cohort.running.jobs import Outcome
from QEntropyCommon.tissues import SEGMENT_TISSUES
from QEntropySegmentationLib.comparison import Agreement

ERRORS: Headings = {
    "total_error_percent": ("%", "Difference in volume, over the reference's"),
    "false_positive_percent": ("%", "Volume outside the reference, over the reference's"),
    "false_negative_percent": ("%", "Share of the reference that was missed"),
    "dice": ("", "Dice overlap"),
}
VOLUMES: Headings = {
    "labelled_ml": ("mL", "Volume of our labelled voxels"),
    "reference_ml": ("mL", "Volume in the reference"),
}
VISIT_AGREEMENT_HEADINGS: Headings = {
    f"{tissue.key}_{name}": (unit, f"{tissue.name}: {text}")
    for tissue in SEGMENT_TISSUES
    for name, (unit, text) in {**VOLUMES, **ERRORS}.items()
}
AGREEMENT_HEADINGS: Headings = {
    "tissue": ("", "Ventricles count as CSF, and lesions as white matter"),
    "subjects": ("", "Subjects with a reference; each one's visits are averaged first"),
    **{
        f"{name}_{statistic}": (unit, f"{text}: {statistic}")
        for name, (unit, text) in {**VOLUMES, **ERRORS}.items()
        for statistic in ("mean", "sd")
    },
    "paired_t": ("", "Student's t for paired samples, our volume minus the reference's"),
    "paired_p": ("", "Its two-sided p"),
}


def agreement_cells(comparison: Outcome) -> Row:
    cells: Row = {}
    for tissue, volumes in (comparison.report or {}).get("agreements", {}).items():
        found = Agreement(**volumes)
        figures = {"labelled_ml": found.volume_ml, "reference_ml": found.reference_ml}
        figures |= {name: getattr(found, name) for name in ERRORS}
        cells |= {f"{tissue}_{name}": value for name, value in figures.items()}
    return cells


def agreement_rows(visits: Sequence[Row]) -> list[Row]:
    rows = []
    for key in (tissue.key for tissue in SEGMENT_TISSUES):
        subjects = rows_by("subject", (visit for visit in visits if f"{key}_dice" in visit))
        if not subjects:
            continue
        row: Row = {"tissue": key, "subjects": len(subjects)}
        means = {
            name: np.array([np.mean(numbers(f"{key}_{name}", own)) for own in subjects.values()])
            for name in (*VOLUMES, *ERRORS)
        }
        for name, values in means.items():
            row[f"{name}_mean"] = float(values.mean())
            row[f"{name}_sd"] = float(values.std(ddof=1)) if len(values) > 1 else None
        if np.ptp(means["labelled_ml"] - means["reference_ml"]):
            test = scipy.stats.ttest_rel(means["labelled_ml"], means["reference_ml"])
            row |= {"paired_t": float(test.statistic), "paired_p": float(test.pvalue)}
        rows.append(row)
    return rows
