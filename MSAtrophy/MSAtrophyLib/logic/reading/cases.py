"""A study's visit, or pair of visits, from its files into the scene."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.lesions.following.result import LESION_CHANGES, LESION_LOSSES
from MSAtrophyLib.lesions.following.tracks import FLIP
from MSAtrophyLib.logic.edits import REGIONS_ROLE
from MSAtrophyLib.logic.visit import write_visit_segments
from MSAtrophyLib.review.automatic import AUTOMATIC_NAME, read_automatic
from MSAtrophyLib.review.correction import read_correction
from MSAtrophyLib.review.study import Case, ReviewedStudy
from MSAtrophyLib.visit.editing import fill_erased_lesions
from MSAtrophyLib.visit.regions.table import REGION_SEGMENTS
from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import (
    index_to_world,
    like,
    matrix_of,
    place,
    spacing_kji,
    view,
    voxels,
)
from QEntropyCommon.mrml.nodes import SEGMENTATION, VOLUME, Node, companion_of, output_node
from QEntropyCommon.mrml.segments import write_segments
from QEntropyCommon.mrml.volumes import WORLD, write_volume
from QEntropyCommon.notices import Notice, worst_first
from QEntropyCommon.reading import read_labels, read_scan
from QEntropyCommon.system.parallel import in_parallel, side_by_side
from QEntropyCommon.tissues import MEASURE_TISSUES


@dataclass(frozen=True)
class Shown:
    """The scans lie aligned, in the order in which they are to stand side by side."""

    volumes: tuple[Node, ...]
    segmentations: tuple[Node, ...]
    warnings: tuple[Notice, ...]


def load_visit(study: ReviewedStudy, case: Case, scene: Any) -> Shown:
    """The FLAIR and the T1, and the outlines as they stand after any correction."""
    notices, record = study.take_up(case), study.record(case)
    roles = [role for role in ("flair", "t1") if role in record["files"]]
    automatic, scans = side_by_side(
        lambda: read_automatic(study.folder / case.folder / AUTOMATIC_NAME),
        lambda: in_parallel(lambda role: _scan(record, role), roles),
    )
    path = study.ledger.file_of(study.review(case))
    edits = path and read_correction(path).edits_of(automatic)
    if roles[0] == "flair":
        scans[0] = _moved(scans[0], matrix_of(automatic.to_flair))
    volumes = [
        _volume(scan, f"{case.title}: {role.upper()}", scene)
        for role, scan in zip(roles, scans, strict=True)
    ]
    segmentation = write_visit_segments(automatic, None, WORLD, volumes[-1])
    if edits:
        labels = voxels(edits[0])
        fill_erased_lesions(labels, view(automatic.labels), spacing_kji(automatic.labels))
        write_segments(like(labels, edits[0]), MEASURE_TISSUES, segmentation, WORLD, volumes[-1])
        if edits[1] is not None:
            regions = companion_of(segmentation, REGIONS_ROLE)
            write_segments(edits[1], REGION_SEGMENTS, regions, WORLD, volumes[-1])
    return Shown(
        tuple(volumes), (segmentation,), tuple(worst_first((*notices, *automatic.warnings)))
    )


def load_pair(study: ReviewedStudy, case: Case, scene: Any) -> Shown:
    """The two FLAIRs and their difference, and the changes' outlines."""
    assert case.baseline is not None
    assert case.followup is not None
    folder, report = study.folder / case.folder, study.record(case)["report"]
    to_followup = FLIP @ np.array(report["lesion_links"]["ras_to_followup"]) @ FLIP

    def flair(pair: tuple[Case, np.ndarray]) -> sitk.Image:
        to_flair = read_automatic(study.folder / pair[0].folder / AUTOMATIC_NAME).to_flair
        return _moved(_scan(study.record(pair[0]), "flair"), matrix_of(to_flair) @ pair[1])

    scans = in_parallel(flair, ((case.baseline, np.eye(4)), (case.followup, to_followup)))
    scans.append(read_scan(folder / "subtraction.nii.gz").image)
    names = (f"{case.title}: {name}" for name in ("baseline", "follow-up", "difference"))
    shown = Shown(
        tuple(map(_volume, scans, names, [scene] * 3)),
        (),
        tuple(map(Notice.of, report["warnings"])),
    )
    for name, kinds in (("changes", LESION_CHANGES), ("losses", LESION_LOSSES)):
        node = output_node(scene, None, SEGMENTATION, f"{case.title}: lesion {name}")
        labels = read_labels(folder / f"lesion_{name}.nii.gz").image
        write_segments(labels, kinds, node, WORLD, shown.volumes[-1])
        shown = replace(shown, segmentations=(*shown.segmentations, node))
    return shown


def _scan(record: dict[str, Any], role: str) -> sitk.Image:
    if not (path := Path(record["files"][role])).exists():
        raise InputError(
            f"This visit's {role.upper()} has been moved; run the cohort again with its new place, "
            "which computes nothing anew."
        )
    return read_scan(path, record["options"].get(f"{role}_series")).image


def _moved(scan: sitk.Image, to_scan: np.ndarray) -> sitk.Image:
    return place(scan, np.linalg.solve(to_scan, index_to_world(scan)))


def _volume(scan: sitk.Image, name: str, scene: Any) -> Node:
    return write_volume(scan, output_node(scene, None, VOLUME, name))
