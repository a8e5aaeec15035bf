"""Rigid registration of two scans, from images to a transform."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.geometry import centre, resampled
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import SILENT, Progress
from QEntropyCommon.scans import checked_scan
from QEntropyCommon.system.parallel import in_parallel
from TsallisRegistrationLib.default import method as default_method
from TsallisRegistrationLib.images.inputs import check_extent, checked_mask, rigid_matrix
from TsallisRegistrationLib.images.intensities import intensity_limits, without_raised_padding
from TsallisRegistrationLib.images.scan import Scan
from TsallisRegistrationLib.images.volume import Volume
from TsallisRegistrationLib.judgement import doubts, judged
from TsallisRegistrationLib.paper import method as paper_method
from TsallisRegistrationLib.result import Registration
from TsallisRegistrationLib.settings import TSALLIS_MEASURES, RegistrationSettings
from TsallisRegistrationLib.transforms.rigid import euler_transform

# The paper's registrations often failed outside this range.
SAFE_Q = (0.8, 1.1)
# Nobody lies further round than this in a head coil; a mirrored head fits best upside down.
LARGEST_TURN_DEGREES = 60.0
INTERPOLATORS = {
    "linear": sitk.sitkLinear,
    "nearest": sitk.sitkNearestNeighbor,
    "bspline": sitk.sitkBSpline,
    "sinc": sitk.sitkLanczosWindowedSinc,
}


class Prepared(NamedTuple):
    image: sitk.Image
    """It keeps the memory of the other two alive."""
    volume: Volume
    scan: Scan


def prepared(image: sitk.Image, mask: sitk.Image | None, role: str) -> Prepared:
    """For `register_prepared`, where one scan serves in several registrations."""
    image = checked_scan(image, f"The {role} scan")
    check_extent(image, f"The {role} scan")
    volume = without_raised_padding(Volume.viewing(image))
    scan = Scan(volume, checked_mask(mask, f"The {role} mask"))
    if mask is not None and not scan.usable_voxels:
        raise InputError(f"The {role} mask misses the head in the {role} scan; give its own mask.")
    return Prepared(image, volume, scan)


def _q_notices(settings: RegistrationSettings) -> tuple[Notice, ...]:
    low, high = SAFE_Q
    if settings.measure not in TSALLIS_MEASURES or low <= settings.q <= high:
        return ()
    message = (
        f"Registration often fails with q outside {low} to {high}, and q is {settings.q:g}; "
        "check the result, or use q = 1."
    )
    return (Notice("unsafe_q", message),)


def _turn_notices(pose: np.ndarray, start: np.ndarray | None) -> tuple[Notice, ...]:
    turn = pose[:3, :3] if start is None else pose[:3, :3] @ start[:3, :3].T
    degrees = np.degrees(np.arccos(np.clip((np.trace(turn) - 1) / 2, -1, 1)))
    if degrees <= LARGEST_TURN_DEGREES:
        return ()
    message = (
        f"The moving scan was turned by {degrees:.0f} degrees, so a header probably mislabels the "
        "axes; check that left and right are not exchanged, which no turn can correct."
    )
    return (Notice("large_rotation", message),)


def register(
    fixed: sitk.Image,
    moving: sitk.Image,
    settings: RegistrationSettings = RegistrationSettings(),
    *,
    initial: sitk.Transform | None = None,
    fixed_mask: sitk.Image | None = None,
    moving_mask: sitk.Image | None = None,
    progress: Progress = SILENT,
) -> Registration:
    """Finds the rigid transform from fixed points to moving points (LPS, mm).

    `initial` is a rigid guess in the same direction, and is included in the result. Only points
    where the masks are non-zero are compared; a mask may lie on any grid.
    """
    progress.step(0, "Preparing the scans")
    start = None if initial is None else rigid_matrix(initial, "The initial transform")
    pair = in_parallel(
        lambda given: prepared(*given),
        [(fixed, fixed_mask, "fixed"), (moving, moving_mask, "moving")],
    )
    return register_prepared(pair, settings, start, progress)


def register_prepared(
    pair: Sequence[Prepared],
    settings: RegistrationSettings = RegistrationSettings(),
    start: np.ndarray | None = None,
    progress: Progress = SILENT,
) -> Registration:
    (fixed, fixed_volume, fixed_scan), (_, moving_volume, moving_scan) = pair
    aligning = progress.part(0.1, 1)
    if settings.method == "paper":
        volumes, masks = (fixed_volume, moving_volume), (fixed_scan.mask, moving_scan.mask)
        found = paper_method.align(volumes, masks, start, settings, aligning)
        quality = judged(fixed_scan, moving_scan, found.pose)
    else:
        found, quality = default_method.align(fixed_scan, moving_scan, start, settings, aligning)
    if not found.history:
        raise InputError(
            "The scans have too little in common to be compared; "
            "check that both show a head, and that any masks are large enough."
        )
    transform = euler_transform(found.pose, centre(fixed))
    warnings = _q_notices(settings) + doubts(quality) + _turn_notices(found.pose, start)
    return Registration(transform, found.history, quality, settings, warnings)


def registered_volume(
    fixed: sitk.Image, moving: sitk.Image, transform: sitk.Transform, interpolation: str = "linear"
) -> sitk.Image:
    """The moving scan on the fixed grid as float32, with air where it does not reach."""
    moving = checked_scan(moving, "The moving scan")
    air = min(intensity_limits(sitk.GetArrayViewFromImage(moving))[0], 0.0)
    return resampled(
        moving, fixed, transform, interpolator=INTERPOLATORS[interpolation], outside=air
    )
