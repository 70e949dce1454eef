"""Trains the onset network on what `examples.py` wrote and stores it as safetensors."""

import argparse
import copy
import json
import struct
from pathlib import Path

import numpy as np
import torch
from network import BAND_GROUP, Network, features
from sound import RATE, Random, Signal, f32
from spectrum import BANDS, HOP, TRIANGLES, band_power, centres
from strokes import CLASSES
from torch import Tensor
from torch.nn import functional

CLIPS = 12
FRAMES = 320
# Chance and mean level in dB of each role in a band.
ROLE_ODDS = np.array([0.85, 0.8, 0.45, 0.4, 0.55])
ROLE_LEVELS = np.array([0, -2, -4, -5, -1])
WIDTHS = torch.from_numpy(TRIANGLES.sum(0))
HERTZ = torch.from_numpy(centres()[1:-1] * RATE / 2048)
NEPERS_PER_DECIBEL = float(np.log(10) / 10)


def curves(count: int, depth: float) -> Tensor:
    """Random equalisers as log power gains, (count, 1, bands)."""
    bumps = functional.interpolate(
        torch.randn(count, 1, 9), size=BANDS, mode="linear", align_corners=True
    )
    tilt = torch.randn(count, 1, 1) * torch.linspace(-1, 1, BANDS)
    return (bumps + tilt) * depth * NEPERS_PER_DECIBEL


def decibels(rng: Random, low: float, high: float) -> Tensor:
    return torch.from_numpy(10 ** (rng.uniform(low, high, (CLIPS, 1, 1)) / 10)).float()


def chance(odds: float) -> Tensor:
    return (torch.rand(CLIPS, 1, 1) < odds).float()


def unit(power: Tensor) -> Tensor:
    return power / (power.mean(1, keepdim=True).sum(2, keepdim=True) + 1e-12)


