"""A logic's work in three parts, so that a panel can do the long one in the background.

A logic method reads its nodes and returns a `Job`. `@at_once` makes that method do the whole
job when it is called; a panel asks for the `Job` itself with `job_of`.
"""

import functools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, ParamSpec, TypeVar

from QEntropyCommon.errors import InputError
from QEntropyCommon.mrml.nodes import Node, named, writing
from QEntropyCommon.progress import SILENT, Progress

Outputs = TypeVar("Outputs")
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Job(Generic[Outputs]):
    """`compute` touches no node, so any thread may run it; `write` puts its answer in `scene`."""

    scene: Any
    compute: Callable[[Progress], Any]
    write: Callable[[Any], Outputs]
    # The inputs that `write` refers to.
    needs: Sequence[Node] = ()

    def finish(self, answer: Any, spared: Sequence[Node] = ()) -> Outputs:
        """Writes the answer and logs its warnings. If writing fails, the new nodes go again.

        Output nodes that are `spared` stay as they are, and new ones are filled in their place.
        """
        for node in self.needs:
            if node.GetScene() is None:
                raise InputError(
                    f"{named(node)} was deleted during the run; load it and run again."
                )
        before = list(self.scene.GetNodes())
        try:
            with writing(spared):
                outputs = self.write(answer)
        except Exception:
            for node in [node for node in self.scene.GetNodes() if node not in before]:
                if node.GetScene() is not None:
                    self.scene.RemoveNode(node)
            raise
        for notice in getattr(outputs, "warnings", ()):
            logging.warning("%s", notice)
        return outputs


def at_once(prepare: Callable[Arguments, Job[Outputs]]) -> Callable[Arguments, Outputs]:
    @functools.wraps(prepare)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outputs:
        job = prepare(*arguments, **options)
        return job.finish(job.compute(SILENT))

    return run


def job_of(method: Any, /, *arguments: Any, **options: Any) -> Job[Any]:
    """The job of a logic's `@at_once` method, with its nodes read and nothing yet computed."""
    return method.__wrapped__(method.__self__, *arguments, **options)
