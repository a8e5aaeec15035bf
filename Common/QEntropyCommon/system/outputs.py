"""A command's output folder, in which files appear whole or not at all."""

import contextlib
import json
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from QEntropyCommon import __version__
from QEntropyCommon.errors import InputError
from QEntropyCommon.notices import Notice, worst_first
from QEntropyCommon.settings import Settings

REPORT_FORMAT_VERSION = 1
REPORT_NAME = "report.json"


@contextlib.contextmanager
def staged_folder(folder: Path, inputs: Iterable[Path | None] = ()) -> Iterator[Path]:
    """Yields a scratch folder whose files move into `folder` if the block succeeds.

    Enter it before computing, so that an unwritable folder is refused at once. After a
    failure nothing new is left, and the files in `inputs` are never replaced.
    """
    created = [path for path in (folder, *folder.parents) if not _exists(path)]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stage = _new_folder_in(folder)
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder} ({error.strerror}); choose another output folder."
            ) from error
        try:
            yield stage
            publish(stage, folder, [path for path in inputs if path and path.exists()])
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except BaseException:
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir()
        raise


def _new_folder_in(folder: Path) -> Path:
    """Not mkdtemp's, whose owner-only permissions its files would keep on Windows."""
    (new := folder / f".unfinished-{uuid.uuid4().hex[:12]}").mkdir()
    return new


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def publish(
    stage: Path,
    folder: Path,
    inputs: Sequence[Path] = (),
    *,
    outdated: Iterable[str] = (),
    last: str = REPORT_NAME,
) -> None:
    """Moves all of `stage` into `folder`, and removes the `outdated` files; or else does nothing.

    The file called `last` leaves first and arrives last, so it stands only beside a whole result.
    """
    files = [path.relative_to(stage) for path in stage.rglob("*") if path.is_file()]
    for target in (folder / name for name in files):
        if target.is_dir():
            raise InputError(f"{target} is a folder; move it or choose another output folder.")
        if target.exists() and any(target.samefile(path) for path in inputs):
            raise InputError(f"{target} is an input and would be lost; choose another folder.")
    old = [name for name in {*files, *map(Path, outdated)} if (folder / name).is_file()]
    # Windows will not move a file that is open, so all the old ones go before a new one comes.
    aside, done = _new_folder_in(folder), []
    moves = [(folder, aside, name) for name in sorted(old, key=lambda n: (n.name != last, n))]
    moves += [(stage, folder, name) for name in sorted(files, key=lambda n: (n.name == last, n))]
    try:
        for source, destination, name in moves:
            (destination / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).replace(destination / name)
            done.append((source / name, destination / name))
    except BaseException as error:
        for origin, moved in reversed(done):
            moved.replace(origin)
        shutil.rmtree(aside, ignore_errors=True)
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"{folder / name} cannot be replaced ({error.strerror}), so the folder is as it was; "
            "close the program that has it open, such as a spreadsheet, and run again."
        ) from error
    shutil.rmtree(aside, ignore_errors=True)


def write_report(
    folder: Path,
    command: str,
    *,
    inputs: Mapping[str, Path | None],
    settings: Settings | None,
    warnings: Iterable[Notice],
    seconds: float,
    results: Mapping[str, Any],
) -> dict[str, Any]:
    """Writes report.json and returns what it holds. An absent number is None, never NaN."""
    report = {
        "format_version": REPORT_FORMAT_VERSION,
        "program_version": __version__,
        "command": command,
        "inputs": {name: str(path) for name, path in inputs.items() if path is not None},
        "parameters": asdict(settings) if settings else {},
        "warnings": [notice.entry for notice in worst_first(warnings)],
        "seconds": seconds,
        **results,
    }
    text = json.dumps(report, indent=2, allow_nan=False, default=lambda array: array.tolist())
    (folder / REPORT_NAME).write_text(text + "\n", encoding="utf-8")
    return json.loads(text)
