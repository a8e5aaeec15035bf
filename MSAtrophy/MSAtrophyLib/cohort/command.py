"""`qentropy cohort`: a whole study in one command."""

import argparse
from pathlib import Path

from MSAtrophyLib.cohort.pipeline import check_cohort, run_cohort
from MSAtrophyLib.cohort.settings import CohortSettings
from QEntropyCommon.command import Subparsers, new_command, print_lines, settings_from
from QEntropyCommon.progress import Progress


def add_command(subparsers: Subparsers) -> None:
    summary = "Volumes, yearly loss and group statistics for every visit of a study."
    parser = new_command(subparsers, "cohort", summary, CohortSettings, _run)
    parser.add_argument(
        "manifest",
        type=Path,
        metavar="MANIFEST",
        help="A CSV, TSV or Excel table with the columns subject, date and t1, or a BIDS folder.",
    )
    parser.add_argument("--dry-run", action="store_true", help="Check the study, and stop there.")
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="Send the jobs to this Dask scheduler, whose workers share our file system.",
    )


def _run(arguments: argparse.Namespace, progress: Progress) -> int:
    given = arguments.manifest, arguments.output, settings_from(arguments, CohortSettings)
    if arguments.dry_run:
        study = check_cohort(*given)
        print_lines(study.summary, study.warnings)
        print("No problems were found, and nothing was computed.")
        return 0
    cohort = run_cohort(*given, scheduler=arguments.scheduler, progress=progress)
    print_lines(cohort.summary, cohort.warnings)
    for failure in cohort.failures:
        print(f"Failed: {failure}")
    print(f"Results are in {arguments.output}; check them in {cohort.page.name}.")
    return 1 if cohort.failures else 0
