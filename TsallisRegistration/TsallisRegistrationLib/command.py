"""`qentropy register`: two scans in, a transform and the registered scan out."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import SimpleITK as sitk

from QEntropyCommon import command, notices, writing
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.reading import read_labels, read_scan
from QEntropyCommon.system import outputs
from QEntropyCommon.tables import write_csv
from TsallisRegistrationLib import qc, tables
from TsallisRegistrationLib.images.inputs import check_extent, rigid_matrix
from TsallisRegistrationLib.pipeline import register, registered_volume
from TsallisRegistrationLib.result import Registration
from TsallisRegistrationLib.settings import RegistrationSettings
from TsallisRegistrationLib.transforms import rire
from TsallisRegistrationLib.transforms.files import read_transform
from TsallisRegistrationLib.transforms.target_error import target_error_mm

OPTIONAL_FILES = {
    "initial": "A rigid transform to start from: an ITK file (fixed to moving) or a RIRE table.",
    "reference": "The true transform, in either format; the report then gives the target error.",
    "fixed_mask": "Compare only where this label map of the fixed scan is non-zero.",
    "moving_mask": "Compare only where this label map of the moving scan is non-zero.",
}


def _results(result: Registration) -> dict[str, Any]:
    return {
        "translation_mm": result.translation_mm,
        "angles_degrees": result.angles_degrees,
        "centre_mm": result.transform.GetCenter(),
        "measure": {"name": qc.measure_name(result), "value": result.value},
        "quality": asdict(result.quality),
        "history": [asdict(step) for step in result.history],
    }


def _write(folder: Path, fixed: sitk.Image, moving: sitk.Image, result: Registration) -> None:
    transform = result.transform
    writing.write_transform(transform, folder / "transform.tfm")
    rire.write_table(transform, fixed, moving, folder / "transform_rire.txt")
    registered = registered_volume(fixed, moving, transform, result.settings.interpolation)
    writing.write_image(registered, folder / "registered.nii.gz")
    write_csv(tables.pose_table(result), folder / "measures.csv")


def register_files(
    fixed: Path,
    moving: Path,
    output: Path,
    settings: RegistrationSettings = RegistrationSettings(),
    *,
    initial: Path | None = None,
    reference: Path | None = None,
    fixed_mask: Path | None = None,
    moving_mask: Path | None = None,
    fixed_series: str | None = None,
    moving_series: str | None = None,
    progress: Progress = SILENT,
) -> dict[str, Any]:
    """Registers `moving` onto `fixed`, fills the folder `output`, and returns the report."""
    mask_paths = {"fixed_mask": fixed_mask, "moving_mask": moving_mask}
    paths = {"fixed": fixed, "moving": moving, "initial": initial, "reference": reference}
    paths |= mask_paths
    with outputs.staged_folder(output, paths.values()) as folder:
        progress.step(0, "Reading the scans")
        read = {
            "fixed": read_scan(fixed, fixed_series, mean_over_time=True),
            "moving": read_scan(moving, moving_series, mean_over_time=True),
        }
        read |= {name: read_labels(path) for name, path in mask_paths.items() if path}
        images = {name: scan.image for name, scan in read.items()}
        pair = images["fixed"], images["moving"]
        for image, path in zip(pair, (fixed, moving), strict=True):
            check_extent(image, str(path))
        start, truth = (path and read_transform(path, *pair) for path in (initial, reference))
        if start is not None:
            rigid_matrix(start, str(initial))

        working = progress.part(0.1, 0.8)
        result, seconds = command.timed(
            lambda: register(settings=settings, initial=start, progress=working, **images)
        )
        from_reading = (
            notice
            for name, scan in read.items()
            for notice in notices.about(name.replace("_", " ").capitalize(), scan.warnings)
        )
        result = replace(result, warnings=(*from_reading, *result.warnings))
        results = _results(result)
        if truth is not None:
            results["target_error_mm"] = target_error_mm(pair[0], result.transform, truth)

        progress.step(0.8, "Writing the results")
        _write(folder, *pair, result)
        qc.save_qc(folder / "qc.png", *pair, result, start)
        return outputs.write_report(
            folder,
            "register",
            inputs=paths,
            settings=settings,
            warnings=result.warnings,
            seconds=seconds,
            results=results,
        )


def _run(given: argparse.Namespace, progress: Progress) -> int:
    report = register_files(
        given.fixed,
        given.moving,
        given.output,
        command.settings_from(given, RegistrationSettings),
        fixed_series=given.fixed_series,
        moving_series=given.moving_series,
        progress=progress,
        **{name: getattr(given, name) for name in OPTIONAL_FILES},
    )
    lines = qc.summary(report["translation_mm"], report["angles_degrees"])
    if error := report.get("target_error_mm"):
        lines["Target error"] = f"mean {error['mean']:.2f} mm, maximum {error['maximum']:.2f} mm"
    command.print_summary(lines, report, given.output)
    return 0


def add_command(subparsers: command.Subparsers) -> None:
    summary = "Align one scan of a head with another, by turning and shifting it."
    parser = command.new_command(subparsers, "register", summary, RegistrationSettings, _run)
    parser.add_argument("fixed", type=Path, metavar="FIXED", help="The scan that stays in place.")
    parser.add_argument("moving", type=Path, metavar="MOVING", help="The scan that is moved.")
    for name, text in OPTIONAL_FILES.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=Path, metavar="FILE", help=text)
    command.add_series_flag(parser, "--fixed-series", "FIXED")
    command.add_series_flag(parser, "--moving-series", "MOVING")
