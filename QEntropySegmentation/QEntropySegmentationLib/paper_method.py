"""The method of Diniz et al. (2010): diffusion, snakes, a diffused bias field, two thresholds."""

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from QEntropyCommon.errors import InputError
from QEntropyCommon.parallel import in_parallel
from QEntropyCommon.progress import Progress
from QEntropySegmentationLib.classified import Classified
from QEntropySegmentationLib.extraction import Part, extract
from QEntropySegmentationLib.levels import sampled, tissue_levels
from QEntropySegmentationLib.settings import SegmentationSettings
from QEntropySegmentationLib.snake import snake_mask
from QEntropySegmentationLib.thresholds import histogram_of, tissue_thresholds
from QEntropySegmentationLib.volume import Grid, regrid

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


def classify(part: Part, settings: SegmentationSettings, progress: Progress) -> Classified:
    progress.step(0, "Anisotropic diffusion")
    grid, values, mask = part.grid, part.values, part.mask
    if settings.denoise:
        values = perona_malik(values, grid.spacing_mm)
    if part.survey is not None:
        progress.step(0.4, "Fitting a snake to each slice")
        # The paper does not give the image force; ours draws the contour to the inner table.
        cavity, _ = extract(values, grid, part.survey, progress)
        mask = snake_mask(np.where(cavity, np.float32(1), np.float32(-1)), grid.spacing_mm)
        if not mask.any():
            raise InputError("No slice shows a brain; give a T1-weighted scan of a whole head.")

    progress.step(0.8, "Correcting the bias field")
    gain = np.ones_like(values)
    if settings.correct_bias:
        gain = diffused_bias(values, mask & (values >= np.percentile(values[mask], 25)), grid)
    values = values / gain

    progress.step(0.9, "Finding the thresholds")
    histogram = histogram_of(values[mask])
    first, second = tissue_thresholds(histogram, settings.q_csf, settings.q_second)
    cuts = (first.intensity, second.intensity)
    classes = (values >= cuts[0]).view(np.uint8) + (values >= cuts[1])
    fractions = np.stack([classes == tissue for tissue in range(3)]).astype(np.float32)
    levels = tissue_levels(sampled(values, mask, grid.spacing_mm))
    return Classified(part, mask, gain, values, fractions, levels, histogram, (first, second), cuts)
