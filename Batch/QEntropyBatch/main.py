"""Parses the command line, runs one subcommand, and turns its outcome into an exit status."""

import argparse
import gc
import importlib
import io
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from QEntropyCommon import BLAS_LIMITS, __version__
from QEntropyCommon.errors import OUT_OF_MEMORY, Cancelled, InputError, is_out_of_memory
from QEntropyCommon.progress import Progress
from QEntropyCommon.system.allocator import reuse_freed_memory

COMMAND_MODULES = {
    "segment": "QEntropySegmentationLib.command",
    "register": "TsallisRegistrationLib.command",
    "measure": "MSAtrophyLib.visit.command",
    "change": "MSAtrophyLib.change.command",
    "inventory": "MSAtrophyLib.inventory.command",
    "cohort": "MSAtrophyLib.cohort.command",
    "demo": "QEntropyBatch.demo",
}
FAILED, UNUSABLE_INPUT = 1, 2
OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'.")


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="qentropy",
        description="Tissue volumes, lesion load and brain atrophy from MRI. For research only.",
    )
    parser.add_argument("--version", action="version", version=f"qentropy {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    # Importing only the command that is asked for keeps start-up short.
    for name in words[:1] if words and words[0] in COMMAND_MODULES else COMMAND_MODULES:
        importlib.import_module(COMMAND_MODULES[name]).add_command(subparsers)
    return parser


def _show_progress(fraction: float, text: str) -> None:
    print(f"{fraction:4.0%} {text}", file=sys.stderr, flush=True)


def console() -> int:
    """`main` in a process of our own."""
    # Idle BLAS threads spin on the cores that our own threads need.
    for name in BLAS_LIMITS:
        os.environ.setdefault(name, "1")
    reuse_freed_memory()
    # Importing makes many objects and no garbage, and an ending process need not look for any.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs `qentropy` with `arguments` (by default the process's own); returns the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console with a narrow code page must not fail a finished run over "±" or a file name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        given = _parser(words).parse_args(words)
        return int(given.run(given, Progress(_show_progress)))
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except InputError as error:
        print(f"qentropy: {error}", file=sys.stderr)
        return UNUSABLE_INPUT
    except (Cancelled, KeyboardInterrupt):
        print("qentropy: stopped before it finished.", file=sys.stderr)
    except Exception as error:
        if is_out_of_memory(error):
            print(f"qentropy: {OUT_OF_MEMORY}", file=sys.stderr)
        else:
            traceback.print_exc()
    return FAILED
