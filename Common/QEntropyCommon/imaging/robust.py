"""Statistics that a few outliers cannot move."""

import numpy as np

# The standard deviation of a normal variable over its median absolute deviation.
NORMAL_SD_PER_MAD = 1.4826
# The median of so many is good to a two-hundredth of their spread.
ENOUGH_VALUES = 60_000


def spread_about_zero(values: np.ndarray) -> float:
    """The standard deviation that the median absolute value implies; 0 for no values."""
    return NORMAL_SD_PER_MAD * float(np.median(np.abs(values))) if values.size else 0.0


def level_and_spread(values: np.ndarray) -> tuple[float, float]:
    """The median, and the standard deviation that the median absolute deviation implies."""
    values = values[:: len(values) // ENOUGH_VALUES or 1]
    level = float(np.median(values))
    return level, spread_about_zero(values - level)
