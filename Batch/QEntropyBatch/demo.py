"""`qentropy demo`: a generated patient through all three modules, beside the true answers."""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from MSAtrophyLib.change.command import change_files
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.visit.command import measure_files
from MSAtrophyLib.visit.regions.head_size import normalised_ml
from MSAtrophyLib.visit.regions.table import REGION_NUMBERS
from MSAtrophyLib.visit.settings import MeasureSettings
from QEntropyCommon.command import Subparsers, new_command, print_summary, settings_from
from QEntropyCommon.geometry import voxel_volume_ml, voxels
from QEntropyCommon.notices import Notice, about
from QEntropyCommon.phantom import DemoPatient, Phantom, demo_patient
from QEntropyCommon.pictures import save_sheet
from QEntropyCommon.progress import Progress
from QEntropyCommon.settings import Settings, setting
from QEntropyCommon.system.outputs import staged_folder, write_report
from QEntropyCommon.tables import Column, Table, write_csv
from QEntropyCommon.writing import write_image, write_transform
from QEntropySegmentationLib.command import segment_files
from QEntropySegmentationLib.settings import SegmentationSettings
from TsallisRegistrationLib.command import register_files
from TsallisRegistrationLib.settings import RegistrationSettings

Reports = dict[str, dict[str, Any]]
PICTURES = (("segment", "register_ct"), ("measure", "change"))


@dataclass(frozen=True, kw_only=True)
class DemoSettings(Settings):
    spacing_mm: float = setting(1.5, "Voxel size of the MR scans, in mm.", minimum=0.8, maximum=3)


def add_command(subparsers: Subparsers) -> None:
    summary = "Generate a patient with known answers, and run all three modules on the scans."
    new_command(subparsers, "demo", summary, DemoSettings, _run)


def _run(arguments: argparse.Namespace, progress: Progress) -> int:
    settings = settings_from(arguments, DemoSettings)
    with staged_folder(arguments.output) as stage:
        progress.step(0, "Generating the patient")
        patient = demo_patient(settings.spacing_mm)
        reports = _run_modules(patient, stage, settings.method, progress.part(0.2, 1))
        for name in reports:
            _point_at(arguments.output, stage, stage / name / "report.json")
        table = _against_truth(patient, reports)
        lines = {name: f"{found:8.2f}  (true {true:.2f})" for name, found, true in table.rows()}
        warnings = [
            notice
            for name, report in reports.items()
            for notice in about(name, map(Notice.of, report["warnings"]))
        ]
        write_csv(table, stage / "measures.csv")
        save_sheet(
            stage / "qc.png",
            "QEntropy demo",
            [[_half_size(stage / name / "qc.png") for name in row] for row in PICTURES],
            lines=[f"{name}: {text.strip()}" for name, text in lines.items()],
            warnings=warnings,
        )
        report = write_report(
            stage,
            "demo",
            inputs={},
            settings=settings,
            warnings=warnings,
            seconds=sum(report["seconds"] for report in reports.values()),
            results={"figures": {n: {"found": f, "true": t} for n, f, t in table.rows()}},
        )
    print_summary(lines, report, arguments.output)
    return 0


def _run_modules(patient: DemoPatient, folder: Path, method: str, progress: Progress) -> Reports:
    (folder / "scans").mkdir()
    scans = {name: folder / "scans" / f"{name}.nii.gz" for name in patient.scans}
    for name, path in scans.items():
        write_image(patient.scans[name], path)
    t1, reports = scans["t1"], {}
    reports["segment"] = segment_files(
        t1, folder / "segment", SegmentationSettings(method=method), progress=progress.part(0, 0.1)
    )
    for name, part in (("ct", progress.part(0.1, 0.2)), ("pet", progress.part(0.2, 0.3))):
        truth = folder / "scans" / f"{name}_true.tfm"
        write_transform(patient.fixed_to_moving[name], truth)
        reports[f"register_{name}"] = register_files(
            t1,
            scans[name],
            folder / f"register_{name}",
            RegistrationSettings(method=method),
            reference=truth,
            progress=part,
        )
    reports["measure"] = measure_files(
        t1,
        folder / "measure",
        MeasureSettings(method=method),
        t2=scans["t2"],
        flair=scans["flair"],
        save_filled=method == "default",
        progress=progress.part(0.3, 0.5),
    )
    reports["change"] = change_files(
        t1,
        scans["followup_t1"],
        folder / "change",
        ChangeSettings(method=method),
        days=patient.days,
        baseline_flair=scans["flair"],
        followup_flair=scans["followup_flair"],
        progress=progress.part(0.5, 1),
    )
    return reports


def _point_at(output: Path, stage: Path, path: Path) -> None:
    """A report names its scans where they will lie, not where they were made."""
    report = json.loads(path.read_text(encoding="utf-8"))
    inputs = report["inputs"].items()
    report["inputs"] = {role: str(output / Path(file).relative_to(stage)) for role, file in inputs}
    path.write_text(json.dumps(report, indent=2) + "\n", encoding="utf-8")


def _against_truth(patient: DemoPatient, reports: Reports) -> Table:
    true, measured, change = patient.volumes_ml, reports["measure"]["volumes_ml"], reports["change"]
    rows = [
        ("segment: brain, mL", reports["segment"]["volumes_ml"]["brain"], true["brain"]),
        ("register: CT error, mm", reports["register_ct"]["target_error_mm"]["mean"], 0.0),
        ("register: PET error, mm", reports["register_pet"]["target_error_mm"]["mean"], 0.0),
        ("measure: intracranial, mL", measured["intracranial"], true["intracranial"]),
        ("measure: ventricles, mL", measured["central_csf"], true["central_csf"]),
        ("measure: lesions, mL", measured["lesion"], true["lesion"]),
        *_structures(patient, reports["measure"]),
        ("change: brain volume, %", change["pbvc_percent"], -patient.loss_percent),
        ("change: new lesions", change["new_lesion_count"], patient.new_lesion_count),
    ]
    columns = zip(("figure", "found", "true"), zip(*rows, strict=True), strict=True)
    return Table("Demo", [Column(name, values) for name, values in columns])


def _structures(patient: DemoPatient, report: dict[str, Any]) -> list[tuple[str, float, float]]:
    """Only the default method finds structures."""
    true, found = patient.volumes_ml, report["normalised_ml"]["brain"]
    rows = [("measure: normalised brain, mL", found, normalised_ml(true, {})["brain"])]
    if report["regions_ml"]:
        t1 = patient.scans["t1"]
        thalami = np.isin(voxels(Phantom().regions(t1)), REGION_NUMBERS["thalamus"])
        true_ml = float(thalami.sum()) * voxel_volume_ml(t1)
        rows.append(("measure: thalamus, mL", report["regions_ml"]["thalamus"], true_ml))
    return rows


def _half_size(path: Path) -> Image.Image:
    with Image.open(path) as picture:
        return picture.reduce(2)
