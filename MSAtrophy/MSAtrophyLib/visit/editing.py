"""Measures a label map that someone has corrected, as in Slicer's Segment Editor."""

from dataclasses import replace

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from MSAtrophyLib.visit.regions.outlines import Regions, edited_regions
from MSAtrophyLib.visit.regions.table import REGION_SEGMENTS
from MSAtrophyLib.visit.result import Measurement
from MSAtrophyLib.visit.summary import shares_of, summarise
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import like, resampled, view, voxels
from QEntropyCommon.imaging.boxes import Box
from QEntropyCommon.imaging.morphology import TOUCHING, widened
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import GM, LESION, WM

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
    the edit changes the figures, and an erased lesion becomes the tissue round it;
    `labels` may then lie on any grid. Otherwise voxels are counted.
    A map with no lesion voxel has a load of zero if `with_lesions` is set or `original` had a
    load, and no load otherwise. `regions` is the original's map of structures, likewise edited.
    """
    labels = like(check_labels(labels).astype(np.uint8), labels)
    if original is not None:
        labels = resampled(labels, original.labels, interpolator=sitk.sitkNearestNeighbor)
    box = Box.around(labels if original is None else labels | original.labels)
    edited = box.take_labels(labels)
    with_lesions |= bool((edited == LESION).any())
    if original is None:
        found = summarise(
            box, edited, shares_of(edited), lesions_from="reader" if with_lesions else None
        )
        return replace(found, warnings=(COUNTED,))
    automatic = box.take_labels(original.labels)
    fill_erased_lesions(edited, automatic, box.spacing_mm)
    kept, fractions = edited == automatic, shares_of(edited)
    healed = (automatic == LESION) & ((edited == GM) | (edited == WM))
    for key, share in fractions.items():
        np.copyto(share, original.fractions.on(box, key), where=kept | healed)
    for key, label in (("gm", GM), ("wm", WM)):
        np.add(
            fractions[key],
            fractions["lesion"],
            out=fractions[key],
            where=healed & (edited == label),
        )
    fractions["lesion"][healed] = 0
    lesions_from = original.lesions_from
    if not np.array_equal(edited == LESION, automatic == LESION) or (
        with_lesions and not lesions_from
    ):
        lesions_from = "reader"
    structures, unchanged = _structures(original, regions, box)
    dark, confidence = (
        None if values is None else original.fractions.box.moved(values, box)
        for values in (original.dark, original.confidence)
    )
    found = summarise(
        box,
        edited,
        fractions,
        lesions_from=lesions_from,
        structures=structures,
        dark=dark,
        confidence=confidence,
        volumes_from=original.volumes_from,
    )
    as_it_was = (kept.all() and unchanged) or EDITED in original.warnings
    added = () if as_it_was else (EDITED,)
    before_ml = original.automatic_lesion_ml if as_it_was else original.volumes_ml.get("lesion")
    return replace(
        found,
        warnings=original.warnings + added,
        segmentation=original.segmentation,
        aligned=original.aligned,
        whole=original.whole,
        quality=original.quality,
        to_flair=original.to_flair,
        unusual=original.unusual,
        automatic_lesion_ml=before_ml,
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
    check_structures(regions)
    if np.array_equal(edited, numbers):
        return automatic, True
    return edited_regions(automatic, edited.astype(np.uint8), box.voxel_ml), False


def fill_erased_lesions(edited: np.ndarray, automatic: np.ndarray, spacing_mm: np.ndarray) -> None:
    """In place: an erased lesion is still brain, and becomes the nearest grey or white matter."""
    erased, _ = ndimage.label((automatic == LESION) & (edited == 0), TOUCHING)
    for number, tight in enumerate(ndimage.find_objects(erased), 1):
        near = widened(tight, 1, erased.shape)
        own, labels = erased[near] == number, edited[near]
        # Where all round it was erased too, the reader meant that it is not in the head.
        if (tissue := (labels == GM) | (labels == WM)).any():
            _, nearest = ndimage.distance_transform_edt(~tissue, spacing_mm, return_indices=True)
            labels[own] = labels[tuple(nearest)][own]
        elif labels.any():
            labels[own] = WM


def check_structures(regions: sitk.Image) -> None:
    if not np.isin(view(regions), [0, *(segment.label for segment in REGION_SEGMENTS)]).all():
        raise InputError("The map of structures holds other values than those `measure` writes.")


def check_labels(labels: sitk.Image) -> np.ndarray:
    """Gives its values, if they are all those of tissues."""
    if labels.GetDimension() != 3 or labels.GetNumberOfComponentsPerPixel() != 1:
        raise InputError("The label map has several layers or is not 3D; give one 3D label map.")
    values = voxels(labels)
    unknown = ~np.isin(values, range(LESION + 1))
    if unknown.any():
        raise InputError(
            f"The label map holds the value {values[unknown][0]:g}; use only 1 peripheral CSF, "
            "2 grey matter, 3 white matter, 4 central CSF and 5 lesion."
        )
    return values
