"""A FLAIR that is unlike those the network learnt from."""

from collections.abc import Iterator

import numpy as np

from MSAtrophyLib.lesions.evidence import VOXEL_MM, Evidence
from QEntropyCommon.imaging.grids import regrid
from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.anatomy.parts import PURE_SHARE, Part

# As shares of white matter's signal, a little beyond what the training examples span.
BRIGHTEST_FLUID, CORTEX_LEVELS = 0.75, (0.92, 1.75)
# Slit-like ventricles are mostly plexus and wall, and show their fluid only in their darkest part.
FLUID_PERCENTILE = 15
# Where suppression failed in part, this much of the pure fluid outshines the cortex.
LARGEST_BRIGHT_SHARE = 0.15
FEWEST_VOXELS = 50


def unfamiliar(evidence: Evidence) -> Iterator[Notice]:
    if cause := _strangeness(evidence):
        yield Notice(
            "not_flair",
            f"The scan given as the FLAIR does not look like one: {cause}. Its lesions are not to "
            "be trusted; check that it is the FLAIR, and that its fluid is dark.",
        )


def _strangeness(evidence: Evidence) -> str:
    flair = regrid(evidence.flair, evidence.grid, evidence.grid.isotropic(2 * VOXEL_MM))
    ventricles, outer, cortex = (
        flair[(evidence.share(part) > PURE_SHARE) & (flair != 0)]
        for part in (Part.LATERAL_VENTRICLE, Part.OUTER_CSF, Part.CORTEX)
    )
    if len(cortex) < FEWEST_VOXELS:
        return "no cortex was recognised in it"
    fluid, grey = np.concatenate([ventricles, outer]), float(np.percentile(cortex, 75))
    if len(ventricles) >= FEWEST_VOXELS and (
        (level := np.percentile(ventricles, FLUID_PERCENTILE)) > BRIGHTEST_FLUID
    ):
        return f"the ventricles have {level:.1f} times the signal of white matter, as on a T2"
    if not CORTEX_LEVELS[0] < grey < CORTEX_LEVELS[1]:
        kind = "T1" if grey < 1 else "double inversion recovery"
        return f"the cortex has {grey:.1f} times the signal of white matter, as on a {kind}"
    if len(fluid) >= FEWEST_VOXELS and (share := (fluid > grey).mean()) > LARGEST_BRIGHT_SHARE:
        return f"{share:.0%} of the CSF outshines the cortex, as when its suppression fails"
    return ""
