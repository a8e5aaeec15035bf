"""`qentropy segment`: files in, files out."""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import SimpleITK as sitk

from QEntropyCommon.command import (
    Subparsers,
    add_series_flag,
    new_command,
    print_summary,
    settings_from,
    timed,
)
from QEntropyCommon.errors import InputError, named_errors
from QEntropyCommon.notices import about
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.reading import read_labels, read_scan
from QEntropyCommon.system.outputs import staged_folder, write_report
from QEntropyCommon.system.parallel import in_parallel
from QEntropyCommon.tables import write_csv
from QEntropyCommon.tissues import SEGMENT_TISSUES
from QEntropyCommon.writing import write_image, write_segmentation
from QEntropySegmentationLib import comparison, tables
from QEntropySegmentationLib.pipeline import segment
from QEntropySegmentationLib.qc import save_qc, summary
from QEntropySegmentationLib.result import Segmentation
from QEntropySegmentationLib.settings import SegmentationSettings

SWITCHES = {
    "search_q": "Also score each q from 0.1 to 2.0 against the reference, in q_search.csv.",
    "save_fractions": "Also write fraction_csf.nii.gz, fraction_gm.nii.gz and fraction_wm.nii.gz.",
    "save_mask": "Also write the intracranial mask, mask.nii.gz.",
    "save_corrected": "Also write the T1 without its bias field, corrected.nii.gz.",
}


def add_command(subparsers: Subparsers) -> None:
    text = "Segment a T1-weighted scan into CSF, grey matter and white matter."
    parser = new_command(subparsers, "segment", text, SegmentationSettings, _run)
    parser.add_argument("t1", type=Path, metavar="T1", help="The scan: a file or a DICOM folder.")
    add_series_flag(parser, "--series", "T1")
    parser.add_argument("--mask", type=Path, help="Your own intracranial mask.")
    parser.add_argument(
        "--reference", type=Path, help="Labels to compare with: 1 CSF, 2 grey, 3 white matter."
    )
    for name, text in SWITCHES.items():
        parser.add_argument(f"--{name.replace('_', '-')}", action="store_true", help=text)


def _run(arguments: argparse.Namespace, progress: Progress) -> int:
    options = {
        name: getattr(arguments, name) for name in ("series", "mask", "reference", *SWITCHES)
    }
    settings = settings_from(arguments, SegmentationSettings)
    report = segment_files(arguments.t1, arguments.output, settings, progress=progress, **options)
    lines = summary(report["volumes_ml"], report["bpf_percent"])
    for key, name in tables.TISSUE_NAMES.items():
        if key in report.get("comparison", ()):
            lines[f"{name} Dice"] = f"{report['comparison'][key]['dice']:.3f}"
        if key in report.get("best_q", ()):
            lines[f"{name} best q"] = f"{report['best_q'][key]:g}"
    print_summary(lines, report, arguments.output)
    return 0


def segment_files(
    t1: Path,
    output: Path,
    settings: SegmentationSettings = SegmentationSettings(),
    *,
    series: str | None = None,
    mask: Path | None = None,
    reference: Path | None = None,
    search_q: bool = False,
    save_fractions: bool = False,
    save_mask: bool = False,
    save_corrected: bool = False,
    progress: Progress = SILENT,
) -> dict[str, Any]:
    """Does what the command does, and returns what report.json holds."""
    if search_q and reference is None:
        raise InputError("The search for q needs labels to score against; add --reference.")
    inputs = {"t1": t1, "mask": mask, "reference": reference}
    with staged_folder(output, inputs.values()) as folder:
        progress.step(0, "Reading")
        scan = read_scan(t1, series)
        notices, maps = list(scan.warnings), {}
        for name, path in (("mask", mask), ("reference", reference)):
            if path is not None:
                labels = read_labels(path)
                maps[name] = labels.image
                notices += about(name.capitalize(), labels.warnings)
        work = partial(segment, mask=maps.get("mask"), progress=progress.part(0.05, 0.85))
        if reference is not None:
            with named_errors(reference):
                comparison.reference_tissues(maps["reference"], scan.image)
        with named_errors(f"{t1} with {mask}" if mask else t1):
            result, seconds = timed(lambda: work(scan.image, settings))
        notices += result.warnings
        results = _figures(result)
        if reference is not None:
            results |= _compare(result, maps["reference"], search_q, folder)

        progress.step(0.9, "Writing")
        images = {"labels": result.labels}
        images |= {"mask": result.mask} if save_mask else {}
        images |= {"corrected": result.corrected} if save_corrected else {}
        if save_fractions:
            images |= {f"fraction_{key}": image for key, image in result.fractions.items()}
        title = f"Segmentation, {settings.method} method"
        writers: list[Callable[[], None]] = [
            partial(save_qc, result, folder / "qc.png", title, notices),
            partial(write_csv, tables.measures_table(result), folder / "measures.csv"),
            partial(
                write_segmentation, result.labels, SEGMENT_TISSUES, folder / "segmentation.seg.nrrd"
            ),
            *(partial(write_image, im, folder / f"{name}.nii.gz") for name, im in images.items()),
        ]
        in_parallel(lambda write: write(), writers)
        return write_report(
            folder,
            "segment",
            inputs=inputs,
            settings=settings,
            warnings=notices,
            seconds=seconds,
            results=results,
        )


def _figures(result: Segmentation) -> dict[str, Any]:
    return {
        "volumes_ml": dict(result.volumes_ml),
        "bpf_percent": result.bpf_percent,
        "stripped": result.stripped,
        "tissue_means": dict(result.tissue_means),
        "noise": result.noise,
        "quality": asdict(result.quality),
        "thresholds": result.thresholds,
        "entropy_thresholds": [cut.intensity for cut in result.entropy_thresholds],
    }


def _compare(
    result: Segmentation, reference: sitk.Image, search_q: bool, folder: Path
) -> dict[str, Any]:
    agreements = comparison.compare(result.labels, reference)
    write_csv(tables.comparison_table(agreements), folder / "comparison.csv")
    errors = {
        key: {name: getattr(agreement, name) for name in tables.ERRORS}
        for key, agreement in agreements.items()
    }
    if not search_q:
        return {"comparison": errors}
    search = comparison.search_q(result, reference)
    write_csv(tables.q_search_table(search), folder / "q_search.csv")
    return {"comparison": errors, "best_q": search.best_q}