class Material:
    """Drum clips and accompaniment, mixed afresh for every batch."""

    def __init__(self, drums: list[Path], band: list[Path]) -> None:
        files = [np.load(path) for path in drums]
        self.drums, self.targets, self.grooves = (
            torch.from_numpy(np.concatenate([file[key] for file in files]))
            for key in ("log_power", "targets", "grooves")
        )
        self.templates = torch.from_numpy(files[0]["templates"])
        self.band = torch.from_numpy(
            np.concatenate([np.load(path)["log_power"] for path in band], 1)
        )

    def accompaniment(self, rng: Random, groove: int) -> Tensor:
        total = torch.zeros(self.drums.shape[1:])
        for role in np.flatnonzero(rng.random(len(ROLE_ODDS)) < ROLE_ODDS):
            clip = self.band[role, rng.integers(self.band.shape[1]), groove].roll(
                int(rng.integers(-2, 3)), 0
            )
            transposed = (torch.arange(BANDS) + int(rng.integers(-1, 2))).clamp(0, BANDS - 1)
            level = rng.normal(ROLE_LEVELS[role], 4) * NEPERS_PER_DECIBEL
            total += (clip.float() + curves(1, 4)[0] + level).exp()[:, transposed]
        return total

    def batch(self, rng: Random) -> tuple[Tensor, Tensor, Tensor]:
        """The network's input, the onset targets and the drums' share of the power."""
        chosen = torch.from_numpy(rng.integers(len(self.drums), size=CLIPS))
        plays = chance(0.97)
        drums = unit((self.drums[chosen].float() + curves(CLIPS, 2.5)).exp()) * plays
        band = torch.zeros_like(drums)
        for clip in np.flatnonzero(rng.random(CLIPS) < 0.6):
            band[clip] = self.accompaniment(rng, int(self.grooves[chosen[clip]]))
        band = unit(band) * decibels(rng, -7, 10)
        hiss = unit((curves(CLIPS, 6) + rng.uniform(0, 1) * WIDTHS.log()).exp()) * decibels(
            rng, -70, -22
        )
        cutoff = torch.from_numpy(16500 - 13000 * rng.random((CLIPS, 1, 1)) ** 2).float()
        colour = curves(CLIPS, 2).exp() / (1 + chance(0.25) * (HERTZ / cutoff) ** 30)
        mean = (drums.mean(1, keepdim=True) + band.mean(1, keepdim=True) + hiss) * colour

        start = int(rng.integers(drums.shape[1] - FRAMES))
        crop = slice(start, start + FRAMES)
        drums, band = drums[:, crop], band[:, crop]
        # Powers add only on average: narrow bands beat, and noise flickers.
        flicker = torch.randn(CLIPS, 1, FRAMES // 3, BANDS // 2)
        flicker = functional.interpolate(flicker, (FRAMES, BANDS), mode="bilinear")[:, 0] * (
            1.3 / (WIDTHS + 1).sqrt()
        )
        mix = (
            drums
            + band
            + 2 * (drums * band).sqrt() * flicker.clamp(-0.95, 0.95)
            + hiss * flicker.flip(1).exp()
        )
        share = drums.reshape(CLIPS, FRAMES, -1, BAND_GROUP).sum(3) + 1e-3 * hiss.mean(
            2, keepdim=True
        )
        share = share / (share + band.reshape(CLIPS, FRAMES, -1, BAND_GROUP).sum(3))
        return features(mix * colour, mean), self.targets[chosen, crop].float() * plays, share


def train(network: Network, material: Material, steps: int, rate: float, rng: Random) -> None:
    matrices = [
        weight
        for name, weight in network.named_parameters()
        if weight.ndim == 2 and "output" not in name
    ]
    others = [
        weight
        for name, weight in network.named_parameters()
        if weight.ndim != 2 or "output" in name
    ]
    optimisers = [
        torch.optim.Muon(matrices, lr=rate, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, lr=rate, weight_decay=0, fused=True),
    ]
    recent = 0.0
    for step in range(steps):
        views, targets, share = material.batch(rng)
        with torch.autocast("cpu", torch.bfloat16):
            logits = network(views.bfloat16()).float()
        onsets = functional.binary_cross_entropy_with_logits(
            logits[..., : len(CLASSES)], targets, pos_weight=torch.tensor(2.0)
        )
        loss = onsets + 0.03 * functional.binary_cross_entropy_with_logits(
            logits[..., len(CLASSES) :], share
        )
        network.zero_grad()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(
                (step + 1) / 60, 1, 1.6 * (1 - step / steps) + 0.01
            )
            optimiser.step()
        recent += onsets.item() / 250
        if step % 250 == 249:
            print(f"step {step + 1}: onset loss {recent:.4f}", flush=True)
            recent = 0.0


def probe(network: Network) -> Tensor:
    """What the stored weights make of a thump and a chirp, for the test of the Rust code."""

    def burst(start: float, hertz: float, sweep: float) -> Signal:
        time = np.maximum(np.arange(RATE // 2) / RATE - start, 0)
        return f32(np.sin(2 * np.pi * time * (hertz + sweep * time)) * np.exp(-25 * time))

    signal = burst(0.1, 90, -80) + 0.2 * burst(0.3, 300, 9e5)
    power = torch.from_numpy(band_power(f32(np.pad(signal - signal.mean(), (0, HOP))))).double()[
        None
    ]
    stored = copy.deepcopy(network).bfloat16().double().eval()
    outputs: Tensor = stored(features(power, power.mean(1, keepdim=True)))[0].sigmoid().detach()
    return outputs


def save(tensors: dict[str, Tensor], path: Path) -> None:
    """Writes safetensors. Weights are rounded to bfloat16, as they were in training."""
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--drums", type=Path, nargs="+", required=True)
    parser.add_argument("--band", type=Path, nargs="+", required=True)
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--rate", type=float, default=3e-3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--resume", type=Path, help="the .pt file that an earlier run left beside its output"
    )
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(arguments.seed)
    network, material = Network(), Material(arguments.drums, arguments.band)
    if arguments.resume:
        network.load_state_dict(torch.load(arguments.resume))
    train(network, material, arguments.steps, arguments.rate, np.random.default_rng(arguments.seed))
    torch.save(network.state_dict(), arguments.output.with_suffix(".pt"))
    save(
        network.state_dict() | {"templates": material.templates, "probe": probe(network)},
        arguments.output,
    )


if __name__ == "__main__":
    main()
