"""Training that the networks' recipes share: optimisers, resumable runs and the file of weights."""

import copy
import json
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

# Gives the terms of the loss on a part of a batch. The parts of a batch run side by side.
Loss = Callable[[], Tensor]
Shard = NDArray[Any]


def replace(path: Path, write: Callable[[Path], object]) -> None:
    """Writes a file whole or not at all, so that a run may be stopped at any time."""
    unfinished = path.with_stem("unfinished")
    write(unfinished)
    unfinished.replace(path)


def cached(path: Path, write: Callable[[Path], object]) -> Path:
    if not path.exists():
        replace(path, write)
    return path


def prepare_thread() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


class Muon(torch.optim.Optimizer):  # type: ignore[misc, unused-ignore]
    """Nesterov momentum with orthogonalised steps (Jordan et al., 2024), at the size of AdamW's.

    PyTorch's own works in bfloat16, which most processors only emulate.
    """

    def __init__(self, matrices: list[nn.Parameter]) -> None:
        super().__init__(matrices, {"lr": 0.0})

    def step(self, closure: None = None) -> None:  # type: ignore[override, unused-ignore]
        rate = self.param_groups[0]["lr"]
        for weight in self.param_groups[0]["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            x = weight.grad.lerp(momentum.lerp_(weight.grad, 0.05), 0.95)
            is_tall = x.shape[0] > x.shape[1]
            x = (x.T if is_tall else x) / (x.norm() + 1e-12)
            for _ in range(5):
                gram = x @ x.T
                x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
            size = 0.2 * max(x.shape) ** 0.5
            weight.data.mul_(1 - 0.04 * rate).sub_(x.T if is_tall else x, alpha=rate * size)


class Trainer:
    """Muon trains the matrices whose names do not begin as in `outer`, and AdamW the rest."""

    def __init__(self, network: nn.Module, outer: tuple[str, ...]) -> None:
        self.network = network
        # The weights' running mean over the last few hundred steps, which is what is shipped.
        self.average = copy.deepcopy(network).requires_grad_(False)
        self.step = 0
        self.threads = ThreadPoolExecutor(2, initializer=prepare_thread)

        def is_hidden(name: str, weight: Tensor) -> bool:
            return weight.ndim == 2 and not name.startswith(outer)

        named = list(network.named_parameters())
        hidden = [weight for name, weight in named if is_hidden(name, weight)]
        others = [weight for name, weight in named if not is_hidden(name, weight)]
        self.optimisers: list[torch.optim.Optimizer] = [
            Muon(hidden),
            torch.optim.AdamW(others, weight_decay=0, fused=True),
        ]

    def learn(self, parts: Sequence[Loss], rate: float) -> Tensor:
        """Takes one step at the learning rate `rate`, and returns the mean of the parts' terms."""
        weights = list(self.network.parameters())

        def differentiate(loss: Loss) -> tuple[Tensor, ...]:
            terms = loss()
            return terms.detach(), *torch.autograd.grad(terms.sum(), weights)

        results = zip(*self.threads.map(differentiate, parts), strict=True)
        terms, *gradients = (torch.stack(each).mean(0) for each in results)
        for weight, gradient in zip(weights, gradients, strict=True):
            weight.grad = gradient
        torch.nn.utils.clip_grad_norm_(weights, 0.5)
        self.step += 1
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        for mean, weight in zip(self.average.parameters(), weights, strict=True):
            mean.lerp_(weight.detach(), max(0.005, 1 / self.step))
        return terms

    def state(self) -> dict[str, object]:
        optimisers = [optimiser.state_dict() for optimiser in self.optimisers]
        return {
            "step": self.step,
            "network": self.network.state_dict(),
            "average": self.average.state_dict(),
            "optimisers": optimisers,
        }

    def resume(self, path: Path) -> None:
        state = torch.load(path)
        self.step = state["step"]
        self.network.load_state_dict(state["network"])
        self.average.load_state_dict(state["average"])
        for optimiser, stored in zip(self.optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(stored)


def train_on_shards(
    trainer: Trainer,
    learn: Callable[[np.random.Generator, list[Shard]], Tensor],
    write_shard: Callable[[np.random.Generator, Path], object],
    *,
    work: Path,
    steps: int,
    steps_per_shard: int,
    shards_in_use: int,
) -> Iterator[None]:
    """Calls `learn` for each step, on examples that are made as training goes.

    A new shard is written every `steps_per_shard` steps, which draw on the latest few. After each
    such round the checkpoint in `work` is saved and the caller has its turn. A run that resumes
    from the checkpoint gives the weights of one that was never stopped.
    """
    checkpoint = work / "checkpoint.pt"
    if checkpoint.exists():
        trainer.resume(checkpoint)

    def shard(index: int) -> Shard:
        write = partial(write_shard, np.random.default_rng([1, index]))
        clips: Shard = np.load(cached(work / f"examples{index}.npy", write), mmap_mode="r")
        return clips

    while trainer.step < steps:
        latest = trainer.step // steps_per_shard + 1
        (work / f"examples{latest - shards_in_use}.npy").unlink(missing_ok=True)
        shards = [shard(index) for index in range(max(0, latest - shards_in_use + 1), latest + 1)]
        rng = np.random.default_rng([2, trainer.step])
        torch.manual_seed(trainer.step)
        count = min(latest * steps_per_shard, steps) - trainer.step
        losses = torch.stack([learn(rng, shards) for _ in range(count)]).mean(0)
        replace(checkpoint, partial(torch.save, trainer.state()))
        terms = " ".join(f"{loss:.5f}" for loss in losses)
        print(f"step {trainer.step}, {time.process_time():.0f} s: losses {terms}", flush=True)
        yield


def save(tensors: dict[str, Tensor], path: Path) -> None:
    """Writes safetensors, rounded to bfloat16."""
    header, data = {}, b""
    for name, tensor in tensors.items():
        raw = tensor.bfloat16().contiguous().view(torch.int16).numpy().tobytes()
        header[name] = {
            "dtype": "BF16",
            "shape": list(tensor.shape),
            "data_offsets": [len(data), len(data) + len(raw)],
        }
        data += raw
    text = json.dumps(header, separators=(",", ":")).encode()
    path.write_bytes(struct.pack("<Q", len(text)) + text + data)
