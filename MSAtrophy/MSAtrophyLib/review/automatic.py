"""The automatic result, kept beside its files so that an edit changes the figures by itself."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.regions.outlines import Regions
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.summary import WHOLE_VOXEL, summarise
from QEntropyCommon.geometry import matrix_of, place, transform_of
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.notices import Notice
from QEntropyCommon.system.archives import read_archive, write_archive
from QEntropySegmentationLib.result import Quality

AUTOMATIC_NAME, FORMAT_VERSION = "automatic.npz", 1


def write_automatic(result: Measurement, path: Path) -> None:
    box, structures = result.fractions.box, result.structures
    labels, shares = box.take_labels(result.labels), result.fractions.arrays
    # The paper's method leaves fractions beside its labels too.
    held = np.logical_or.reduce([share > 0 for share in shares.values()])
    arrays = {
        "labels": labels,
        "held": np.packbits(held),
        **{key: (share[held] * WHOLE_VOXEL).astype(np.uint16) for key, share in shares.items()},
        "structures": structures.numbers if structures else None,
        "dark": None if result.dark is None else np.packbits(result.dark),
        "confidence": result.confidence,
    }
    figures = {
        "size": box.size,
        "to_world": box.to_world.tolist(),
        "bounds": [(side.start, side.stop) for side in box.slices],
        "to_flair": matrix_of(result.to_flair).tolist(),
        "tissues": list(shares),
        "regions": list(structures.ml_by_number.items()) if structures else None,
        "warnings": [notice.entry for notice in result.warnings],
        "quality": result.quality and asdict(result.quality),
        "volumes_from": result.volumes_from,
        "lesions_from": result.lesions_from,
    }
    write_archive(path, FORMAT_VERSION, arrays, figures)


def read_automatic(path: Path) -> Measurement:
    """With the very figures that it had, but none of its scans."""
    arrays, figures = read_archive(path, FORMAT_VERSION)
    grid = place(sitk.Image(figures["size"], sitk.sitkUInt8), np.array(figures["to_world"]))
    box, labels = (
        Box.of(grid).cropped(tuple(slice(*pair) for pair in figures["bounds"])),
        arrays["labels"],
    )

    def unpacked(name: str) -> np.ndarray:
        return np.unpackbits(arrays[name], count=labels.size).reshape(labels.shape).view(bool)

    held, shares = unpacked("held"), {}
    for key in figures["tissues"]:
        shares[key] = np.zeros(labels.shape, np.float32)
        shares[key][held] = arrays[key] / np.float32(WHOLE_VOXEL)
    regions = figures["regions"]
    found = summarise(
        box,
        labels,
        shares,
        lesions_from=figures["lesions_from"],
        structures=None if regions is None else Regions(arrays["structures"], dict(regions)),
        dark=unpacked("dark") if "dark" in arrays else None,
        confidence=arrays.get("confidence"),
        volumes_from=figures["volumes_from"],
    )
    return replace(
        found,
        warnings=tuple(map(Notice.of, figures["warnings"])),
        quality=Quality(**figures["quality"]) if figures["quality"] else None,
        to_flair=transform_of(np.array(figures["to_flair"])),
    )
