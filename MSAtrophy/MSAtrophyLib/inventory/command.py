"""`qentropy inventory`: a DICOM export in, the table of a study out."""

import argparse
from pathlib import Path

from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.inventory.pipeline import take_inventory
from QEntropyCommon.command import Subparsers, new_command, print_lines
from QEntropyCommon.progress import Progress
from QEntropyCommon.settings import rules


def add_command(subparsers: Subparsers) -> None:
    summary = "Find each person's T1, T2 and FLAIR in a tree of DICOM files, for cohort."
    parser = new_command(subparsers, "inventory", summary, None, _run)
    parser.add_argument(
        "folder", type=Path, metavar="FOLDER", help="Any tree of DICOM, or an archive."
    )
    parser.add_argument(
        "--participants",
        type=Path,
        metavar="FILE",
        help="A table with a row for each subject, whose group and other columns join the study's.",
    )
    parser.add_argument("--encoding", default="auto", help=rules(CohortSettings)["encoding"].help)


def _run(arguments: argparse.Namespace, progress: Progress) -> int:
    found = take_inventory(
        arguments.folder,
        arguments.output,
        participants=arguments.participants,
        encoding=arguments.encoding,
        progress=progress,
    )
    print_lines(found.summary, found.warnings)
    print(f"Check series.csv in {arguments.output}; then give study.csv to 'qentropy cohort'.")
    return 0
