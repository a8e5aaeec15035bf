"""The network in PyTorch, layer for layer as `anatomy.network` runs it in numpy.

It has no normalisation layers, so the shipped weights are all there is to resume from.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from QEntropySegmentationLib.anatomy import network
from QEntropySegmentationLib.anatomy.parts import RIGHT_CHANNEL

CHANNELS, VOXEL_CHANNELS = (24, 48, 72), 48
# Residual branches start small, so that the stack starts close to the identity.
BRANCH_GAIN = 0.4
# The largest difference in a logit that rounding explains.
AGREEMENT = 2e-3
# From PyTorch's order of a weight's axes to the stored one.
AXES = {nn.Conv3d: (2, 3, 4, 1, 0), nn.ConvTranspose3d: (2, 3, 4, 0, 1), nn.Linear: (1, 0)}


class Model(nn.ModuleDict):
    def __init__(self) -> None:
        super().__init__()
        self["halve0"] = nn.Conv3d(1, CHANNELS[0], 4, 2, 1)
        for level in range(1, len(CHANNELS)):
            self[f"halve{level}"] = nn.Conv3d(CHANNELS[level - 1], CHANNELS[level], 2, 2)
            self[f"double{level - 1}"] = nn.ConvTranspose3d(
                CHANNELS[level], CHANNELS[level - 1], 2, 2
            )
        for stage, counts in (("down", network.BLOCKS_DOWN), ("up", network.BLOCKS_UP)):
            for level, count in enumerate(counts):
                for block in range(count):
                    layer = nn.Conv3d(CHANNELS[level], CHANNELS[level], 3, padding=1)
                    self[f"{stage}{level}_{block}"] = layer
        self["voxel0"] = nn.Linear(CHANNELS[0] + 27, VOXEL_CHANNELS)
        self["voxel1"] = nn.Linear(VOXEL_CHANNELS, VOXEL_CHANNELS)
        self["output"] = nn.Linear(VOXEL_CHANNELS, RIGHT_CHANNEL + 1)
        for name, layer in self.items():
            nn.init.kaiming_normal_(layer.weight)
            if name.startswith(("down", "up", "output")):
                layer.weight.data *= BRANCH_GAIN
        self.to(memory_format=torch.channels_last_3d)

    def forward(self, scans: torch.Tensor, voxels: torch.Tensor) -> torch.Tensor:
        """The logits [scan, voxel, output] of cubic `scans` at `voxels` [scan, voxel, kji]."""

        def refined(values: torch.Tensor, stage: str, count: int) -> torch.Tensor:
            for block in range(count):
                values = values + self[f"{stage}_{block}"](values.relu())
            return values

        values, skipped = scans[:, None], []
        for level, count in enumerate(network.BLOCKS_DOWN):
            values = self[f"halve{level}"](values.relu())
            values = values.contiguous(memory_format=torch.channels_last_3d)
            values = refined(values, f"down{level}", count)
            skipped.append(values)
        for level, count in reversed(list(enumerate(network.BLOCKS_UP))):
            values = self[f"double{level}"](values.relu()) + skipped[level]
            values = refined(values, f"up{level}", count)

        places = ((2 * voxels.flip(-1) + 1) / scans.shape[-1] - 1)[:, None, None]
        features = functional.grid_sample(values, places, "bilinear", "border", False)
        windows = functional.pad(scans, (1,) * 6).unfold(1, 3, 1).unfold(2, 3, 1).unfold(3, 3, 1)
        near = windows[(torch.arange(len(scans))[:, None], *voxels.unbind(-1))].flatten(2)
        values = torch.cat([features[:, :, 0, 0].transpose(1, 2), near], -1)
        return self["output"](self["voxel1"](self["voxel0"](values).relu()).relu())

    def exported(self) -> dict[str, np.ndarray]:
        weights = {}
        for name, layer in self.items():
            weights[name] = layer.weight.detach().permute(AXES[type(layer)]).numpy().copy()
            weights[f"{name}_bias"] = layer.bias.detach().numpy().copy()
        return weights

    def take(self, weights: network.Weights) -> None:
        for name, layer in self.items():
            stored = weights[name].transpose(np.argsort(AXES[type(layer)]))
            layer.weight.data.copy_(torch.tensor(stored))
            layer.bias.data.copy_(torch.tensor(weights[f"{name}_bias"]))


def check_against_numpy(weights: network.Weights, scan: np.ndarray) -> float:
    """The largest difference between the two implementations on a cubic scan; raises if large."""
    model = Model()
    model.take(weights)
    box = (slice(1, -1, 3),) * 3
    voxels = np.indices(scan.shape)[(slice(None), *box)].reshape(3, -1).T
    with torch.no_grad():
        expected = model(torch.tensor(scan[None]), torch.tensor(voxels[None]))[0].numpy()
    found = network.logits_at(scan, network.features_of(scan, weights), box, weights)
    gap = float(np.abs(found.reshape(len(found), -1).T - expected).max())
    if not gap < AGREEMENT:
        raise RuntimeError(f"numpy and PyTorch differ by {gap:g} in a logit.")
    return gap
