"""`qentropy change`: two visits' files in, the change and its map out."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from MSAtrophyLib.change.pipeline import NOTHING_ALIKE, change_between, measure_change
from MSAtrophyLib.change.qc import save_qc
from MSAtrophyLib.change.result import SCAN_NAMES, Change
from MSAtrophyLib.change.settings import ChangeSettings
from MSAtrophyLib.change.summary import summary_lines
from MSAtrophyLib.change.tables import change_table, figures
from MSAtrophyLib.lesions.following.tables import changes_table
from MSAtrophyLib.visit.findings import read_findings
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
from QEntropyCommon.reading import read_scan
from QEntropyCommon.system.outputs import staged_folder, write_report
from QEntropyCommon.system.parallel import in_parallel, side_by_side
from QEntropyCommon.tables import write_csv
from QEntropyCommon.writing import write_image, write_transform


def add_command(subparsers: Subparsers) -> None:
    summary = (
        "Brain volume change between two visits, from how far its edge moved; and lesion changes."
    )
    parser = new_command(subparsers, "change", summary, ChangeSettings, _run)
    add = parser.add_argument
    add(
        "baseline",
        type=Path,
        nargs="?",
        help="The earlier T1; the maps lie on its grid, or else on its FLAIR's.",
    )
    add("followup", type=Path, nargs="?", help="The later T1.")
    add("--days", type=float, metavar="N", help="Days between the visits, for yearly rates.")
    for visit in ("baseline", "followup"):
        add(
            f"--{visit}-flair",
            type=Path,
            metavar="FILE",
            help="With both FLAIRs the lesions' changes are found, even without T1s.",
        )
    for role, name in SCAN_NAMES.items():
        add_series_flag(parser, f"--{role.replace('_', '-')}-series", f"the {name.lower()}")


def _run(arguments: argparse.Namespace, progress: Progress) -> int:
    report = change_files(
        arguments.baseline,
        arguments.followup,
        arguments.output,
        settings_from(arguments, ChangeSettings),
        days=arguments.days,
        baseline_flair=arguments.baseline_flair,
        followup_flair=arguments.followup_flair,
        series={role: getattr(arguments, f"{role}_series") for role in SCAN_NAMES},
        progress=progress,
    )
    print_summary(summary_lines(report), report, arguments.output)
    return 0


def change_files(
    baseline: Path | None,
    followup: Path | None,
    output: Path,
    settings: ChangeSettings = ChangeSettings(),
    *,
    days: float | None = None,
    baseline_flair: Path | None = None,
    followup_flair: Path | None = None,
    series: dict[str, str | None] | None = None,
    findings: tuple[Path, Path] | None = None,
    with_brain: bool = True,
    rejected: Sequence[Sequence[float]] = (),
    progress: Progress = SILENT,
) -> dict[str, Any]:
    """Compares two visits, writes the results into `output`, and returns the report.

    `series` picks a DICOM series for each scan that needs it, by the argument's name. A cohort
    passes the `findings` that it kept of the two visits, which are then not measured again, and
    leaves out the brain where another pair of visits has it, and the changes that a reader
    `rejected`.
    """
    paths = dict(zip(SCAN_NAMES, (baseline, followup, baseline_flair, followup_flair), strict=True))
    if not ((baseline and followup) or (baseline_flair and followup_flair)):
        raise InputError(NOTHING_ALIKE)
    own = ["baseline" + "_flair" * (not baseline), "followup" + "_flair" * (not followup)]
    with staged_folder(output, paths.values()) as stage:
        progress.step(0, "Reading the scans")
        given = {role: path for role, path in paths.items() if path}
        scans = in_parallel(lambda role: read_scan(given[role], (series or {}).get(role)), given)
        read = dict(zip(given, scans, strict=True))
        images = {role: scan.image for role, scan in read.items()}

        def compute() -> Change:
            part = progress.part(0.05, 0.95)
            if findings is None:
                return measure_change(settings=settings, days=days, progress=part, **images)
            pairs = (
                (images.get(role), images.get(f"{role}_flair")) for role in ("baseline", "followup")
            )
            return change_between(
                tuple(pairs),
                lambda visit, *_: read_findings(findings[visit]),
                settings,
                days,
                part,
                with_brain=with_brain,
                rejected=rejected,
            )

        with named_errors(" and ".join(str(paths[role]) for role in own)):
            change, seconds = timed(compute)
        doubts = [n for role, scan in read.items() for n in about(SCAN_NAMES[role], scan.warnings)]
        change = replace(change, warnings=(*doubts, *change.warnings))

        progress.step(0.95, "Writing the results")
        write_csv(change_table(change), stage / "measures.csv")
        write_transform(change.transform, stage / "transform.tfm")
        if (lesions := change.lesions) is not None:
            write_csv(changes_table("Lesion changes", lesions.gains), stage / "lesion_changes.csv")
            write_csv(changes_table("Lesion losses", lesions.losses), stage / "lesion_losses.csv")
        maps = {
            "edge_movement": change.edge_movement,
            "subtraction": change.subtraction,
            "lesion_changes": change.lesion_change_labels,
            "lesion_losses": change.lesion_loss_labels,
        }
        side_by_side(
            lambda: save_qc(images[own[0]], images[own[1]], change, stage / "qc.png"),
            lambda: in_parallel(
                lambda name: write_image(maps[name], stage / f"{name}.nii.gz"),
                (name for name, image in maps.items() if image is not None),
            ),
        )
        return write_report(
            stage,
            "change",
            inputs=paths,
            settings=settings,
            warnings=change.warnings,
            seconds=seconds,
            results={
                **figures(change),
                "region_change_percent": dict(regions := change.region_change_percent),
                "region_change_percent_per_year": {
                    key: change.per_year(percent) for key, percent in regions.items()
                },
                "region_margin_points": dict(change.region_margin_points),
                "lesion_links": change.lesion_links,
                "baseline_volumes_ml": dict(change.baseline_volumes_ml),
                "followup_volumes_ml": dict(change.followup_volumes_ml),
            },
        )
