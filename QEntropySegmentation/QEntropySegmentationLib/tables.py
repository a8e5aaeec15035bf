"""A segmentation's results as tables, for CSV files, table nodes and plots."""

from collections.abc import Mapping

import numpy as np

from QEntropyCommon.tables import Column, Table
from QEntropyCommon.tissues import SEGMENT_TISSUES
from QEntropySegmentationLib.comparison import Agreement, QSearch
from QEntropySegmentationLib.result import Segmentation

TISSUE_NAMES = {tissue.key: tissue.name for tissue in SEGMENT_TISSUES}
VOLUME_NAMES = {**TISSUE_NAMES, "brain": "Grey and white matter", "intracranial": "Brain and CSF"}
# Attributes of `Agreement`, with their units and descriptions.
ERRORS = {
    "total_error_percent": ("%", "Difference in volume, over the reference's volume"),
    "false_positive_percent": ("%", "Volume only in the result, over the reference's volume"),
    "false_negative_percent": ("%", "Volume only in the reference, over the reference's volume"),
    "dice": ("", "Twice the shared volume, over the sum of both volumes"),
}
VOLUMES = {
    "volume_ml": ("mL", "Volume of the voxels labelled in the result"),
    "reference_ml": ("mL", "Volume of the voxels labelled in the reference"),
}


def measures_table(result: Segmentation) -> Table:
    """One row: the five volumes and the brain parenchymal fraction."""
    volumes = [
        Column(f"{key}_ml", [result.volumes_ml[key]], "mL", name)
        for key, name in VOLUME_NAMES.items()
    ]
    text = "Brain parenchymal fraction: brain over intracranial volume"
    return Table("Volumes", [*volumes, Column("bpf_percent", [result.bpf_percent], "%", text)])


def histogram_table(result: Segmentation) -> Table:
    """A row per bin, with the entropy of a cut just above it; None where no cut exists."""
    columns = [
        Column("intensity", result.histogram.centres.tolist(), "", "Middle of the bin"),
        Column("voxels", result.histogram.counts.tolist(), "", "Intracranial voxels in the bin"),
    ]
    for name, cut in zip(("csf", "gm_wm"), result.entropy_thresholds, strict=True):
        curve = [None if np.isnan(value) else value for value in cut.entropy.tolist()]
        columns.append(Column(f"{name}_entropy", curve, "", f"Tsallis entropy at q = {cut.q:g}"))
    return Table("Histogram", columns)


def comparison_table(agreements: Mapping[str, Agreement]) -> Table:
    """A row per tissue in the reference."""
    figures = [
        Column(name, [getattr(found, name) for found in agreements.values()], unit, text)
        for name, (unit, text) in (VOLUMES | ERRORS).items()
    ]
    return Table("Comparison", [Column("tissue", list(agreements), "", "Tissue"), *figures])


def q_search_table(search: QSearch) -> Table:
    """A row per q, with columns such as `gm_total_error_percent` and `gm_dice`."""
    figures = [
        Column(
            f"{key}_{name}",
            [getattr(found, name) for found in agreements],
            unit,
            f"{TISSUE_NAMES[key]}. {text}",
        )
        for key, agreements in search.agreements.items()
        for name, (unit, text) in ERRORS.items()
    ]
    return Table("Search for q", [Column("q", search.q_values, "", "Entropic index"), *figures])
