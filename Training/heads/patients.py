"""Real patients' FLAIRs with experts' lesions. Their parts are model-labelled, from their T1s."""

from pathlib import Path

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.lesions.evidence import VOXEL_MM, context_on, flattened
from MSAtrophyLib.visit.pipeline import measure
from QEntropyCommon.geometry import resampled, voxels
from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.progress import SILENT
from QEntropyCommon.reading import read_labels, read_scan
from QEntropySegmentationLib.anatomy.axes import find_anatomy
from QEntropySegmentationLib.anatomy.outline import Anatomy
from QEntropySegmentationLib.anatomy.parts import CENTRAL_VENTRICLES, Part
from QEntropySegmentationLib.prepared import prepare
from Training.heads.materials import RIGHT


def patient_head(folder: Path) -> dict[str, np.ndarray]:
    """On the FLAIR's own axes, so that its slices are not mixed."""
    flair, drawn = read_scan(folder / "FLAIR.nii.gz").image, read_labels(folder / "lesions.nii.gz")
    outlines = resampled(drawn.image > 0, flair, interpolator=sitk.sitkNearestNeighbor)
    scan = prepare(flair)
    box, grid = scan.box, scan.box.grid.isotropic(VOXEL_MM)
    lesion = regrid(box.take(outlines), box.grid, grid)
    anatomy = find_anatomy(scan.values, box.grid, SILENT, "FLAIR")
    layers = {"flair_context": context_on(anatomy, grid.isotropic(2 * VOXEL_MM))}
    central = np.zeros(grid.shape, np.float32)
    if (folder / "T1.nii.gz").exists():
        t1 = resampled(read_scan(folder / "T1.nii.gz").image, flair)
        result = measure(t1, flair=flair, lesion_mask=outlines)
        assert result.segmentation is not None
        own = result.segmentation
        layers["t1"] = voxels(resampled(own.corrected, box.placed(grid=grid)))
        layers["t1"] /= own.tissue_means["wm"]
        layers["t1_context"] = context_on(own.anatomy, grid.isotropic(2 * VOXEL_MM))
        anatomy = own.closer_anatomy(result.fractions.arrays["lesion"])
        central = regrid(result.fractions.arrays["central_csf"], own.box.grid, grid)
    return {
        **layers,
        "materials": _materials(anatomy, grid, central > 0.5, lesion > 0.5),
        "flair": flattened(regrid(scan.values, box.grid, grid), grid, anatomy),
        "lesion": lesion,
        "slice_mm": np.array(box.spacing_mm[0]),
    }


def _materials(anatomy: Anatomy, grid: Grid, central: np.ndarray, lesion: np.ndarray) -> np.ndarray:
    shares = np.array([anatomy.share([part], grid) for part in Part])
    parts = shares.argmax(axis=0).astype(np.uint8)
    lateral, third = CENTRAL_VENTRICLES
    parts[central] = np.where(shares[third] > shares[lateral], third, lateral)[central]
    parts[lesion & (parts <= Part.CORTEX)] = Part.WHITE_MATTER
    parts[(parts > 0) & (regrid(anatomy.rightness, anatomy.grid, grid) > 0)] += RIGHT
    return parts
