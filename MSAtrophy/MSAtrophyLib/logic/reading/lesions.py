"""A segmentation's lesions and candidates as a list, each of which can be rejected or accepted."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from MSAtrophyLib.lesions.listing import Lesion, listed, site_of
from MSAtrophyLib.logic.edits import edit_of
from MSAtrophyLib.logic.reading.items import Item, ItemList
from MSAtrophyLib.visit.editing import fill_erased_lesions
from QEntropyCommon.errors import InputError
from QEntropyCommon.imaging.morphology import TOUCHING, bounding_box
from QEntropyCommon.labels import segment_labels
from QEntropyCommon.mrml.labels import segments_on_grid
from QEntropyCommon.mrml.nodes import Node, named
from QEntropyCommon.mrml.segments import paint_segment, segments_of
from QEntropyCommon.tissues import LESION, MEASURE_TISSUES


class LesionList(ItemList):
    """Edits the segmentation itself, so Recompute and Over time follow it.

    lesions = logic.lesion_list(visit.segmentation)
    lesions.reject(3), lesions.load_ml, lesions.undo()
    """

    def __init__(self, segmentation: Node, changed: Callable[[], None] = lambda: None) -> None:
        original = edit_of(segmentation).original
        if original is None or original.lesions_from is None:
            raise InputError(
                f"{named(segmentation)} has no measured lesions behind it; measure a FLAIR, or "
                "give a lesion mask."
            )
        self.segmentation, self._original, self._changed = segmentation, original, changed
        self._box = original.fractions.box
        self._automatic = self._box.take_labels(original.labels)
        super().__init__()
        self.refresh()

    @property
    def lesion_segment(self) -> str | None:
        return self._keys().get(LESION)

    def refresh(self) -> None:
        """Reads the segment again, after it was painted. Lesions come first, then candidates."""
        original, box, key = self._original, self._box, self.lesion_segment
        parts = [(1, one) for one in segments_of(self.segmentation) if one.key == key]
        mask = segments_on_grid(self.segmentation, parts, box.placed()) > 0
        share = np.where(
            mask == (self._automatic == LESION), original.fractions.arrays["lesion"], mask
        )
        left = (
            np.zeros_like(mask)
            if original.confidence is None
            else (original.confidence < 0) & ~mask
        )
        numbers = None if original.structures is None else original.structures.numbers
        lesions = listed(mask, share, box, numbers, None, original.confidence)
        candidates = listed(left, left, box, numbers, None, original.confidence)
        self._masks = {True: mask, False: left}
        self._lesions = [*lesions, *sorted(candidates, key=lambda one: -(one.confidence or 0))]
        self.items = [_item(one, n < len(lesions)) for n, one in enumerate(self._lesions)]

    def reject(self, index: int) -> None:
        """The lesion becomes the tissue round it."""
        if self.items[index].counts:
            own = self._voxels(index)
            labels = np.where(own & (self._automatic == LESION), np.uint8(0), self._automatic)
            near = bounding_box(own, 2)
            fill_erased_lesions(labels[near], self._automatic[near], self._box.spacing_mm)
            self._edit(own, labels, np.uint8(LESION))

    def accept(self, index: int) -> None:
        if not self.items[index].counts:
            self._edit(self._voxels(index), np.uint8(LESION), self._automatic)

    def undo(self) -> None:
        if self._undo:
            self._paint(self._undo.pop())

    def _voxels(self, index: int) -> np.ndarray:
        mask = self._masks[self.items[index].counts]
        parts = np.zeros(mask.shape, np.int32)
        near = bounding_box(mask)
        parts[near], _ = ndimage.label(mask[near], TOUCHING)
        return np.asarray(parts == parts[site_of(self._lesions[index], self._box)])

    def _edit(
        self, own: np.ndarray, labels: np.ndarray | np.uint8, before: np.ndarray | np.uint8
    ) -> None:
        sites = np.nonzero(own)
        old, new = (np.broadcast_to(values, own.shape)[sites] for values in (before, labels))
        self._paint(np.array([*sites, new]))
        self._undo.append(np.array([*sites, old]))

    def _paint(self, voxels: np.ndarray) -> None:
        """`voxels` is [k j i label, voxel]."""
        keys = self._keys()
        for label in np.unique(voxels[3][voxels[3] > 0]).tolist():
            if label not in keys:
                raise InputError(f"{named(self.segmentation)} has lost a segment; undo that first.")
            where = np.zeros(self._box.grid.shape, bool)
            where[tuple(voxels[:3, voxels[3] == label])] = True
            paint_segment(self.segmentation, keys[label], self._box.put(where))
        self.refresh()
        self._changed()

    def _keys(self) -> dict[int | None, str]:
        segments = segments_of(self.segmentation)
        labels = segment_labels(segments, MEASURE_TISSUES)
        return {label: one.key for label, one in zip(labels, segments, strict=True)}


def _item(lesion: Lesion, counts: bool) -> Item:
    kind, point = "lesion" if counts else "candidate", lesion.point_ras_mm or lesion.centre_ras_mm
    return Item(kind, counts, lesion.volume_ml, point, lesion.place, lesion.confidence)
