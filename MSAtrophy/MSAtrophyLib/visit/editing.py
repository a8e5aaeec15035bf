"""Measures a label map that someone has corrected, as in Slicer's Segment Editor."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk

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
    labels: sitk.Image, original: Measurement | None = None, *, with_lesions: bool = False
) -> Measurement:
    """Volumes, indices and lesions of a label map with the values that `measure` writes.

    Given the `original` that was edited, untouched voxels keep their tissue fractions, so only
    the edit changes the figures; `labels` may then lie on any grid. Otherwise voxels are counted.
    A map with no lesion voxel has a load of zero if `with_lesions` is set or `original` had a
    load, and no load otherwise.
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
    found = summarise(box, edited, fractions, with_lesions=with_lesions)
    added = () if kept.all() or EDITED in original.warnings else (EDITED,)
    return replace(
        found,
        warnings=original.warnings + added,
        segmentation=original.segmentation,
        aligned=original.aligned,
        quality=original.quality,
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
