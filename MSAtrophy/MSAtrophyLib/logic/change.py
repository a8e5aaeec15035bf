"""Changes between visits as nodes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import SimpleITK as sitk

from MSAtrophyLib.change import tables
from MSAtrophyLib.change.result import Change
from MSAtrophyLib.lesions.following.result import LESION_CHANGES, LESION_LOSSES
from MSAtrophyLib.lesions.following.tables import changes_table
from QEntropyCommon.mrml.nodes import SEGMENTATION, TABLE, VOLUME, Node, companion, output_node
from QEntropyCommon.mrml.plots import Curve, write_chart
from QEntropyCommon.mrml.segments import write_segments
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.mrml.volumes import Frame, write_volume
from QEntropyCommon.notices import Notice
from QEntropyCommon.tissues import MEASURE_TISSUES

# Colours on each side of "no movement", which is transparent.
COLOUR_STEPS = 32
RECEDED, ADVANCED = (0.1, 0.55, 1.0), (1.0, 0.45, 0.1)
# The colours saturate at this percentile of the movement, so that outliers do not dim the rest.
FULL_COLOUR_PERCENTILE = 95
# The lines beside the brain's change, by their columns.
GUIDES = {
    "cumulative_ci95_high": ("95 % range, upper end", (0.6, 0.6, 0.6)),
    "cumulative_ci95_low": ("95 % range, lower end", (0.6, 0.6, 0.6)),
    "fitted_percent": ("Slope", (0.0, 0.45, 0.7)),
    "ageing_line_percent": ("Between ageing and MS", (0.9, 0.6, 0.0)),
}


@dataclass(frozen=True)
class ChangeOutputs:
    """`result` has every figure. The lesions' nodes need two FLAIRs, and the edge's two T1s."""

    table: Node
    edge_movement: Node
    lesion_changes: Node
    lesion_table: Node
    result: Change
    warnings: tuple[Notice, ...]
    lesion_losses: Node = None
    loss_table: Node = None
    subtraction: Node = None


@dataclass(frozen=True)
class TimelineOutputs:
    """A segmentation for each visit in order of date, and a change for each interval."""

    table: Node
    change_plot: Node
    volumes_plot: Node
    segmentations: tuple[Node, ...]
    changes: tuple[ChangeOutputs, ...]
    warnings: tuple[Notice, ...]
    summary: Mapping[str, str]
    """The headline figures, as label and text."""
    lesion_table: Node = None
    """Each lesion at each visit, if all have a FLAIR."""


def _colour_by_direction(node: Node, movement: sitk.Image) -> None:
    colours = companion(node, "colours", "vtkMRMLColorTableNode", "Edge movement colours")
    colours.SetTypeToUser()
    colours.SetNumberOfColors(2 * COLOUR_STEPS + 1)
    for index, share in enumerate(np.linspace(-1, 1, 2 * COLOUR_STEPS + 1)):
        colours.SetColor(index, str(index), *(RECEDED if share < 0 else ADVANCED), abs(share))
    sizes = np.abs(sitk.GetArrayViewFromImage(movement))
    limit_mm = np.percentile(sizes[sizes > 0], FULL_COLOUR_PERCENTILE) if sizes.any() else 1
    display = node.GetDisplayNode()
    display.SetAndObserveColorNodeID(colours.GetID())
    display.SetAutoWindowLevel(False)
    display.SetWindowLevelMinMax(-float(limit_mm), float(limit_mm))


def write_change(change: Change, baseline: Node, frame: Frame, name: str) -> ChangeOutputs:
    """New nodes, on the grid and under the transform of the `baseline` scan."""

    def new(kind: str, title: str) -> Node:
        return output_node(baseline.GetScene(), None, kind, f"{name}: {title}")

    table = write_table(tables.change_table(change), new(TABLE, "change"), change.warnings)
    outputs = ChangeOutputs(table, None, None, None, change, change.warnings)
    if change.edge_movement is not None:
        movement = write_volume(change.edge_movement, new(VOLUME, "edge movement in mm"), frame)
        _colour_by_direction(movement, change.edge_movement)
        outputs = replace(outputs, edge_movement=movement)
    if (lesions := change.lesions) is None:
        return outputs
    gains, losses = new(SEGMENTATION, "lesion changes"), new(SEGMENTATION, "lesion losses")
    gain_table, loss_table = (
        write_table(changes_table(title, found), new(TABLE, title), change.warnings)
        for title, found in (
            ("each lesion change", lesions.gains),
            ("each lesion loss", lesions.losses),
        )
    )
    return replace(
        outputs,
        lesion_changes=write_segments(lesions.gain_labels, LESION_CHANGES, gains, frame, baseline),
        lesion_losses=write_segments(lesions.loss_labels, LESION_LOSSES, losses, frame, baseline),
        lesion_table=gain_table,
        loss_table=loss_table,
        subtraction=write_volume(lesions.subtraction, new(VOLUME, "FLAIR difference"), frame),
    )


def _has_numbers(table: Node, column: str) -> bool:
    return (found := table.GetTable().GetColumnByName(column)) is not None and found.IsNumeric()


def timeline_plots(table: Node) -> tuple[Node, Node]:
    """The brain's loss since the first visit, and each tissue's volume, over the years."""
    years = "Years since the first visit"
    losses = [Curve("Brain", table, "years", "cumulative_pbvc_percent", markers=True)]
    losses += [
        Curve(name, table, "years", column, colour, dashed=True)
        for column, (name, colour) in GUIDES.items()
        if _has_numbers(table, column)
    ]
    columns = {tissue: f"{tissue.key}_ml" for tissue in MEASURE_TISSUES}
    volumes = [
        Curve(tissue.name, table, "years", column, tissue.colour, markers=True)
        for tissue, column in columns.items()
        if _has_numbers(table, column)
    ]
    volumes.append(Curve("Brain", table, "years", "brain_ml", markers=True))
    return (
        write_chart(
            table, "change_plot", losses, title="Brain volume change", x_title=years, y_title="%"
        ),
        write_chart(
            table, "volumes_plot", volumes, title="Volumes over time", x_title=years, y_title="mL"
        ),
    )
