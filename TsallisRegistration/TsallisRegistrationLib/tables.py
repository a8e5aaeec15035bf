"""A registration as tables, for CSV files, table nodes and plots."""

from itertools import accumulate, pairwise

from QEntropyCommon.tables import Column, Table
from TsallisRegistrationLib.result import Registration


def pose_table(result: Registration) -> Table:
    """One row: the six parameters, which carry a fixed point to its moving point in LPS."""
    shifts = [
        Column(f"translation_{axis}_mm", [value], "mm", f"Shift along {axis} (LPS).")
        for axis, value in zip("xyz", result.translation_mm, strict=True)
    ]
    turns = [
        Column(f"angle_{axis}_degrees", [value], "degrees", f"Turn around {axis} (LPS).")
        for axis, value in zip("xyz", result.angles_degrees, strict=True)
    ]
    return Table("Registration", [*shifts, *turns])


def history_table(result: Registration) -> Table:
    """A row per iteration. Values of different levels are not comparable."""
    history = result.history
    gains = ((b.value - a.value) * (a.level_mm == b.level_mm) for a, b in pairwise(history))
    return Table(
        "Registration history",
        [
            Column("iteration", list(range(len(history))), "", "Steps since the start."),
            Column(
                "level_mm", [step.level_mm for step in history], "mm", "The level's voxel size."
            ),
            Column("measure", [step.value for step in history], "", result.settings.measure),
            Column("gain", list(accumulate(gains, initial=0.0)), "", "Summed over the levels."),
        ],
    )
