"""The picture by which one visit's result is checked."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import SimpleITK as sitk

from MSAtrophyLib.visit.indices import atrophy_indices
from MSAtrophyLib.visit.regions.table import DEEP_GREY, REGION_SEGMENTS, numbers_of
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.tables import figures
from QEntropyCommon.pictures import label_rows, legend_of, marked_rows, planes_through, save_sheet
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM, LESION, MEASURE_TISSUES, WM
from QEntropySegmentationLib.anatomy.parts import Part

# Through the cerebellum, the third ventricle, the lateral ventricles and the white matter above.
CUTS = (0.25, 0.42, 0.5, 0.62, 0.75)
# Through the hippocampi, the basal ganglia and the thalami.
DEEP_CUTS = (0.33, 0.45, 0.53)
SHOWN_PARTS = (*DEEP_GREY, Part.HIPPOCAMPUS, Part.BRAINSTEM, Part.CEREBELLAR_CORTEX)
# Round the brain, a FLAIR's cortex is among its brightest voxels, and lesions must outshine it.
HEADROOM = 1.4
HEADLINE_VOLUMES = {
    "intracranial": "Intracranial",
    "brain": "Brain",
    "gm": "GM",
    "wm": "WM",
    "csf": "CSF",
    "central_csf": "Central CSF",
}


def summary_lines(report: Mapping[str, Any]) -> dict[str, str]:
    """The headline figures, by name, from a visit's `figures` or its report."""
    volumes, lesions = report["volumes_ml"], "not measured (no FLAIR)"
    if report["lesion_count"] is not None:
        lesions = f"{volumes['lesion']:.2f} mL, count {report['lesion_count']}"
        if places := [f"{n['count']} {place}" for place, n in report["lesions_by_place"].items()]:
            lesions += f" ({', '.join(places)})"
    if count := report.get("candidate_count"):
        lesions += f"; candidates not counted: {count}"

    def in_ml(named: Mapping[str, float | None]) -> dict[str, str]:
        return {
            name: f"{ml:.{1 if ml > 100 else 2}f} mL"
            for name, ml in named.items()
            if ml is not None
        }

    further = {
        "Black holes": report["black_hole_ml"],
        "Thalamus": report["regions_ml"].get("thalamus"),
        "Cortex": report["regions_ml"].get("cortex"),
        "Normalised brain": report["normalised_ml"].get("brain"),
    }
    bpf = atrophy_indices(volumes).get("bpf")
    return {
        **in_ml({name: volumes.get(key) for key, name in HEADLINE_VOLUMES.items()}),
        "Lesions": lesions,
        **in_ml(further),
        **({} if bpf is None else {"BPF": f"{bpf:.4f}"}),
    }


def save_qc(scan: sitk.Image, result: Measurement, path: Path) -> None:
    """Outlines in three planes, CSF on the T2, lesions on the FLAIR, and structures."""
    planes, has_t1 = planes_through(result.labels, CUTS), result.volumes_from == "T1"
    tissues = [one for one in MEASURE_TISSUES if has_t1 or one.label not in (GM, WM)]
    rows = label_rows(scan, result.labels, tissues, planes, result.volumes_from)
    for name, shown in (
        ("T2", (CSF, CENTRAL_CSF)),
        ("FLAIR", (CENTRAL_CSF, LESION)),
    ):
        if has_t1 and (other := result.aligned.get(name)) is not None:
            some = [tissue for tissue in MEASURE_TISSUES if tissue.label in shown]
            rows += label_rows(other, result.labels, some, planes[:1], name, headroom=HEADROOM)
    rows += marked_rows(scan, result.unusual, planes, "unusual,")
    legend = legend_of(tissues)
    if result.regions is not None:
        outlined = [one for one in REGION_SEGMENTS if one.label in numbers_of(*SHOWN_PARTS)]
        deep = planes_through(result.regions, DEEP_CUTS)
        chosen = [*deep[0][:3], deep[1][2], deep[2][2]]
        bright = [replace(one, colour=_brightened(one.colour)) for one in outlined]
        rows += label_rows(scan, result.regions, bright, [chosen], "structures,")
        legend |= {
            one.name.removeprefix("Left ").capitalize(): one.colour
            for one in bright
            if "Right" not in one.name
        }
    texts = [f"{name} {text}" for name, text in summary_lines(figures(result)).items()]
    save_sheet(
        path,
        "MSAtrophy: one visit",
        rows,
        lines=[";  ".join(texts[:6]), ";  ".join(texts[6:])],
        legend=legend,
        warnings=result.warnings,
    )


def _brightened(colour: tuple[float, float, float]) -> tuple[float, float, float]:
    """Slicer's colours are meant for fills, and are too dull for a thin line on grey."""
    low, high = min(colour), max(colour)
    red, green, blue = (0.35 + 0.65 * (channel - low) / (high - low) for channel in colour)
    return red, green, blue
