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
from QEntropyCommon.pictures import label_rows, legend_of, planes_through, save_sheet
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, LESION, MEASURE_TISSUES
from QEntropySegmentationLib.anatomy.parts import Part

# Through the cerebellum, the third ventricle, the lateral ventricles and the white matter above.
CUTS = (0.25, 0.42, 0.5, 0.62, 0.75)
# Through the hippocampi, the basal ganglia and the thalami.
DEEP_CUTS = (0.33, 0.45, 0.53)
SHOWN_PARTS = (*DEEP_GREY, Part.HIPPOCAMPUS, Part.BRAINSTEM, Part.CEREBELLAR_CORTEX)


def summary_lines(report: Mapping[str, Any]) -> dict[str, str]:
    """The headline figures, by name, from a visit's `figures` or its report."""
    volumes, lesions = report["volumes_ml"], "not measured (no FLAIR)"
    if report["lesion_count"] is not None:
        lesions = f"{volumes['lesion']:.2f} mL, count {report['lesion_count']}"
        if places := [f"{n['count']} {place}" for place, n in report["lesions_by_place"].items()]:
            lesions += f" ({', '.join(places)})"
    further = {
        "Black holes": report["black_hole_ml"],
        "Thalamus": report["regions_ml"].get("thalamus"),
        "Cortex": report["regions_ml"].get("cortex"),
        "Normalised brain": report["normalised_ml"]["brain"],
    }
    return {
        "Intracranial": f"{volumes['intracranial']:.1f} mL",
        "Brain": f"{volumes['brain']:.1f} mL",
        "GM": f"{volumes['gm']:.1f} mL",
        "WM": f"{volumes['wm']:.1f} mL",
        "CSF": f"{volumes['csf']:.1f} mL",
        "Central CSF": f"{volumes['central_csf']:.2f} mL",
        "Lesions": lesions,
        **{
            name: f"{ml:.{1 if ml > 100 else 2}f} mL"
            for name, ml in further.items()
            if ml is not None
        },
        "BPF": f"{atrophy_indices(volumes)['bpf']:.4f}",
    }


def save_qc(t1: sitk.Image, result: Measurement, path: Path) -> None:
    """Outlines on the T1 in three planes, CSF on the T2, lesions on the FLAIR, and structures."""
    planes = planes_through(result.labels, CUTS)
    rows = label_rows(t1, result.labels, MEASURE_TISSUES, planes, "T1")
    for name, shown in (
        ("T2", (CSF, CENTRAL_CSF)),
        ("FLAIR", (CENTRAL_CSF, LESION)),
    ):
        if (scan := result.aligned.get(name)) is not None:
            tissues = [tissue for tissue in MEASURE_TISSUES if tissue.label in shown]
            rows += label_rows(scan, result.labels, tissues, planes[:1], name)
    legend = legend_of(MEASURE_TISSUES)
    if result.regions is not None:
        outlined = [one for one in REGION_SEGMENTS if one.label in numbers_of(*SHOWN_PARTS)]
        deep = planes_through(result.regions, DEEP_CUTS)
        chosen = [*deep[0][:3], deep[1][2], deep[2][2]]
        bright = [replace(one, colour=_brightened(one.colour)) for one in outlined]
        rows += label_rows(t1, result.regions, bright, [chosen], "structures,")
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
