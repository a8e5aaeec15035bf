"""Arrays with their figures in one .npz file, which has a version and needs no pickle."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from QEntropyCommon.errors import InputError

# Higher levels take several times as long, and save little on tissue fractions.
COMPRESSION_LEVEL = 1


def write_archive(
    path: Path, version: int, arrays: Mapping[str, np.ndarray | None], figures: Mapping[str, Any]
) -> None:
    """The same content gives the same bytes. Arrays that are None are left out."""
    text = np.array(json.dumps({"format_version": version, **figures}))
    with zipfile.ZipFile(
        path, "w", zipfile.ZIP_DEFLATED, compresslevel=COMPRESSION_LEVEL
    ) as archive:
        for name, values in {**arrays, "figures": text}.items():
            if values is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, values, allow_pickle=False)


def read_archive(path: Path, newest_version: int) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    try:
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
        figures = json.loads(str(arrays.pop("figures")))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is missing or damaged; put it back from a copy.") from error
    if figures["format_version"] > newest_version:
        raise InputError(f"{path} is from a later QEntropy; update QEntropy.")
    return arrays, figures
