"""Momentum whose step is made orthogonal (Muon) for the kernels, and Adam for the rest.

On few steps of small batches it gets much further than Adam alone, and it needs no
normalisation layers to be stable.
"""

import torch

from Training.model import Model

KERNEL_RATE, ADAM_RATE, MOMENTUM, DECAY = 0.01, 0.003, 0.9, 0.02
# This odd quintic, repeated, drives every singular value of a matrix close to 1.
QUINTIC, REPEATS = (3.4445, -4.775, 2.0315), 5
LARGEST_GRADIENT = 2.0


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    matrix = matrix / (matrix.norm() + 1e-12)
    first, third, fifth = QUINTIC
    for _ in range(REPEATS):
        gram = matrix @ matrix.T
        matrix = first * matrix + (third * gram + fifth * gram @ gram) @ matrix
    return matrix


class Optimiser:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._kernels = [layer.weight for name, layer in model.items() if name != "output"]
        self._momenta = [torch.zeros_like(kernel) for kernel in self._kernels]
        others = [model["output"].weight, *(layer.bias for layer in model.values())]
        self._adam = torch.optim.Adam(others, betas=(MOMENTUM, 0.99))

    @torch.no_grad()
    def step(self, rate_share: float) -> None:
        """Applies and clears the gradients, at this share of the full learning rate."""
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), LARGEST_GRADIENT)
        rate = KERNEL_RATE * rate_share
        for kernel, momentum in zip(self._kernels, self._momenta, strict=True):
            momentum.mul_(MOMENTUM).add_(kernel.grad)
            ahead = (kernel.grad + MOMENTUM * momentum).reshape(len(kernel), -1)
            kernel.mul_(1 - rate * DECAY).sub_(rate * _orthogonalised(ahead).view(kernel.shape))
        self._adam.param_groups[0]["lr"] = ADAM_RATE * rate_share
        self._adam.step()
        self._model.zero_grad()
