"""What the loop needs to know of a network in order to train it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from Training.heads.library import Head, Library
from Training.model import Shape


class Example(NamedTuple):
    """A patch, and the truth at some of its voxels. Channels come last."""

    scan: np.ndarray
    context: np.ndarray
    voxels: np.ndarray
    truth: np.ndarray


@dataclass(frozen=True)
class Task:
    weights: Path
    shape: Shape
    mixture: Mapping[str, float]
    """How often each kind of head is drawn."""
    batches: tuple[tuple[int, int], ...]
    """(heads, side), in turn."""
    voxels_per_batch: int
    example: Callable[[Head, Library, int, int, np.random.Generator], list[Example]]
    """One or more scans of a head, with a side and a count of voxels."""
    loss: Callable[[torch.Tensor, torch.Tensor], torch.Tensor]
    figures: Callable[[np.ndarray, np.ndarray], str]
    """Both take the logits and the truth."""
    needed_layer: str = "materials"
    """A patient without it is not used."""

    def heads(self, library: Library) -> dict[str, list[Head]]:
        return {
            kind: [
                one
                for one in heads
                if "lesion" not in one.layers or self.needed_layer in one.layers
            ]
            for kind, heads in library.heads.items()
            if kind in self.mixture
        }

    def batch(self, library: Library, seed: int, number: int) -> Example:
        """The same arguments give the same batch; each field has a first axis more."""
        rng, heads = np.random.default_rng((seed, number)), self.heads(library)
        count, side = self.batches[number % len(self.batches)]
        odds, examples = np.array([self.mixture[kind] for kind in heads]), []
        for kind in rng.choice(list(heads), count, p=odds / odds.sum()):
            head = heads[kind][rng.integers(len(heads[kind]))]
            examples += self.example(head, library, side, self.voxels_per_batch // count, rng)
        return Example(*map(np.stack, zip(*examples, strict=True)))
