"""One visit's results as tables, for CSV files and table nodes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from MSAtrophyLib.lesions.places import PLACES
from MSAtrophyLib.visit.indices import relative_error_percent
from MSAtrophyLib.visit.regions.head_size import NORMALISED_NAMES, STANDARD_INTRACRANIAL_ML
from MSAtrophyLib.visit.regions.table import REGION_NAMES
from MSAtrophyLib.visit.result import Lesion, Measurement
from QEntropyCommon.errors import InputError
from QEntropyCommon.tables import Column, Table

VOLUME_NAMES = {
    "csf": "All CSF",
    "central_csf": "CSF in the lateral and third ventricles",
    "peripheral_csf": "All other CSF",
    "gm": "Grey matter",
    "wm": "White matter, without lesions",
    "lesion": "Lesion load; empty without a FLAIR or a lesion mask",
    "brain": "Grey matter, white matter and lesions",
}
INDEX_NAMES = {
    "iv_ml": "Intracranial volume (IV): brain and all CSF",
    "ca_i": "Central atrophy CA-I: central CSF over brain",
    "ca_ii": "Central atrophy CA-II: central CSF over intracranial volume",
    "ca_iii": "Central atrophy CA-III: central CSF over brain and peripheral CSF",
    "ta": "Total atrophy (TA): all CSF over intracranial volume",
    "bpf": "Brain parenchymal fraction (BPF): brain over intracranial volume",
}


# Each further measure's column, with its unit and description.
FURTHER_HEADINGS = {
    **{f"{key}_ml": ("mL", name) for key, name in REGION_NAMES.items()},
    **{
        f"normalised_{key}_ml": ("mL", f"{name}, in a head of {STANDARD_INTRACRANIAL_ML:g} mL")
        for key, name in NORMALISED_NAMES.items()
    },
    **{
        f"{place}_lesion_{ending}": (unit, f"{text} of {place} lesions")
        for place in PLACES
        for ending, unit, text in (("count", "", "Number"), ("ml", "mL", "Volume"))
    },
    "black_hole_ml": ("mL", "Lesion volume that is darker than the cortex on the T1"),
    "contrast_to_noise": ("", "T1: white less grey matter, over the noise"),
    "sharpness_per_mm": ("1/mm", "T1: steepness of the brain's edge"),
    "outline_certainty": ("", "T1: the network's certainty of its outlines, from 0 to 1"),
    "volumes_from": ("", "The series that gave the volumes: T1, or FLAIR if there was none"),
    "lesions_from": ("", "What gave the lesions: network, paper, mask or reader"),
    "automatic_lesion_ml": ("mL", "Lesion load before any reader's correction"),
}


def figures(result: Measurement) -> dict[str, Any]:
    """What report.json holds of a visit."""
    return {
        "volumes_ml": dict(result.volumes_ml),
        "indices": result.indices,
        "lesion_count": result.lesion_count,
        "regions_ml": result.regions_ml,
        "normalised_ml": result.normalised_ml,
        "lesions_by_place": result.lesions_by_place,
        "black_hole_ml": result.black_hole_ml,
        "quality": {} if result.quality is None else asdict(result.quality),
        "volumes_from": result.volumes_from,
        "lesions_from": result.lesions_from,
        "automatic_lesion_ml": result.automatic_lesion_ml
        if result.lesions_from == "reader"
        else result.volumes_ml.get("lesion"),
        "candidate_count": len(result.candidates),
    }


def further_cells(report: Mapping[str, Any]) -> dict[str, Any]:
    """The values of `FURTHER_HEADINGS`, from `figures` or any release's report; None if absent."""
    cells = {f"{key}_ml": ml for key, ml in report.get("regions_ml", {}).items()}
    cells |= {f"normalised_{key}_ml": ml for key, ml in report.get("normalised_ml", {}).items()}
    for place, found in report.get("lesions_by_place", {}).items():
        cells |= {f"{place}_lesion_count": found["count"], f"{place}_lesion_ml": found["volume_ml"]}
    cells |= {"black_hole_ml": report.get("black_hole_ml"), **report.get("quality", {})}
    cells["volumes_from"] = report.get("volumes_from", "T1")
    cells |= {name: report.get(name) for name in ("lesions_from", "automatic_lesion_ml")}
    return {name: cells.get(name) for name in FURTHER_HEADINGS}


