"""The networks in PyTorch, layer for layer as `network.unet` runs them in numpy.

They have no normalisation layers, so the shipped weights are all there is to resume from.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from QEntropyCommon.network import unet

VOXEL_CHANNELS = 48
# Residual branches start small, so that the stack starts close to the identity.
BRANCH_GAIN = 0.4
# The largest difference in a logit that rounding explains.
AGREEMENT = 2e-3
# From PyTorch's order of a weight's axes to the stored one.
AXES = {nn.Conv3d: (2, 3, 4, 1, 0), nn.ConvTranspose3d: (2, 3, 4, 0, 1), nn.Linear: (1, 0)}


@dataclass(frozen=True, kw_only=True)
class Shape:
    """Counts of channels, and of the residual convolutions at each level, from the finest."""

    inputs: int
    outputs: int
    widths: tuple[int, ...]
    down: tuple[int, ...]
    up: tuple[int, ...]
    context: int = 0
    planar: bool = False

    @property
    def context_level(self) -> int:
        return int(self.planar)

    def kernel(self, width: int) -> tuple[int, int, int]:
        return 1 if self.planar else width, width, width


class Model(nn.ModuleDict):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape, widths = shape, shape.widths
        two, three = shape.kernel(2), shape.kernel(3)
        if shape.planar:
            self["halve0"] = nn.Conv3d(shape.inputs, widths[0], three, padding="same")
        else:
            self["halve0"] = nn.Conv3d(shape.inputs, widths[0], 4, 2, 1)
        if shape.context:
            self["context"] = nn.Linear(shape.context, widths[shape.context_level])
        for level in range(1, len(widths)):
            self[f"halve{level}"] = nn.Conv3d(widths[level - 1], widths[level], two, two)
            self[f"double{level - 1}"] = nn.ConvTranspose3d(
                widths[level], widths[level - 1], two, two
            )
        for stage, counts in (("down", shape.down), ("up", shape.up)):
            for level, count in enumerate(counts):
                for block in range(count):
                    layer = nn.Conv3d(widths[level], widths[level], three, padding="same")
                    self[f"{stage}{level}_{block}"] = layer
        if not shape.planar:
            seen = widths[0] + shape.inputs * len(unet.NEIGHBOURS)
            self["voxel0"] = nn.Linear(seen, VOXEL_CHANNELS)
            self["voxel1"] = nn.Linear(VOXEL_CHANNELS, VOXEL_CHANNELS)
        self["output"] = nn.Linear(widths[0] if shape.planar else VOXEL_CHANNELS, shape.outputs)
        for name, layer in self.items():
            nn.init.kaiming_normal_(layer.weight)
            if name.startswith(("down", "up", "output")):
                layer.weight.data *= BRANCH_GAIN
        self.to(memory_format=torch.channels_last_3d)

    def forward(
        self, scans: torch.Tensor, context: torch.Tensor, voxels: torch.Tensor
    ) -> torch.Tensor:
        """The logits [scan, voxel, output] of cubic `scans` at `voxels` [scan, voxel, kji].

        A planar network answers at every voxel.
        """

        def refined(values: torch.Tensor, stage: str, count: int) -> torch.Tensor:
            for block in range(count):
                values = values + self[f"{stage}_{block}"](values.relu())
            return values

        values, skipped = scans.movedim(-1, 1), []
        for level, count in enumerate(self.shape.down):
            values = self[f"halve{level}"](values.relu() if level else values)
            if self.shape.context and level == self.shape.context_level:
                values = values + self["context"](context).movedim(-1, 1)
            values = values.contiguous(memory_format=torch.channels_last_3d)
            values = refined(values, f"down{level}", count)
            skipped.append(values)
        for level, count in reversed(list(enumerate(self.shape.up))):
            values = self[f"double{level}"](values.relu()) + skipped[level]
            values = refined(values, f"up{level}", count)

        if self.shape.planar:
            return self["output"](values.relu().movedim(1, -1)).flatten(1, 3).float()
        values = torch.cat([_features_at(values, voxels), _neighbours(scans, voxels)], -1)
        return self["output"](self["voxel1"](self["voxel0"](values).relu()).relu()).float()

    def exported(self) -> dict[str, np.ndarray]:
        weights = {}
        for name, layer in self.items():
            weights[name] = layer.weight.detach().permute(AXES[type(layer)]).numpy().copy()
            weights[f"{name}_bias"] = layer.bias.detach().numpy().copy()
        return weights

    def take(self, weights: unet.Weights) -> None:
        for name, layer in self.items():
            stored = weights[name].transpose(np.argsort(AXES[type(layer)]))
            layer.weight.data.copy_(torch.tensor(stored))
            layer.bias.data.copy_(torch.tensor(weights[f"{name}_bias"]))


def _flat(voxels: torch.Tensor, side: int) -> torch.Tensor:
    """Indices into a batch of cubes that has been flattened."""
    scan = torch.arange(len(voxels))[:, None]
    return ((scan * side + voxels[..., 0]) * side + voxels[..., 1]) * side + voxels[..., 2]


def _features_at(features: torch.Tensor, voxels: torch.Tensor) -> torch.Tensor:
    """Linear interpolation as weighted sums of rows, which is far faster than `grid_sample`."""
    side, near = features.shape[-1], voxels // 2
    steps = ((near + 2 * (voxels % 2) - 1).clamp(0, side - 1) - near).flatten(0, 1)
    corners = torch.tensor(list(itertools.product((0, 1), repeat=3)))
    strides = corners * torch.tensor([side**2, side, 1])
    rows = _flat(near, side).reshape(-1, 1) + (steps[:, None] * strides).sum(-1)
    weights = (0.75 - 0.5 * corners).prod(-1).expand(rows.shape)
    table = features.movedim(1, -1).flatten(0, 3).float()
    found = functional.embedding_bag(rows, table, mode="sum", per_sample_weights=weights)
    return found.unflatten(0, voxels.shape[:2])


def _neighbours(scans: torch.Tensor, voxels: torch.Tensor) -> torch.Tensor:
    side = scans.shape[1] + 2
    steps = (torch.tensor(unet.NEIGHBOURS) * torch.tensor([side**2, side, 1])).sum(-1)
    around = _flat(voxels + 1, side)[..., None] + steps
    padded = functional.pad(scans.movedim(-1, 0), (1,) * 6)
    return torch.cat([channel.take(around) for channel in padded], -1)


def check_against_numpy(shape: Shape, weights: unet.Weights) -> float:
    """The largest difference between the two implementations on a random scan; raises if large."""
    model, rng = Model(shape), np.random.default_rng(0)
    model.take(weights)
    scan = rng.random((24, 24, 24, shape.inputs), np.float32)
    context = rng.random((24 if shape.planar else 12, 12, 12, shape.context), np.float32)
    sites = rng.integers(1, 23, (3, 500))
    with torch.no_grad():
        expected = model(*(torch.tensor(one[None]) for one in (scan, context, sites.T)))[0].numpy()
    if shape.planar:
        found = unet.planar_logits(scan, context, weights).reshape(expected.shape)
    else:
        features = unet.features_of(scan, weights, context if shape.context else None)
        found = unet.logits_at(scan, features, sites, weights).T
    gap = float(np.abs(found - expected).max())
    if not gap < AGREEMENT:
        raise RuntimeError(f"numpy and PyTorch differ by {gap:g} in a logit.")
    return gap
