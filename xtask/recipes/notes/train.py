"""One step of training, and the score on held-out instruments."""

from functools import partial

import network
import numpy as np
import torch
from examples import FRAMES
from network import Network, features
from signals import Random, Signal, f32
from spectrum import CENTRES
from torch import Tensor
from torch.nn import functional
from training import Shard, Trainer

CLIPS = 4
CROP = 176
RATE_OF_LEARNING = 4e-3
# Once the notes themselves are found, their kinds, the drums and the noise count this much more.
KINDS_FROM_STEP = 2200
KINDS_WEIGHT = 5
# Pianos far outnumber other decaying instruments, which therefore count this much more.
PLUCKED_WEIGHT = 3
OCTAVES = np.log2(CENTRES)


def colour(rng: Random) -> Signal:
    """A random level and equaliser, at times with a small microphone's or a codec's limits."""
    decibels = np.interp(OCTAVES, np.linspace(4, 13, 12), rng.normal(0, 3, 12))
    decibels += rng.normal(0, 1.5) * (OCTAVES - 9) + rng.uniform(-14, 5)
    if rng.random() < 0.3:
        decibels -= 12 * np.maximum(rng.uniform(5.5, 8) - OCTAVES, 0)
    if rng.random() < 0.1:
        decibels -= 60 * np.maximum(OCTAVES - rng.uniform(11.7, 12.8), 0)
    return f32(10 ** (decibels / 20))


def losses(model: Network, magnitudes: Signal, truth: Signal, stresses_kinds: bool) -> Tensor:
    """Of the onsets, the sounding notes, their kinds, their levels, and drums and noise."""
    outputs, targets = model(features(torch.from_numpy(magnitudes))), torch.from_numpy(truth)
    entropy = partial(functional.binary_cross_entropy_with_logits, reduction="none")
    onsets = targets[..., network.ONSET]
    sounding = slice(network.DECAYING, network.SUSTAINED + 1)
    kinds, others = slice(network.PIANO, network.SUNG + 1), slice(network.DRUMS, network.NOISE + 1)
    # Mistaking one kind for the other is a smaller fault than missing the note.
    either = outputs[..., sounding].logsumexp(-1)
    level_error = outputs[..., network.LEVEL] - targets[..., network.LEVEL]
    kind_errors = targets[..., sounding] * entropy(outputs[..., kinds], targets[..., kinds])
    stress = KINDS_WEIGHT if stresses_kinds else 1
    if stresses_kinds:
        kind_errors[..., 0] *= PLUCKED_WEIGHT - (PLUCKED_WEIGHT - 1) * targets[..., network.PIANO]
    terms = [
        4 * entropy(outputs[..., network.ONSET], onsets, pos_weight=torch.tensor(1.5)).mean(),
        0.6 * entropy(either, targets[..., sounding].amax(-1)).mean()
        + 0.8 * entropy(outputs[..., sounding], targets[..., sounding]).mean(),
        0.2 * stress * kind_errors.mean(),
        2 * (onsets * level_error**2).mean(),
        0.006 * stress * entropy(outputs[..., others].mean(1), targets[:, 0, others]).mean(),
    ]
    return 10 * torch.stack(terms)


def learn(trainer: Trainer, model: Network, steps: int, rng: Random, shards: list[Shard]) -> Tensor:
    parts, stresses_kinds = [], trainer.step >= KINDS_FROM_STEP
    for index in rng.integers(len(shards), size=CLIPS):
        clip, start = shards[index][rng.integers(len(shards[index]))], rng.integers(FRAMES - CROP)
        magnitudes, truth = (f32(clip[name][start:][:CROP]) for name in ("magnitudes", "targets"))
        parts.append(partial(losses, model, magnitudes * colour(rng), truth, stresses_kinds))
    # The rate is steady for the first half, so a run can be lengthened until then.
    schedule = min((trainer.step + 1) / 100, 1, 2 * (1 - trainer.step / steps) + 0.01)
    return trainer.learn(parts, RATE_OF_LEARNING * schedule)


def validate(model: torch.nn.Module, clips: Shard) -> str:
    """F-scores of onsets within 40 ms and of sounding frames, for clips with sustained notes and
    for those without."""

    def peaks(onsets: Tensor) -> Tensor:
        return (onsets > 0.5) & (onsets == functional.max_pool1d(onsets.T, 5, 1, 2).T)

    counts = torch.zeros(2, 2, 2)
    sounding = slice(network.DECAYING, network.SUSTAINED + 1)
    for clip in clips:
        heard = model(features(torch.from_numpy(f32(clip["magnitudes"])))).sigmoid()
        truth = torch.from_numpy(f32(clip["targets"]))
        found, true = peaks(heard[..., network.ONSET]), peaks(truth[..., network.ONSET])
        near = functional.max_pool1d(true.T.float(), 5, 1, 2).T > 0
        sounds, held = heard[..., sounding].sum(-1) > 0.5, truth[..., sounding].amax(-1) > 0
        counts[int(truth[..., network.SUSTAINED].any())] += torch.tensor(
            [
                [2 * (found & near).sum(), found.sum() + true.sum()],
                [2 * (sounds & held).sum(), sounds.sum() + held.sum()],
            ]
        )
    scores = (counts[..., 0] / counts[..., 1]).flatten().tolist()
    return "onsets {:.3f}, frames {:.3f}; with sustained notes {:.3f}, {:.3f}".format(*scores)
