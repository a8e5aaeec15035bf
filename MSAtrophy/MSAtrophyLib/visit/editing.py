"""Measures a label map that someone has corrected, as in Slicer's Segment Editor."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.visit.regions.outlines import Regions, edited_regions
from MSAtrophyLib.visit.regions.table import REGION_SEGMENTS
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.summary import shares_of, summarise
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, resampled, voxels
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import LESION

COUNTED = Notice(
    "voxel_counts",
    "These volumes are counts of labelled voxels, whereas automatic ones are sums of tissue "
    "fractions; compare them only with volumes recomputed in the same way.",
)
EDITED = Notice("edited_labels", "The segments were edited, so these are not automatic results.")


def measure_labels(
    labels: sitk.Image,
    original: Measurement | None = None,
    *,
    with_lesions: bool = False,
    regions: sitk.Image | None = None,
) -> Measurement:
    """Volumes, indices and lesions of a label map with the values that `measure` writes.

    Given the `original` that was edited, untouched voxels keep their tissue fractions, so only
    the edit changes the figures; `labels` may then lie on any grid. Otherwise voxels are counted.
    A map with no lesion voxel has a load of zero if `with_lesions` is set or `original` had a
    load, and no load otherwise. `regions` is the original's map of structures, likewise edited.
    """
    labels = _checked(labels)
    if original is not None:
        labels = resampled(labels, original.labels, interpolator=sitk.sitkNearestNeighbor)
    box = Box.around(labels if original is None else labels | original.labels)
    edited = box.take_labels(labels)
    fractions = shares_of(edited)
    with_lesions |= bool((edited == LESION).any())
    if original is None:
        found = summarise(box, edited, fractions, with_lesions=with_lesions)
        return replace(found, warnings=(COUNTED,))
    kept = edited == box.take_labels(original.labels)
    for key, share in fractions.items():
        np.copyto(share, original.fractions.on(box, key), where=kept)
    with_lesions |= original.lesions is not None
    structures, unchanged = _structures(original, regions, box)
    dark, confidence = (
        None if values is None else original.fractions.box.moved(values, box)
        for values in (original.dark, original.confidence)
    )
    found = summarise(
        box,
        edited,
        fractions,
        with_lesions=with_lesions,
        structures=structures,
        dark=dark,
        confidence=confidence,
        volumes_from=original.volumes_from,
    )
    added = () if (kept.all() and unchanged) or EDITED in original.warnings else (EDITED,)
    return replace(
        found,
        warnings=original.warnings + added,
        segmentation=original.segmentation,
        aligned=original.aligned,
        quality=original.quality,
        to_flair=original.to_flair,
        unusual=original.unusual,
    )


def _structures(
    original: Measurement, regions: sitk.Image | None, box: Box
) -> tuple[Regions | None, bool]:
    """The structures on `box`, and whether they are still the original's."""
    if original.structures is None:
        return None, True
    numbers = original.fractions.box.moved(original.structures.numbers, box)
    automatic = replace(original.structures, numbers=numbers)
    if regions is None:
        return automatic, True
    edited = box.take_labels(
        resampled(regions, original.labels, interpolator=sitk.sitkNearestNeighbor)
    )
    if not np.isin(edited, [0, *(segment.label for segment in REGION_SEGMENTS)]).all():
        raise InputError("The map of structures holds other values than those `measure` writes.")
    return edited_regions(automatic, edited.astype(np.uint8), box.voxel_ml), np.array_equal(
        edited, numbers
    )


def _checked(labels: sitk.Image) -> sitk.Image:
    if labels.GetDimension() != 3 or labels.GetNumberOfComponentsPerPixel() != 1:
        raise InputError("The label map has several layers or is not 3D; give one 3D label map.")
    values = voxels(labels)
    unknown = ~np.isin(values, range(LESION + 1))
    if unknown.any():
        raise InputError(
            f"The label map holds the value {values[unknown][0]:g}; use only 1 peripheral CSF, "
            "2 grey matter, 3 white matter, 4 central CSF and 5 lesion."
        )
    return like(values.astype(np.uint8), labels)
