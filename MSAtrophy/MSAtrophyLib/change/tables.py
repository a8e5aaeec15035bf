"""Changes between visits as tables."""

from collections.abc import Callable, Sequence

from MSAtrophyLib.change.result import REGIONS, Change
from QEntropyCommon.tables import Column, Table

Figure = Callable[[Change], float | None]


def _of_lesions(kind: str, *, count: bool) -> Figure:
    def figure(change: Change) -> float | None:
        if change.lesions is None:
            return None
        volumes = [abs(one.added_ml) for one in change.lesions.by_size if one.kind == kind]
        return len(volumes) if count else float(sum(volumes))

    return figure


def _of_region(key: str, *, yearly: bool) -> Figure:
    def figure(change: Change) -> float | None:
        percent = change.region_change_percent[key]
        return change.per_year(percent) if yearly else percent

    return figure


def _margin_of(key: str) -> Figure:
    return lambda change: change.region_margin_points[key]


# name -> (unit, description, how to get it)
FIGURES: dict[str, tuple[str, str, Figure]] = {
    "pbvc_percent": ("%", "Brain volume change; negative for loss", lambda c: c.pbvc_percent),
    "pbvc_percent_per_year": (
        "%/year",
        "Brain volume change per year",
        lambda c: c.per_year(c.pbvc_percent),
    ),
    "annual_bpf_loss_percent": (
        "%/year",
        "Relative fall in BPF per year, from each visit on its own; positive for loss",
        lambda c: c.annual_bpf_loss_percent,
    ),
    "ventricle_change_ml": ("mL", "Change in central CSF", lambda c: c.ventricle_change_ml),
    "ventricle_change_percent": (
        "%",
        "Change in central CSF",
        lambda c: c.ventricle_change_percent,
    ),
    "ventricle_change_percent_per_year": (
        "%/year",
        "Change in central CSF per year",
        lambda c: c.per_year(c.ventricle_change_percent),
    ),
    "days": ("days", "Time between the visits", lambda c: c.days),
    "baseline_bpf": ("", "Brain parenchymal fraction at baseline", lambda c: c.bpf[0]),
    "followup_bpf": ("", "Brain parenchymal fraction at follow-up", lambda c: c.bpf[1]),
    "new_lesion_count": ("", "Lesions absent at baseline", _of_lesions("new", count=True)),
    "new_lesion_ml": ("mL", "Their volume", _of_lesions("new", count=False)),
    "enlarging_lesion_count": ("", "Lesions that grew", _of_lesions("enlarging", count=True)),
    "enlarging_lesion_ml": ("mL", "What they grew by", _of_lesions("enlarging", count=False)),
    "scanner_scale": ("", "Skull length at follow-up over baseline", lambda c: c.scanner_scale),
    "covered_percent": (
        "%",
        "Share of the brain that both scans show",
        lambda c: c.covered_percent,
    ),
    "pbvc_margin_points": (
        "points",
        "Half-width of the 95 % range of the brain volume change",
        lambda c: c.pbvc_margin_points,
    ),
    "pbvc_margin_points_per_year": (
        "points/year",
        "Half-width of the 95 % range of the change per year",
        lambda c: c.per_year(c.pbvc_margin_points),
    ),
    **{
        f"{key}_change_percent{ending}": (
            unit,
            f"{name}: volume change{ending.replace('_', ' ')}",
            _of_region(key, yearly=bool(ending)),
        )
        for ending, unit in (("", "%"), ("_per_year", "%/year"))
        for key, name in REGIONS.items()
    },
    **{
        f"{key}_margin_points": (
            "points",
            f"{name}: half-width of that change's 95 % range",
            _margin_of(key),
        )
        for key, name in REGIONS.items()
    },
    "gone_lesion_count": ("", "Lesions absent at follow-up", _of_lesions("gone", count=True)),
    "gone_lesion_ml": ("mL", "Their volume at baseline", _of_lesions("gone", count=False)),
    "shrinking_lesion_count": ("", "Lesions that shrank", _of_lesions("shrinking", count=True)),
    "shrinking_lesion_ml": ("mL", "What they shrank by", _of_lesions("shrinking", count=False)),
    "new_lesions_per_year": (
        "1/year",
        "New lesions per year",
        lambda c: c.per_year(_of_lesions("new", count=True)(c)),
    ),
}


def figures(change: Change) -> dict[str, float | None]:
    """Every figure by name; None where it could not be measured."""
    return {name: figure(change) for name, (_, _, figure) in FIGURES.items()}


def change_columns(changes: Sequence[Change | None]) -> list[Column]:
    return [
        Column(name, [change and figure(change) for change in changes], unit, description)
        for name, (unit, description, figure) in FIGURES.items()
    ]


def change_table(change: Change) -> Table:
    return Table("Change", change_columns([change]))
