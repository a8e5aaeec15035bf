"""The generated patient of the demo and of the panels' first run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import SimpleITK as sitk

from QEntropyCommon.phantom.patient import Phantom, pose

DAYS = 365
LOSS_PERCENT = 1.0
LESIONS, NEW_LESIONS = 10, 2


@dataclass(frozen=True)
class DemoPatient:
    """Two visits of one patient, and the true answers."""

    scans: Mapping[str, sitk.Image]
    """t1, t2, flair, ct and pet at baseline; followup_t1 and followup_flair."""
    fixed_to_moving: Mapping[str, sitk.Transform]
    """For each scan, the true mapping from the baseline T1's points to its own."""
    volumes_ml: Mapping[str, float]
    """At baseline."""
    days: int = DAYS
    loss_percent: float = LOSS_PERCENT
    new_lesion_count: int = NEW_LESIONS


def demo_patient(spacing_mm: float = 1.5) -> DemoPatient:
    """MR voxels are cubes of `spacing_mm`; the CT and PET are coarser, as real ones are."""
    before = Phantom(lesion_count=LESIONS)
    after = replace(before.with_loss(LOSS_PERCENT), lesion_count=LESIONS + NEW_LESIONS)
    plan: dict[str, tuple[Phantom, str, float | tuple[float, ...], sitk.Transform]] = {
        "t1": (before, "T1", spacing_mm, pose()),
        "t2": (before, "T2", spacing_mm, pose((1, 0, -1), (0.5, -1, 0.5))),
        "flair": (before, "FLAIR", spacing_mm, pose((-1, 1, 0), (-1, 0.5, 1))),
        "ct": (
            before,
            "CT",
            (spacing_mm, spacing_mm, 2 * spacing_mm),
            pose((8, -4, 6), (5, -6, 4)),
        ),
        "pet": (before, "PET", (2.5, 2.5, 5), pose((-6, 5, -8), (-4, 5, 6))),
        "followup_t1": (after, "T1", spacing_mm, pose((3, -2, 2), (2, -1, 2), 1.002)),
        "followup_flair": (after, "FLAIR", spacing_mm, pose((2, -2, 3), (1, -1, 3), 1.002)),
    }
    return DemoPatient(
        scans={
            name: head.scan(contrast, spacing, pose=placed, seed=seed)
            for seed, (name, (head, contrast, spacing, placed)) in enumerate(plan.items())
        },
        fixed_to_moving={name: placed.GetInverse() for name, (*_, placed) in plan.items()},
        volumes_ml=before.volumes_ml,
    )
