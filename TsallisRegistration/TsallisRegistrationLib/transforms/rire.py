"""RIRE's eight-corner tables: where a transform takes the corner voxels of the "From" volume.

Positions are millimetres along a volume's own rows, columns and slices from the centre of its
first voxel, whatever its header says. "From" is the moving scan and "To" the fixed one.
"""

import codecs
import re
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from QEntropyCommon import __version__
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import apply_matrix, corners, index_to_world, matrix_of, transform_of

CORNERS = 8
# Tables have four decimals, and at least one when retyped; a larger misfit is a wrong number.
MISFIT_MM = 0.1
# Headers round the voxel size, so a volume's extent is known to about this share.
EXTENT_TOLERANCE = 0.005
RULE = "-" * 73


def _to_world(image: sitk.Image) -> np.ndarray:
    """From RIRE's coordinates in this volume to LPS."""
    return index_to_world(image) / [*image.GetSpacing(), 1]


def _own_corners(image: sitk.Image) -> np.ndarray:
    return apply_matrix(np.linalg.inv(_to_world(image)), corners(image))


def write_table(
    transform: sitk.Transform, fixed: sitk.Image, moving: sitk.Image, path: Path
) -> None:
    """Writes a transform from fixed to moving points as the table from moving to fixed."""
    to_fixed = np.linalg.inv(matrix_of(transform) @ _to_world(fixed))
    rows = np.hstack([_own_corners(moving), apply_matrix(to_fixed, corners(moving))]).round(4) + 0
    lines = [
        *(RULE, "Transformation Parameters", "", "Investigator(s):", "", "Site:", ""),
        *(f"Method: QEntropy {__version__}", "Date:", "Patient number:", "From: moving"),
        *("To: fixed", ""),
        "Point" + "".join(f"{name:>12}" for name in ("x", "y", "z", "new_x", "new_y", "new_z")),
        "",
        *(f"{n:5}" + "".join(f" {mm:11.4f}" for mm in row) for n, row in enumerate(rows, 1)),
        *("", "(All distances are in millimeters.)", RULE, ""),
    ]
    path.write_text("\n".join(lines), encoding="ascii")


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig").replace("\0", "")
    except UnicodeDecodeError:
        # Only digits matter, and every code page agrees on those.
        return content.decode("latin-1").replace("\0", "")


def _numbers(line: str) -> list[float] | None:
    """The seven numbers of a row, with commas as decimal marks or else as separators."""
    line = re.sub("[−–]", "-", line).replace('"', " ")
    for spelled in (line.replace(",", "."), line.replace(",", " ")):
        try:
            numbers = [float(word) for word in spelled.replace(";", " ").split()]
        except ValueError:
            continue
        if len(numbers) == 7 and np.isfinite(numbers).all():
            return numbers
    return None


def read_corners(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The table's positions (8 × 3), and the 4 × 4 matrix that gives their new positions."""
    rows = [row for line in _decoded(path.read_bytes()).splitlines() if (row := _numbers(line))]
    if sorted(row[0] for row in rows) != list(range(1, CORNERS + 1)):
        raise InputError(
            f"{path} has {len(rows)} readable rows where a RIRE table has points 1 to 8, each "
            "with x, y, z, new_x, new_y and new_z; give such a table or an ITK transform file."
        )
    table = np.array(sorted(rows))
    old, new = table[:, 1:4], table[:, 4:]
    fit, _, rank, _ = np.linalg.lstsq(np.c_[old, np.ones(CORNERS)], new)
    matrix = np.vstack([fit.T, [0, 0, 0, 1]])
    misfit_mm = np.linalg.norm(apply_matrix(matrix, old) - new, axis=1)
    if rank < 4 or misfit_mm.max() > MISFIT_MM or np.linalg.matrix_rank(matrix) < 4:
        raise InputError(
            f"The corners in {path} do not fit one linear transform; "
            f"check its numbers, first those of point {misfit_mm.argmax() + 1}."
        )
    return old, matrix


def read_table(path: Path, fixed: sitk.Image, moving: sitk.Image) -> sitk.AffineTransform:
    """The transform from fixed to moving points.

    A table whose corners are the fixed scan's, and not the moving one's, is read the other way.
    """
    old, matrix = read_corners(path)
    for source, to_moving in ((moving, np.linalg.inv(matrix)), (fixed, matrix)):
        extent_mm = np.ptp(_own_corners(source), axis=0)
        if np.allclose(np.ptp(old, axis=0), extent_mm, rtol=EXTENT_TOLERANCE):
            return transform_of(_to_world(moving) @ to_moving @ np.linalg.inv(_to_world(fixed)))
    size = " × ".join(f"{mm:.1f}" for mm in np.ptp(old, axis=0))
    raise InputError(
        f"{path} is for a volume of {size} mm, which is neither scan; give these scans' table."
    )
