"""Registration with nodes in and nodes out."""

from dataclasses import dataclass
from typing import Any

import SimpleITK as sitk

from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.jobs import Job, at_once
from QEntropyCommon.mrml.labels import read_mask
from QEntropyCommon.mrml.nodes import (
    LINEAR_TRANSFORM,
    TABLE,
    VOLUME,
    Node,
    check_outputs,
    companion,
    output_node,
)
from QEntropyCommon.mrml.patient import patient_job
from QEntropyCommon.mrml.plots import Curve, write_chart
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.mrml.volumes import read_volume, write_volume
from QEntropyCommon.notices import Notice
from QEntropyCommon.progress import Progress
from TsallisRegistrationLib import pipeline, tables
from TsallisRegistrationLib.logic.placement import check_fixed_stays, placement_of
from TsallisRegistrationLib.result import Registration
from TsallisRegistrationLib.settings import RegistrationSettings


@dataclass(frozen=True)
class RegistrationOutputs:
    """`result` is the science's answer, in world LPS; `resampled` is None unless asked for."""

    transform: Node
    resampled: Node
    table: Node
    plot: Node
    result: Registration
    warnings: tuple[Notice, ...]


class RegistrationLogic:
    """Works in the scene of the nodes it is given, and makes the outputs it is not given.

    outputs = RegistrationLogic().register(t1, ct, measure="NMIT", q=0.9, resampled=True)
    outputs.transform, outputs.resampled, outputs.warnings
    """

    @at_once
    def register(
        self,
        fixed: Node,
        moving: Node,
        *,
        fixed_mask: Node = None,
        moving_mask: Node = None,
        initial: Node = None,
        transform: Node = None,
        resampled: Node | bool = False,
        apply_transform: bool = True,
        **settings: Any,
    ) -> Job[RegistrationOutputs]:
        """Aligns `moving` with `fixed` rigidly. `settings` are those of `RegistrationSettings`.

        The output `transform` is to replace the moving volume's linear parent transforms, and
        `initial` is a guess at it. `apply_transform` puts the volume and its mask under it.
        For `resampled`, give a node to fill or True for a new one.
        """
        chosen = RegistrationSettings(**settings)
        target, source = read_volume(fixed), read_volume(moving)
        if fixed is moving:
            raise InputError("The fixed and moving volumes are one node; give two scans.")
        notices = [*target.warnings, *source.warnings]
        masks = (
            read_mask(fixed_mask, target.image, notices),
            read_mask(moving_mask, source.image, notices),
        )
        placement = placement_of(moving, None if moving_mask is fixed_mask else moving_mask)
        start = placement.start_from(initial)
        check_outputs(
            [(transform, LINEAR_TRANSFORM), (resampled, VOLUME)],
            (fixed, moving, fixed_mask, moving_mask, initial),
        )
        check_fixed_stays(fixed, (transform, *(placement.carriers if apply_transform else ())))
        scene, name = fixed.GetScene(), f"{moving.GetName()} to {fixed.GetName()}"

        def compute(progress: Progress) -> tuple[Registration, sitk.Image | None]:
            result = pipeline.register(
                target.image,
                source.image,
                chosen,
                initial=start,
                fixed_mask=masks[0],
                moving_mask=masks[1],
                progress=progress.part(0, 0.9),
            )
            if not resampled:
                return result, None
            progress.step(0.9, "Resampling")
            return result, pipeline.registered_volume(
                target.image, source.image, result.transform, chosen.interpolation
            )

        def write(answer: tuple[Registration, sitk.Image | None]) -> RegistrationOutputs:
            (result, image), volume = answer, None
            warnings = (*notices, *result.warnings)
            node = output_node(scene, transform, LINEAR_TRANSFORM, name)
            table, plot = _table_and_plot(result, node, name, warnings)
            if image is not None:
                volume = output_node(scene, resampled, VOLUME, f"{name} resampled")
                write_volume(image, volume, target.frame)
            placement.write(result.transform, node)
            if apply_transform:
                placement.apply(node)
            return RegistrationOutputs(node, volume, table, plot, result, warnings)

        return Job(scene, compute, write, needs=[fixed, moving])

    @at_once
    def load_generated_patient(self) -> Job[dict[str, Node]]:
        """Adds a generated head to Slicer's scene: "t1", and "ct" and "pet" in other poses."""
        return patient_job("t1", "ct", "pet")


def _table_and_plot(
    result: Registration, owner: Node, name: str, warnings: tuple[Notice, ...]
) -> tuple[Node, Node]:
    table = companion(owner, "pose", TABLE, f"{name} parameters")
    history = companion(owner, "history", TABLE, f"{name} iterations")
    write_table(tables.pose_table(result), table, warnings)
    write_table(tables.history_table(result), history, warnings)
    measure = result.settings.measure
    curve = Curve(measure, history, "iteration", "gain", markers=True)
    plot = write_chart(
        owner,
        "plot",
        [curve],
        title=f"{name}: the measure",
        x_title="Iteration, from the coarsest level to the finest",
        y_title=f"Gain in {measure}",
    )
    return table, plot
