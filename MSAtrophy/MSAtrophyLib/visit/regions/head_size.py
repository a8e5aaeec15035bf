"""Volumes scaled to one head size, by the skull, which atrophy does not change."""

from collections.abc import Mapping

STANDARD_INTRACRANIAL_ML = 1500.0
NORMALISED_NAMES = {
    "brain": "Brain",
    "gm": "Grey matter",
    "wm": "White matter",
    "cortex": "Cortex",
    "deep_gm": "Deep grey matter",
    "thalamus": "Thalamus",
}


def normalised_ml(
    volumes_ml: Mapping[str, float], regions_ml: Mapping[str, float]
) -> dict[str, float]:
    """Those of `NORMALISED_NAMES` that were measured."""
    if "intracranial" not in volumes_ml:
        return {}
    scale, measured = (
        STANDARD_INTRACRANIAL_ML / volumes_ml["intracranial"],
        {**volumes_ml, **regions_ml},
    )
    return {key: scale * measured[key] for key in NORMALISED_NAMES if key in measured}
