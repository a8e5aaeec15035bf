"""A command's output folder, in which files appear whole or not at all."""

import contextlib
import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from QEntropyCommon import __version__
from QEntropyCommon.errors import InputError
from QEntropyCommon.notices import Notice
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
            stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        except OSError as error:
            raise InputError(
                f"Cannot write to {folder} ({error.strerror}); choose another output folder."
            ) from error
        try:
            yield stage
            _publish(stage, folder, [path for path in inputs if path and path.exists()])
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except BaseException:
        for path in created:
            with contextlib.suppress(OSError):
                path.rmdir()
        raise


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _publish(stage: Path, folder: Path, inputs: list[Path]) -> None:
    files = [path.relative_to(stage) for path in stage.rglob("*") if path.is_file()]
    for target in (folder / name for name in files):
        if target.is_dir():
            raise InputError(f"{target} is a folder; move it or choose another output folder.")
        if target.exists() and any(target.samefile(path) for path in inputs):
            raise InputError(f"{target} is an input and would be lost; choose another folder.")
    # The report leaves first and arrives last, so that it stands only beside a whole result.
    if Path(REPORT_NAME) in files:
        (folder / REPORT_NAME).unlink(missing_ok=True)
    for name in sorted(files, key=lambda path: path.name == REPORT_NAME):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(folder / name)


def write_report(
    folder: Path,
    command: str,
    *,
    inputs: Mapping[str, Path | None],
    settings: Settings,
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
        "parameters": asdict(settings),
        "warnings": [asdict(notice) for notice in warnings],
        "seconds": seconds,
        **results,
    }
    text = json.dumps(report, indent=2, allow_nan=False, default=lambda array: array.tolist())
    (folder / REPORT_NAME).write_text(text + "\n", encoding="utf-8")
    return json.loads(text)
