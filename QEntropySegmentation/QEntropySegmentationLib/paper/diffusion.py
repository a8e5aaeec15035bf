"""The paper's two uses of diffusion: against noise, and to estimate the bias field."""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.imaging.grids import Grid, regrid
from QEntropyCommon.system.parallel import in_parallel

# The paper gives no values for its filters. These are ITK's usual ones, with a stable time step.
ITERATIONS, CONDUCTANCE, TIME_STEP = 5, 1.0, 0.125
# Diffusion over this length erases gyri and ventricles, and keeps the coil's shading.
BIAS_LENGTH_MM = 30
BIAS_GRID_MM = 4


def perona_malik(values: np.ndarray, spacing_mm: np.ndarray) -> np.ndarray:
    """Anisotropic diffusion within each slice of the finest plane."""
    across = int(np.argmax(np.round(spacing_mm, 2)))

    def diffused(plane: np.ndarray) -> np.ndarray:
        if plane.min() == plane.max():
            return plane
        diffusion = sitk.GradientAnisotropicDiffusionImageFilter()
        diffusion.SetNumberOfIterations(ITERATIONS)
        diffusion.SetConductanceParameter(CONDUCTANCE)
        diffusion.SetTimeStep(TIME_STEP)
        diffusion.SetNumberOfWorkUnits(1)
        return sitk.GetArrayFromImage(diffusion.Execute(sitk.GetImageFromArray(plane)))

    return np.stack(in_parallel(diffused, np.moveaxis(values, across, 0)), across)


def diffused_bias(values: np.ndarray, tissue: np.ndarray, grid: Grid) -> np.ndarray:
    """The gain left by isotropic diffusion of the intensities of `tissue`, with a mean of 1.

    Diffusion for a time t is a Gaussian of variance 2t; dividing by the diffused mask keeps
    the dark surroundings from flowing in.
    """
    coarse = grid.isotropic(BIAS_GRID_MM)
    signal, weight = (
        ndimage.gaussian_filter(
            regrid(part, grid, coarse), BIAS_LENGTH_MM / BIAS_GRID_MM, mode="constant"
        )
        for part in (values * tissue, tissue)
    )
    mean, tiny = values[tissue].mean(dtype=np.float64), 1e-6
    if mean <= 0:
        return np.ones_like(values)
    return regrid((signal / mean + tiny) / (weight + tiny), coarse, grid)
