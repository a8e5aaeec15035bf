"""One round of training: python -m Training NETWORK DATA --cache FOLDER [--resume]."""

import argparse
import copy
import tempfile
import time
from pathlib import Path

import numpy as np
import torch

from QEntropyCommon.network.unet import read_weights
from QEntropyCommon.system.allocator import reuse_freed_memory
from Training.anatomy.task import FLAIR_ANATOMY, T1_ANATOMY
from Training.heads.library import Library, libraries
from Training.lesions.task import LESIONS, PLANAR_LESIONS
from Training.model import Model, check_against_numpy
from Training.motion import MOTION
from Training.optimiser import Optimiser
from Training.task import Example, Task

TASKS = {
    "t1": T1_ANATOMY,
    "flair": FLAIR_ANATOMY,
    "lesions": LESIONS,
    "planar": PLANAR_LESIONS,
    "motion": MOTION,
}
WARM_UP_STEPS = 30
# The weights that are saved are a running mean over about this many steps.
AVERAGED_STEPS = 150
VALIDATION_SEED, VALIDATION_PATCHES = 12345, 24


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m Training", description=__doc__)
    add = parser.add_argument
    add(
        "network",
        choices=TASKS,
        help="the anatomy of a T1 or a FLAIR, lesions in 3D or by planes, or motion",
    )
    add("data", type=Path, help="the folder that holds ixi, label_maps, lesion_masks and ms")
    add("--cache", type=Path, required=True, help="a folder for the prepared heads (4 GB)")
    add("--weights", type=Path, help="the file to write; by default the shipped one")
    add("--resume", action="store_true", help="go on from that file")
    add("--leave-out", nargs="+", default=(), metavar="NAME", help="sites or patients to hold out")
    add("--steps", type=int, default=1000)
    add("--rates", type=float, nargs=2, default=(1, 0), help="first and last, as shares of full")
    add("--seed", type=int, default=0, help="give each round its own")
    add("--validate-every", type=int, default=500, metavar="STEPS")
    add("--bfloat16", action="store_true", help="twice as fast on a processor that has it")
    return parser.parse_args()


def save(model: Model, path: Path) -> None:
    """In half precision, whole or not at all, and only if numpy gives PyTorch's answer."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / "weights.npz"
        halves: dict = {name: part.astype(np.float16) for name, part in model.exported().items()}
        np.savez(draft, **halves)
        check_against_numpy(model.shape, read_weights(draft))
        draft.replace(path)


def validation_patches(task: Task, library: Library) -> dict[str, list[Example]]:
    rng, side = np.random.default_rng(VALIDATION_SEED), task.batches[-2][1]
    return {
        kind: [
            one
            for number in range(VALIDATION_PATCHES)
            for one in task.example(heads[number % len(heads)], library, side, 20000, rng)
        ]
        for kind, heads in task.heads(library).items()
    }


@torch.no_grad()
def validated(task: Task, model: Model, patches: dict[str, list[Example]]) -> str:
    """The loss and the task's own figures on held-out heads, by kind of head."""
    lines = []
    for kind, examples in patches.items():
        tensors = [[torch.from_numpy(field[None]) for field in one] for one in examples]
        logits = torch.cat([model(*one[:-1]) for one in tensors])
        truth = torch.cat([one[-1] for one in tensors])
        figures = task.figures(logits.flatten(0, 1).numpy(), truth.flatten(0, 1).numpy())
        lines.append(f"  {kind}: loss {task.loss(logits, truth):.4f}, {figures}")
    return "\n".join(lines)


def main() -> None:
    given = parse_arguments()
    reuse_freed_memory()
    torch.manual_seed(given.seed)
    torch.set_flush_denormal(True)
    task = TASKS[given.network]
    training, held_out = libraries(given.data, given.cache, given.leave_out)
    patches, path = validation_patches(task, held_out), given.weights or task.weights
    model = Model(task.shape)
    if given.resume:
        model.take(read_weights(path))
        print(f"at the start\n{validated(task, model, patches)}", flush=True)
    averaged, optimiser, start = copy.deepcopy(model), Optimiser(model), time.perf_counter()
    for step in range(1, given.steps + 1):
        *inputs, truth = map(torch.from_numpy, task.batch(training, given.seed, step))
        with torch.autocast("cpu", torch.bfloat16, enabled=given.bfloat16):
            logits = model(*inputs)
        task.loss(logits, truth).backward()
        rate = np.interp(step, (0, given.steps), given.rates)
        optimiser.step(float(rate) * min(step / WARM_UP_STEPS, 1))
        for mean, latest in zip(averaged.parameters(), model.parameters(), strict=True):
            mean.data.lerp_(latest.data, 1 / min(AVERAGED_STEPS, 1 + step / 8))
        if step % given.validate_every == 0 or step == given.steps:
            seconds = time.perf_counter() - start
            print(f"step {step}, {seconds:.0f} s\n{validated(task, averaged, patches)}", flush=True)
            save(averaged, path)


if __name__ == "__main__":
    main()
