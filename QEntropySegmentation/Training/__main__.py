"""One round of training: python -m Training DATA --cache FOLDER [--resume]."""

import argparse
import copy
import tempfile
import time
from pathlib import Path

import numpy as np
import torch

from QEntropySegmentationLib.anatomy.network import WEIGHTS_FILE, read_weights
from Training.generator.examples import Example, batch
from Training.heads.library import Library, libraries
from Training.model import Model, check_against_numpy
from Training.optimiser import Optimiser
from Training.scoring import loss_of, validated, validation_patches

WARM_UP_STEPS = 30
# The weights that are saved are a running mean over about this many steps.
AVERAGED_STEPS = 80


class Batches(torch.utils.data.Dataset):
    def __init__(self, library: Library, seed: int, count: int) -> None:
        self._library, self._seed, self._count = library, seed, count

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> Example:
        return batch(self._library, self._seed, number)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m Training", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the folder that holds ixi, label_maps and lesion_masks")
    add("--cache", type=Path, required=True, help="a folder for the prepared heads (3 GB)")
    add("--weights", type=Path, default=WEIGHTS_FILE, help="the file to write")
    add("--resume", action="store_true", help="go on from that file")
    add("--steps", type=int, default=1000)
    add("--rates", type=float, nargs=2, default=(1, 0), help="first and last, as shares of full")
    add("--seed", type=int, default=0, help="give each round its own")
    add("--validate-every", type=int, default=500, metavar="STEPS")
    return parser.parse_args()


def save(model: Model, path: Path, scan: np.ndarray) -> None:
    """In half precision, whole or not at all, and only if numpy gives PyTorch's answer."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / "weights.npz"
        halves: dict = {name: part.astype(np.float16) for name, part in model.exported().items()}
        np.savez(draft, **halves)
        gap = check_against_numpy(read_weights(draft), scan)
        draft.replace(path)
    print(f"saved; numpy and PyTorch agree within {gap:.1e}", flush=True)


def main() -> None:
    given = parse_arguments()
    torch.manual_seed(given.seed)
    torch.set_flush_denormal(True)
    training, held_out = libraries(given.data, given.cache)
    patches, model, best = validation_patches(held_out), Model(), np.inf
    if given.resume:
        model.take(read_weights(given.weights))
        best = validated(model, patches)[0]
    averaged, optimiser, start = copy.deepcopy(model), Optimiser(model), time.perf_counter()
    batches = Batches(training, given.seed, given.steps)
    loader = torch.utils.data.DataLoader(batches, None, num_workers=1, prefetch_factor=8)
    for step, (scans, voxels, shares, right) in enumerate(loader, 1):
        loss_of(model(scans, voxels), shares, right).backward()
        rate = np.interp(step, (0, given.steps), given.rates)
        optimiser.step(float(rate) * min(step / WARM_UP_STEPS, 1))
        for mean, latest in zip(averaged.parameters(), model.parameters(), strict=True):
            mean.data.lerp_(latest.data, 1 / min(AVERAGED_STEPS, 1 + step / 8))
        if step % given.validate_every == 0 or step == given.steps:
            loss, table = validated(averaged, patches)
            seconds = time.perf_counter() - start
            print(f"step {step}, {seconds:.0f} s, validation loss {loss:.4f}\n{table}", flush=True)
            if loss < best:
                best = loss
                save(averaged, given.weights, patches["scanned"][0].scan)


if __name__ == "__main__":
    main()
