"""What the subcommands share: their flags, their summary, and their stopwatch."""

import argparse
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from QEntropyCommon.notices import Notice, worst_first
from QEntropyCommon.progress import Progress
from QEntropyCommon.settings import Settings, rules

AnySettings = TypeVar("AnySettings", bound=Settings)
Answer = TypeVar("Answer")
Subparsers: TypeAlias = "argparse._SubParsersAction[Any]"
# Does the work, prints a summary, and returns the exit status.
Runner = Callable[[argparse.Namespace, Progress], int]


def new_command(
    subparsers: Subparsers,
    name: str,
    summary: str,
    settings_class: type[Settings] | None,
    run: Runner,
) -> argparse.ArgumentParser:
    """A subcommand with `-o DIR` (as `.output`) and a flag for each setting."""
    parser = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(run=run)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="Folder for the results."
    )
    group = parser.add_argument_group("settings")
    for setting, rule in rules(settings_class).items() if settings_class else ():
        options: dict[str, Any] = (
            {"action": argparse.BooleanOptionalAction}
            if isinstance(rule.default, bool)
            else {"type": type(rule.default), "choices": rule.choices or None}
        )
        default = "none" if rule.default == "" else rule.default
        text = f"{rule.help} Default: {default}.".replace("%", "%%")
        group.add_argument(
            f"--{setting.replace('_', '-')}", default=rule.default, help=text, **options
        )
    return parser


def add_series_flag(parser: argparse.ArgumentParser, flag: str, scan: str) -> None:
    """The flag that picks one series when `scan` is a DICOM folder that holds several."""
    parser.add_argument(
        flag, metavar="N", help=f"Which series to read when {scan} is a DICOM folder of several."
    )


def settings_from(arguments: argparse.Namespace, settings_class: type[AnySettings]) -> AnySettings:
    return settings_class(**{name: getattr(arguments, name) for name in rules(settings_class)})


def timed(compute: Callable[[], Answer]) -> tuple[Answer, float]:
    """The answer, and the seconds that it took."""
    start = time.perf_counter()
    return compute(), time.perf_counter() - start


def print_lines(lines: Mapping[str, str], warnings: Iterable[Notice]) -> None:
    width = max(map(len, lines), default=0)
    for name, value in lines.items():
        print(f"{name:<{width}}  {value}")
    for notice in worst_first(warnings):
        print(f"Warning: {notice.headed}")


def print_summary(lines: Mapping[str, str], report: Mapping[str, Any], folder: Path) -> None:
    """Prints the headline figures, then the report's warnings, then where the files are."""
    print_lines(lines, map(Notice.of, report["warnings"]))
    print(f"Results are in {folder}; check them in qc.png.")
