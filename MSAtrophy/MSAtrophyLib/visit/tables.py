"""One visit's results as tables, for CSV files and table nodes."""

from collections.abc import Sequence

from MSAtrophyLib.visit.indices import relative_error_percent
from MSAtrophyLib.visit.result import Measurement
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


def measures_table(result: Measurement) -> Table:
    """One row: the volumes, the number of lesions and the six indices."""
    volumes = [
        Column(f"{key}_ml", [result.volumes_ml.get(key)], "mL", text)
        for key, text in VOLUME_NAMES.items()
    ]
    indices = [
        Column(key, [value], "mL" if key.endswith("_ml") else "", INDEX_NAMES[key])
        for key, value in result.indices.items()
    ]
    counted = Column("lesion_count", [result.lesion_count], "", "Number of separate lesions")
    return Table("Atrophy measures", [*volumes, counted, *indices])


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
    lesions = result.lesions or ()
    position = position_columns(
        [lesion.centre_ras_mm for lesion in lesions],
        "Position of the centre, increasing towards {side} (RAS)",
    )
    number = Column("lesion", list(range(1, len(lesions) + 1)), "", "Rank by volume")
    volume = Column("volume_ml", [lesion.volume_ml for lesion in lesions], "mL", "Volume")
    return Table("Lesions", [number, volume, *position])


def repeatability_table(first: Measurement, second: Measurement) -> Table:
    """A row per measure that both scans have, with the paper's relative error between them."""
    both = [
        {**{f"{key}_ml": found.volumes_ml.get(key) for key in VOLUME_NAMES}, **found.indices}
        for found in (first, second)
    ]
    rows = [
        (name, one, other, relative_error_percent(one, other))
        for name, one in both[0].items()
        if one is not None and (other := both[1][name]) is not None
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
