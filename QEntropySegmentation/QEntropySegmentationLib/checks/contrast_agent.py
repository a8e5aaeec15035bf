"""A scan taken after gadolinium."""

from collections.abc import Iterator

from QEntropyCommon.notices import Notice
from QEntropySegmentationLib.anatomy.enhancement import is_enhanced
from QEntropySegmentationLib.classified import Classified


def contrast_agent(found: Classified) -> Iterator[Notice]:
    head = found.head
    if is_enhanced(found.values, found.levels[2], head.noise, head.anatomy, head.box):
        yield Notice(
            "contrast_agent",
            "The scan seems to follow a contrast agent, whose smaller vessels and membranes pass "
            "for brain; use the T1 from before it, and never compare one kind with the other.",
        )
