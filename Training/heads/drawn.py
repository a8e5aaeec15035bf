"""Whole-head label maps at 1 mm in FreeSurfer's numbers, from which scans are drawn."""

from pathlib import Path

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.geometry import axial, voxels
from QEntropyCommon.imaging.morphology import closed, dilated, eroded, filled, largest_parts
from QEntropySegmentationLib.anatomy.parts import CEREBELLUM, FREESURFER_NUMBERS, Part
from Training.heads.materials import PART_OF, RIGHT, Material

# Left then right, as in `FREESURFER_NUMBERS`.
MORE_NUMBERS = (
    (Part.LATERAL_VENTRICLE, (5, 44)),
    (Material.PLEXUS, (136, 163)),
    (Material.PLEXUS, (137, 164)),
    (Material.LESION, (25, 57)),
    (Material.LESION, (30, 62)),
    (Part.OUTER_CSF, (72,)),
    (Part.VENTRAL_DIENCEPHALON, (85,)),
    (Material.ARTERY, (502,)),
    (Material.EYE, (506,)),
    (Material.MUSCLE, (507,)),
    (Material.MUCOSA, (508,)),
    (Material.MUCOSA, (509,)),
    (Material.SKIN, (511,)),
    (Material.SPINAL_CORD, (512,)),
    (Material.VEIN, (514,)),
    (Material.BONE, (515,)),
    (Material.SPONGY_BONE, (516,)),
    (Material.MUCOSA, (530,)),
)
# The cavity ends this far below the cerebellum, as in the real heads' labels.
FORAMEN_MM = 5
FAT_MM, ORBIT_MM = 5, 9


def drawn_head(path: Path) -> dict[str, np.ndarray]:
    """Materials, with the layers that the map lacks: dura, marrow, fat, and the brain's surface."""
    table = np.zeros(1000, np.uint8)
    for material, numbers in (*FREESURFER_NUMBERS.items(), *MORE_NUMBERS):
        table[list(numbers)] = material + RIGHT * np.arange(len(numbers))
    materials = table[voxels(axial(sitk.ReadImage(str(path))))]
    cavity = _with_clean_cavity(materials)

    fluid, cortex = materials == Part.OUTER_CSF, PART_OF[materials] == Part.CORTEX
    materials[cortex & dilated(fluid, 1)] += Material.CORTEX_ON_CSF - Part.CORTEX
    materials[fluid & dilated(cortex, 1)] = Material.CSF_ON_CORTEX
    materials[fluid & ~eroded(cavity, 2)] = Material.INNER_RIM
    materials[fluid & ~eroded(cavity, 1)] = Material.OUTER_RIM

    bone = np.isin(materials, (Material.BONE, Material.SPONGY_BONE))
    materials[(materials == Material.BONE) & eroded(bone, 2)] = Material.DIPLOE
    materials[bone & dilated(cavity, 2)] = Material.BONE
    materials[bone & dilated(cavity, 1)] = Material.DURA
    fatty = dilated(materials == Material.SKIN, FAT_MM) & ~dilated(bone, 1)
    fatty |= dilated(materials == Material.EYE, ORBIT_MM)
    materials[fatty & (materials == Material.MUSCLE)] = Material.FAT
    return {"materials": materials}


def _with_clean_cavity(materials: np.ndarray) -> np.ndarray:
    """Makes the cavity one smooth body that ends at the foramen magnum, and returns it."""
    parts = PART_OF[materials]
    lowest = np.flatnonzero(np.isin(parts, CEREBELLUM).sum(axis=(1, 2)) > 20)[0]
    body = dilated(largest_parts(eroded(parts > 0, 2)), 3, parts > 0)
    cavity = ndimage.gaussian_filter(filled(closed(body, 3)).astype(np.float32), 1.2) > 0.5
    cavity |= body & (parts > Part.OUTER_CSF)
    cavity[: max(lowest - FORAMEN_MM, 0)] = False
    materials[~cavity & (parts == Part.OUTER_CSF)] = Material.SPINAL_CSF
    materials[~cavity & (parts > Part.OUTER_CSF)] = Material.SPINAL_CORD
    materials[cavity & (parts == 0)] = Part.OUTER_CSF
    return cavity
