"""One step of training: a batch of examples, its loss, and the optimisers."""

import copy
from pathlib import Path

import examples
import network
import numpy as np
import torch
from examples import Bytes
from network import Network, features
from sound import RATE, Random
from spectrum import BANDS, WINDOW, centres
from torch import Tensor
from torch.nn import functional
from voices import CLASSES, VOICES

CLIPS = 10
FRAMES = 384
RATE_OF_LEARNING = 2.5e-3
HERTZ = torch.from_numpy(centres()[1:-1] * RATE / WINDOW)
NEPERS_PER_DECIBEL = float(np.log(10) / 10)
# Each class's place among the voices.
SPANS = [slice(VOICES.index(each[0]), VOICES.index(each[-1]) + 1) for each in CLASSES.values()]
# The F-score is highest when hits count from a probability of about 0.35, which these move to 0.5.
POSITIVE_WEIGHTS = torch.tensor([2.0, 2.0, 2.0, 2.0, 2.5])


def colours(rng: Random) -> Tensor:
    """Random equalisers, some with a lossy codec's low-pass, as log gains (clips, 1, bands)."""
    bumps = functional.interpolate(
        torch.randn(CLIPS, 1, 9), BANDS, mode="linear", align_corners=True
    )
    tilt = torch.randn(CLIPS, 1, 1) * torch.linspace(-1, 1, BANDS)
    cutoff = torch.from_numpy(16500 - 13000 * rng.beta(1.3, 2.2, (CLIPS, 1, 1))).float()
    steepness = rng.choice([30, 200])
    low_pass = functional.softplus(steepness * (HERTZ / cutoff).log()).clamp(
        max=rng.uniform(10, 30)
    )
    return (bumps + tilt) * 2.5 * NEPERS_PER_DECIBEL - low_pass * (torch.rand(CLIPS, 1, 1) < 0.35)


def batch(rng: Random, shards: list[Bytes]) -> tuple[Tensor, Tensor, Tensor]:
    """The network's input, the frames' columns from 0 to 1, and each band's weight in the share."""
    chosen = [shards[index] for index in rng.integers(len(shards), size=CLIPS)]
    clips = torch.from_numpy(np.stack([shard[rng.integers(len(shard))] for shard in chosen]))
    colour = colours(rng) - examples.UNIT_POWER * examples.POWER_STEP
    power, valleys = (
        (clips[..., columns].float() * examples.POWER_STEP + colour).exp()
        for columns in (examples.POWER, examples.VALLEYS)
    )
    start = int(rng.integers(examples.FRAMES - FRAMES))
    crop = slice(start, start + FRAMES)
    weights = power[:, crop].sqrt()
    weights = weights / power.sqrt().mean((1, 2), keepdim=True) + 0.1
    return features(power, valleys, crop), clips[:, crop].float() / 255, weights


def losses(outputs: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    """Of the onsets, articulations, presence of drums and band, and drums' share."""
    entropy = functional.binary_cross_entropy_with_logits
    voices = targets[..., examples.ONSETS]
    classes = torch.stack([voices[..., span].amax(-1) for span in SPANS], -1)
    logits = outputs[..., network.ARTICULATIONS].mT.contiguous()
    likelihoods = torch.cat([logits[:, span].log_softmax(1) for span in SPANS], 1).mT
    presence = outputs[..., network.HAS_DRUMS : network.HAS_BAND + 1]
    share = outputs[..., network.SHARE].sigmoid() - targets[..., examples.SHARE]
    return torch.stack(
        [
            entropy(outputs[..., network.ONSETS], classes, pos_weight=POSITIVE_WEIGHTS),
            -0.1 * (voices * likelihoods).sum(-1).mean(),
            0.01 * entropy(presence, targets[..., examples.HAS_DRUMS : examples.HAS_BAND + 1]),
            0.25 * (weights * share**2).mean(),
        ]
    )


class Trainer:
    def __init__(self) -> None:
        self.network = Network()
        # The weights' running mean over the last few hundred steps, which is what is shipped.
        self.average = copy.deepcopy(self.network).requires_grad_(False)
        self.step = 0

        def is_hidden(name: str, weight: Tensor) -> bool:
            return weight.ndim == 2 and not name.startswith(("output", "detail"))

        named = list(self.network.named_parameters())
        hidden = [weight for name, weight in named if is_hidden(name, weight)]
        others = [weight for name, weight in named if not is_hidden(name, weight)]
        self.optimisers: list[torch.optim.Optimizer] = [
            torch.optim.Muon(hidden, weight_decay=0.04, ns_steps=4, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(others, weight_decay=0, fused=True),
        ]

    def learn(self, rng: Random, shards: list[Bytes], steps: int) -> Tensor:
        """Takes one of `steps` steps and returns its losses."""
        views, targets, weights = batch(rng, shards)
        with torch.autocast("cpu", torch.bfloat16):
            outputs = self.network(views.bfloat16()).float()
        terms = losses(outputs, targets, weights)
        self.network.zero_grad()
        torch.autograd.backward(terms.sum())
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 0.5)
        self.step += 1
        schedule = min(self.step / 80, 1, 1.1 * (1 - self.step / steps) + 0.01)
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = RATE_OF_LEARNING * schedule
            optimiser.step()
        for mean, weight in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(weight.detach(), max(0.005, 1 / self.step))
        return terms.detach()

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
