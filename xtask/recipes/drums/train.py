"""One step of training: a batch of examples and its loss."""

import examples
import network
import numpy as np
import torch
from network import features
from signals import Random
from sound import RATE
from spectrum import BANDS, WINDOW, centres
from torch import Tensor
from torch.nn import functional
from training import Shard, Trainer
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


def batch(rng: Random, shards: list[Shard]) -> tuple[Tensor, Tensor, Tensor]:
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


def learn(trainer: Trainer, steps: int, rng: Random, shards: list[Shard]) -> Tensor:
    """Takes one of `steps` steps and returns its losses."""
    views, targets, weights = batch(rng, shards)

    def loss() -> Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            outputs = trainer.network(views.bfloat16()).float()
        return losses(outputs, targets, weights)

    step = trainer.step + 1
    schedule = min(step / 80, 1, 1.1 * (1 - step / steps) + 0.01)
    return trainer.learn([loss], RATE_OF_LEARNING * schedule)
