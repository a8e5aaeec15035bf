"""Ranks a study's scans by how much they need a look, and marks those that stand far out."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from MSAtrophyLib.cohort.reporting.rows import Row, rows_by
from QEntropyCommon.imaging.robust import level_and_spread
from QEntropyCommon.notices import Notice

# In robust standard deviations, as is usual for the modified z-score.
OUTLIER_Z = 3.5
# Fewer scans than this have no usual value to stand out from.
FEWEST_SCANS = 8
# A warning that no other scan has counts as this many deviations; one that all have, as none.
RARE_WARNING_Z = {"likely_wrong": 9.0, "check": 3.0, "note": 1.0}
# No figure's spread is taken as less than this share of its median, lest equal scans stand out.
LEAST_SPREAD = 0.01
Figure = Callable[[Row], float | None]


def _ratio(part: str, whole: str) -> Figure:
    return lambda row: row[part] / row[whole] if row.get(part) and row.get(whole) else None


# Only a low value is a fault.
QUALITIES = {
    "contrast_to_noise": "contrast to noise",
    "sharpness_per_mm": "sharpness",
    "outline_certainty": "certainty of the outlines",
}
# These differ between groups, so a scan is compared with its own group's.
MEASURES: dict[str, Figure] = {
    "intracranial volume": lambda row: row.get("iv_ml"),
    "BPF": lambda row: row.get("bpf"),
    "share of grey matter": _ratio("gm_ml", "brain_ml"),
    "share of thalamus": _ratio("thalamus_ml", "brain_ml"),
}


def add_review(visits: Sequence[Row], changes: Sequence[Row]) -> None:
    """Gives each measured visit `outlier`, `review_rank`, and the `concerns` behind that rank."""
    measured = [row for row in visits if row["status"] != "failed"]
    # A change's doubts fall to its later visit.
    steps = {row["followup"]: row for row in changes if row["status"] != "failed"}
    scores: dict[str, dict[str, float]] = {row["folder"]: {} for row in measured}
    for row, name, z in _deviations(measured, steps):
        scores[row["folder"]][name] = z
    codes = {
        row["folder"]: {*row["warnings"].split(), *steps.get(row["name"], row).get("own_codes", ())}
        for row in measured
    }
    counts, totals = Counter(code for own in codes.values() for code in own), {}
    for row in measured:
        own = scores[row["folder"]]
        far = [
            name for name in sorted(own, key=own.__getitem__, reverse=True) if own[name] > OUTLIER_Z
        ]
        rarities = {code: 1 - counts[code] / len(measured) for code in sorted(codes[row["folder"]])}
        totals[row["folder"]] = max(own.values(), default=0) + sum(
            RARE_WARNING_Z[Notice(code, "").severity] * rarity for code, rarity in rarities.items()
        )
        row["outlier"] = "; ".join(far)
        row["concerns"] = [*far, *(code for code, rarity in rarities.items() if rarity)]
    for rank, row in enumerate(sorted(measured, key=lambda row: -totals[row["folder"]]), 1):
        row["review_rank"] = rank


def _deviations(visits: Sequence[Row], steps: dict[str, Row]) -> Iterator[tuple[Row, str, float]]:
    for column, name in QUALITIES.items():
        for row, z in _z_scores(visits, [row.get(column) for row in visits]):
            yield row, f"low {name}", -z
    groups = rows_by("group", visits).values()
    pools = groups if all(len(group) >= FEWEST_SCANS for group in groups) else [visits]
    for pool in pools:
        for name, figure in MEASURES.items():
            for row, z in _z_scores(pool, list(map(figure, pool))):
                yield row, f"{'high' if z > 0 else 'low'} {name}", abs(z)
        later = [steps.get(row["name"], {}) for row in pool]
        rates = [step.get("pbvc_percent_per_year") for step in later]
        # A change within its own margin of the usual rate is not unusual.
        floors = [(step.get("pbvc_margin_points_per_year") or 0) / 2 for step in later]
        for row, z in _z_scores(pool, rates, floors):
            yield row, "fast brain loss" if z < 0 else "brain gain", abs(z)


def _z_scores(
    rows: Sequence[Row], values: Sequence[float | None], floors: Sequence[float] = ()
) -> Iterator[tuple[Row, float]]:
    known = np.array([value for value in values if value is not None])
    if len(known) < 2:
        return
    level, spread = level_and_spread(known)
    spread = max(spread, LEAST_SPREAD * abs(level), 1e-12)
    # In a small study the figures still rank the scans, but mark none.
    limit = np.inf if len(known) >= FEWEST_SCANS else OUTLIER_Z
    for row, value, floor in zip(rows, values, floors or [0] * len(rows), strict=True):
        if value is not None:
            yield row, float(np.clip((value - level) / max(spread, floor), -limit, limit))