def measures_table(result: Measurement) -> Table:
    """One row: the volumes, the number of lesions, the six indices, and the further measures."""
    volumes = [
        Column(f"{key}_ml", [result.volumes_ml.get(key)], "mL", text)
        for key, text in VOLUME_NAMES.items()
    ]
    indices = [
        Column(key, [result.indices.get(key)], "mL" if key.endswith("_ml") else "", text)
        for key, text in INDEX_NAMES.items()
    ]
    counted = Column("lesion_count", [result.lesion_count], "", "Number of separate lesions")
    cells = further_cells(figures(result))
    further = [Column(name, [value], *FURTHER_HEADINGS[name]) for name, value in cells.items()]
    return Table("Atrophy measures", [*volumes, counted, *indices, *further])


def regions_table(result: Measurement) -> Table:
    """A row per structure; a cell is empty where a structure has no side or is not normalised."""
    found, normalised = result.regions_ml, result.normalised_ml
    keys = [key for key in found if not key.endswith(("_left", "_right"))]
    sides = [
        Column(f"{side}_ml", [found.get(f"{key}_{side}") for key in keys], "mL", f"On the {side}")
        for side in ("left", "right")
    ]
    text = f"In a head of {STANDARD_INTRACRANIAL_ML:g} mL"
    return Table(
        "Regions",
        [
            Column("region", [REGION_NAMES[key] for key in keys], "", "The structure"),
            Column("volume_ml", [found[key] for key in keys], "mL", "Both sides"),
            *sides,
            Column("normalised_ml", [normalised.get(key) for key in keys], "mL", text),
        ],
    )


def position_columns(centres_ras_mm: Sequence[Sequence[float]], description: str) -> list[Column]:
    """r_mm, a_mm and s_mm. `description` may name the `{axis}` (R) or its `{side}` (right)."""
    return [
        Column(
            f"{side[0]}_mm",
            [centre[index] for centre in centres_ras_mm],
            "mm",
            description.format(axis=side[0].upper(), side=side),
        )
        for index, side in enumerate(("right", "anterior", "superior"))
    ]


def lesions_table(result: Measurement) -> Table:
    """A row per lesion, largest first; no rows when none was found or looked for."""
    return _lesion_rows("Lesions", result.lesions or (), "Rank by volume")


def candidates_table(result: Measurement) -> Table:
    """What was too doubtful to count, for a reader to judge."""
    return _lesion_rows("Candidates", result.candidates, "Rank by confidence")


def _lesion_rows(title: str, lesions: Sequence[Lesion], rank: str) -> Table:
    position = position_columns(
        [lesion.centre_ras_mm for lesion in lesions],
        "Position of the centre, increasing towards {side} (RAS)",
    )
    number = Column("lesion", list(range(1, len(lesions) + 1)), "", rank)
    volume = Column("volume_ml", [lesion.volume_ml for lesion in lesions], "mL", "Volume")
    place = Column("place", [lesion.place for lesion in lesions], "", "Where it lies")
    holes = [lesion.black_hole_ml for lesion in lesions]
    dark = Column("black_hole_ml", holes, *FURTHER_HEADINGS["black_hole_ml"])
    chances = [lesion.confidence for lesion in lesions]
    sure = Column("confidence", chances, "", "Chance that an expert would mark it; empty if drawn")
    return Table(title, [number, volume, *position, place, dark, sure])


def repeatability_table(first: Measurement, second: Measurement) -> Table:
    """A row per measure that both scans have, with the paper's relative error between them."""
    if first.volumes_from != second.volumes_from:
        raise InputError(
            "One scan's volumes are a T1's and the other's a FLAIR's; compare like with like."
        )
    both = [
        {**{f"{key}_ml": found.volumes_ml.get(key) for key in VOLUME_NAMES}, **found.indices}
        | {
            name: ml
            for name, ml in further_cells(figures(found)).items()
            if name.endswith("_ml") and name != "automatic_lesion_ml"
        }
        for found in (first, second)
    ]
    rows = [
        (name, one, other, relative_error_percent(one, other))
        for name, one in both[0].items()
        if one is not None and (other := both[1].get(name)) is not None
    ]
    names, ones, others, errors = zip(*rows, strict=True)
    return Table(
        "Repeatability",
        [
            Column("measure", names, "", "The measure, with its unit"),
            Column("first", ones, "", "Value in the first scan"),
            Column("second", others, "", "Value in the second scan"),
            Column("relative_error_percent", errors, "%", "|first - second| over first"),
        ],
    )
