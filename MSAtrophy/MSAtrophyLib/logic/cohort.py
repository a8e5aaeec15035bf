"""A whole study from files, with its tables as nodes."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import slicer

from MSAtrophyLib.cohort import pipeline
from MSAtrophyLib.cohort.result import Cohort
from MSAtrophyLib.cohort.settings import CohortSettings
from MSAtrophyLib.inventory.pipeline import Inventory, take_inventory
from QEntropyCommon.mrml.jobs import Job, at_once
from QEntropyCommon.mrml.nodes import TABLE, Node, output_node
from QEntropyCommon.mrml.ownership import may_overwrite
from QEntropyCommon.mrml.tables import write_table
from QEntropyCommon.notices import Notice
from QEntropyCommon.tables import Table

# A digest of the file that a table node mirrors.
SOURCE_ATTRIBUTE = "QEntropy.Source"


@dataclass(frozen=True)
class CohortOutputs:
    """`tables` are the nodes of the tables that have rows; `warnings` include failed visits."""

    tables: Mapping[str, Node]
    result: Cohort
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class InventoryOutputs:
    """`result.study` is the file to give to `run_cohort`."""

    tables: Mapping[str, Node]
    result: Inventory
    warnings: tuple[Notice, ...]


def _table_nodes(
    tables: Mapping[str, Table], folder: Path, warnings: tuple[Notice, ...]
) -> dict[str, Node]:
    """A second run fills the first's nodes again, unless someone has changed them."""
    nodes, scene = {}, slicer.mrmlScene
    earlier = {
        node.GetAttribute(SOURCE_ATTRIBUTE): node for node in slicer.util.getNodesByClass(TABLE)
    }
    for key, table in tables.items():
        source = hashlib.sha256(os.fsencode(folder.absolute() / key)).hexdigest()
        old = old if (old := earlier.get(source)) is not None and may_overwrite(old) else None
        if any(table.rows()):
            nodes[key] = output_node(scene, old, TABLE, f"{folder.name}: {key}")
            write_table(table, nodes[key], warnings).SetAttribute(SOURCE_ATTRIBUTE, source)
        elif old is not None:
            scene.RemoveNode(old)
    return nodes


class CohortLogic:
    @at_once
    def take_inventory(
        self, folder: Path | str, output: Path | str, *, participants: Path | str | None = None
    ) -> Job[InventoryOutputs]:
        """As `qentropy inventory`, also adding its two tables to Slicer's scene."""
        return Job(
            slicer.mrmlScene,
            lambda progress: take_inventory(
                folder, output, participants=participants, progress=progress
            ),
            lambda found: InventoryOutputs(
                _table_nodes(found.tables, Path(output), found.warnings), found, found.warnings
            ),
        )

    @at_once
    def check_cohort(self, manifest: Path | str, output: Path | str, **settings: Any) -> Job[Any]:
        """Checks a study without computing; the answer has a `summary` and `warnings`."""
        chosen = CohortSettings(**settings)
        return Job(
            slicer.mrmlScene,
            lambda _: pipeline.check_cohort(Path(manifest), Path(output), chosen),
            lambda checked: checked,
        )

    @at_once
    def run_cohort(
        self, manifest: Path | str, output: Path | str, **settings: Any
    ) -> Job[CohortOutputs]:
        """As `qentropy cohort`, also adding the tables to Slicer's scene.

        `manifest` is a table of visits or a BIDS folder; `settings` are those of `CohortSettings`.
        Finished visits in `output` are not computed again.
        """
        chosen, scene, folder = CohortSettings(**settings), slicer.mrmlScene, Path(output)

        def write(cohort: Cohort) -> CohortOutputs:
            failures = tuple(Notice("cohort_failure", text) for text in cohort.failures)
            warnings = failures + cohort.warnings
            return CohortOutputs(_table_nodes(cohort.tables, folder, warnings), cohort, warnings)

        return Job(
            scene,
            lambda progress: pipeline.run_cohort(Path(manifest), folder, chosen, progress=progress),
            write,
        )
