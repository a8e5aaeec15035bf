"""The picture by which one visit's result is checked."""

from collections.abc import Mapping
from pathlib import Path

import SimpleITK as sitk

from MSAtrophyLib.visit.indices import atrophy_indices
from MSAtrophyLib.visit.result import Measurement
from QEntropyCommon.pictures import label_rows, legend_of, planes_through, save_sheet
from QEntropyCommon.tissues import CENTRAL_CSF, CSF, LESION, MEASURE_TISSUES

# Through the cerebellum, the third ventricle, the lateral ventricles and the white matter above.
CUTS = (0.25, 0.42, 0.5, 0.62, 0.75)


def summary_lines(volumes: Mapping[str, float], lesion_count: int | None) -> dict[str, str]:
    """The headline figures, by name, from volumes in mL."""
    lesions = (
        "not measured (no FLAIR)"
        if lesion_count is None
        else f"{volumes['lesion']:.2f} mL, count {lesion_count}"
    )
    return {
        "Intracranial": f"{volumes['intracranial']:.1f} mL",
        "Brain": f"{volumes['brain']:.1f} mL",
        "GM": f"{volumes['gm']:.1f} mL",
        "WM": f"{volumes['wm']:.1f} mL",
        "CSF": f"{volumes['csf']:.1f} mL",
        "Central CSF": f"{volumes['central_csf']:.2f} mL",
        "Lesions": lesions,
        "BPF": f"{atrophy_indices(volumes)['bpf']:.4f}",
    }


def save_qc(t1: sitk.Image, result: Measurement, path: Path) -> None:
    """Outlines on the T1 in three planes; CSF on the T2 and lesions on the FLAIR, if given."""
    planes = planes_through(result.labels, CUTS)
    rows = label_rows(t1, result.labels, MEASURE_TISSUES, planes, "T1")
    for name, shown in (
        ("T2", (CSF, CENTRAL_CSF)),
        ("FLAIR", (CENTRAL_CSF, LESION)),
    ):
        if (scan := result.aligned.get(name)) is not None:
            tissues = [tissue for tissue in MEASURE_TISSUES if tissue.label in shown]
            rows += label_rows(scan, result.labels, tissues, planes[:1], name)
    figures = summary_lines(result.volumes_ml, result.lesion_count)
    save_sheet(
        path,
        "MSAtrophy: one visit",
        rows,
        lines=[";  ".join(f"{name} {text}" for name, text in figures.items())],
        legend=legend_of(MEASURE_TISSUES),
        warnings=result.warnings,
    )
