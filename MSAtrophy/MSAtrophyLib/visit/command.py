"""`qentropy measure`: one visit's files in, its labels, tables and picture out."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from MSAtrophyLib.lesions.filling import check_fillable, filled_t1
from MSAtrophyLib.review.automatic import AUTOMATIC_NAME, write_automatic
from MSAtrophyLib.review.correction import read_correction
from MSAtrophyLib.visit.findings import FINDINGS_NAME, Findings, write_findings
from MSAtrophyLib.visit.pipeline import measure
from MSAtrophyLib.visit.qc import save_qc, summary_lines
from MSAtrophyLib.visit.regions.table import REGION_SEGMENTS
from MSAtrophyLib.visit.settings import MeasureSettings
from MSAtrophyLib.visit.tables import candidates_table, figures, lesions_table, measures_table
from QEntropyCommon.command import (
    Subparsers,
    add_series_flag,
    new_command,
    print_summary,
    settings_from,
    timed,
)
from QEntropyCommon.errors import InputError
from QEntropyCommon.notices import about
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.reading import read_labels, read_scan
from QEntropyCommon.system.outputs import staged_folder, write_report
from QEntropyCommon.system.parallel import in_parallel
from QEntropyCommon.tables import write_csv
from QEntropyCommon.tissues import LESION, MEASURE_TISSUES
from QEntropyCommon.writing import write_image, write_segmentation

ROLES = {
    "t1": "T1",
    "t2": "T2",
    "flair": "FLAIR",
    "mask": "intracranial mask",
    "lesion_mask": "lesion mask",
    "flair_lesion_mask": "FLAIR lesion mask",
}


def add_command(subparsers: Subparsers) -> None:
    summary = "Tissue, structure and lesion volumes and the six atrophy indices of one visit."
    parser = new_command(subparsers, "measure", summary, MeasureSettings, _run)
    helps = {
        "t1": "T1-weighted scan, with or without skull; results lie on its grid.",
        "t2": "T2-weighted scan of the same visit.",
        "flair": "FLAIR of the same visit, in which lesions are found; it may be the only scan.",
        "mask": "Your own intracranial mask, in the T1's space.",
        "lesion_mask": "Your own lesion mask, in the T1's space.",
        "flair_lesion_mask": "Your own lesion mask, drawn on the FLAIR; it moves with the FLAIR.",
    }
    for role, text in helps.items():
        flag = f"--{role.replace('_', '-')}"
        parser.add_argument(flag, type=Path, metavar="FILE", help=text)
    for role in ("t1", "t2", "flair"):
        add_series_flag(parser, f"--{role}-series", f"the {ROLES[role]}")
    text = "Also write the T1 with its lesions filled, filled.nii.gz."
    parser.add_argument("--save-filled", action="store_true", help=text)


def _run(arguments: argparse.Namespace, progress: Progress) -> int:
    report = measure_files(
        arguments.t1,
        arguments.output,
        settings_from(arguments, MeasureSettings),
        t2=arguments.t2,
        flair=arguments.flair,
        mask=arguments.mask,
        lesion_mask=arguments.lesion_mask,
        flair_lesion_mask=arguments.flair_lesion_mask,
        save_filled=arguments.save_filled,
        t1_series=arguments.t1_series,
        t2_series=arguments.t2_series,
        flair_series=arguments.flair_series,
        progress=progress,
    )
    lines = summary_lines(report)
    print_summary(lines, report, arguments.output)
    return 0


def measure_files(
    t1: Path | None,
    output: Path,
    settings: MeasureSettings = MeasureSettings(),
    *,
    t2: Path | None = None,
    flair: Path | None = None,
    mask: Path | None = None,
    lesion_mask: Path | None = None,
    flair_lesion_mask: Path | None = None,
    save_filled: bool = False,
    t1_series: str | None = None,
    t2_series: str | None = None,
    flair_series: str | None = None,
    keep_findings: bool = False,
    correction: Path | None = None,
    progress: Progress = SILENT,
) -> dict[str, Any]:
    """Measures one visit, writes its results into `output`, and returns the report.

    A cohort asks to `keep_findings`, from which it measures the visit's changes, and passes the
    file of a reader's `correction`.
    """
    if save_filled:
        check_fillable(settings.method, has_lesions=bool(t1 and (flair or lesion_mask)))
    if t1 is None and flair is None:
        raise InputError("There is nothing to measure; give --t1, --flair or both.")
    own = "t1" if t1 else "flair"
    paths = dict(zip(ROLES, (t1, t2, flair, mask, lesion_mask, flair_lesion_mask), strict=True))
    series = {"t1": t1_series, "t2": t2_series, "flair": flair_series}
    with staged_folder(output, paths.values()) as stage:
        progress.step(0, "Reading the scans")
        given = {role: path for role, path in paths.items() if path is not None}
        scans = in_parallel(
            lambda r: read_scan(given[r], series[r]) if r in series else read_labels(given[r]),
            given,
        )
        read = dict(zip(given, scans, strict=True))
        images = {role: scan.image for role, scan in read.items()}
        try:
            result, seconds = timed(
                lambda: measure(settings=settings, progress=progress.part(0.05, 0.9), **images)
            )
        except InputError as error:
            named = (r for r in reversed(read) if str(error).startswith(f"The {ROLES[r]} "))
            raise InputError(f"{paths[next(named, own)]}: {error}") from error
        doubts = [n for role, scan in read.items() for n in about(ROLES[role], scan.warnings)]
        result = automatic = replace(result, warnings=(*doubts, *result.warnings))
        if correction is not None:
            result = read_correction(correction).applied_to(automatic)

        progress.step(0.9, "Writing the results")
        tissues = [t for t in MEASURE_TISSUES if t.label != LESION or result.lesions is not None]
        writers: list[Callable[[], None]] = [
            lambda: save_qc(images[own], result, stage / "qc.png"),
            lambda: write_automatic(automatic, stage / AUTOMATIC_NAME),
            lambda: write_image(result.labels, stage / "labels.nii.gz"),
            lambda: write_segmentation(result.labels, tissues, stage / "segmentation.seg.nrrd"),
            lambda: write_csv(measures_table(result), stage / "measures.csv"),
            lambda: write_csv(lesions_table(result), stage / "lesions.csv"),
        ]
        if result.confidence is not None:
            writers.append(lambda: write_csv(candidates_table(result), stage / "candidates.csv"))
        if (regions := result.regions) is not None:
            writers += [
                lambda: write_image(regions, stage / "regions.nii.gz"),
                lambda: write_segmentation(regions, REGION_SEGMENTS, stage / "regions.seg.nrrd"),
            ]
        if keep_findings:
            findings = Findings.of(automatic).corrected(result, images[own])
            writers.append(lambda: write_findings(findings, stage / FINDINGS_NAME))
        if save_filled:
            write_image(filled_t1(result), stage / "filled.nii.gz")
        in_parallel(lambda write: write(), writers)
        return write_report(
            stage,
            "measure",
            inputs=paths,
            settings=settings,
            warnings=result.warnings,
            seconds=seconds,
            results=figures(result),
        )
