"""Volumes that no human head has."""

from collections.abc import Iterator, Mapping

from QEntropyCommon.notices import Notice

# Wide enough for children, for the very old, and for scans scaled to a template.
PLAUSIBLE = {
    "intracranial volume": (800, 2400, "mL"),
    "BPF": (55, 96, "%"),
    "grey matter's share of the brain": (33, 72, "%"),
}


def implausible(volumes_ml: Mapping[str, float]) -> Iterator[Notice]:
    """One notice that lists the figures outside the range of human heads, if there are any."""
    brain, cranium = volumes_ml["brain"], volumes_ml["intracranial"]
    figures = (cranium, 100 * brain / cranium, 100 * volumes_ml["gm"] / max(brain, 1e-9))
    odd = [
        f"{name} is {value:.0f} {unit} (usually {low} to {high})"
        for (name, (low, high, unit)), value in zip(PLAUSIBLE.items(), figures, strict=True)
        if not low <= value <= high
    ]
    if odd:
        yield Notice(
            "implausible_volumes",
            f"The volumes are implausible: {'; '.join(odd)}; check the outlines and voxel size.",
        )
