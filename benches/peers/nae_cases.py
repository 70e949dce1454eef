"""The time of an epoch of `unbraid train`, beside the same network in PyTorch.

Both sides begin with the weights that unbraid saves after no epochs, and minimise the KL loss with
full-batch Adam under binary structured dropout. Our time is that of a whole process, less that of
the process with no epochs. The rows give the time of one epoch.
"""

import json
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
import torch
from harness import Bench, Case, Row
from inputs import NOTE_TOLERANCE, ONSET_TOLERANCE, RATE, Matrix
from torch.nn import functional

# What unbraid adds to data and output in the KL loss, at unit level.
FLOOR = 1e-6
LEARNING_RATE = 1e-4

Notes = list[tuple[float, float, int]]


@dataclass(frozen=True)
class Network:
    method: str
    window: int
    hop: int
    epochs: int
    lags: int = 1
    width: int = 0
    """Units in each hidden layer; with none the network is shallow."""

    def settings(self) -> dict[str, object]:
        deep = self.width > 0
        side = {"update": "adam", "rate": LEARNING_RATE, "relative": "false", "start": "random"}
        side |= {"bias": str(deep).lower(), "masked": "false"}
        return {
            "recipe": "thesis",
            "method": self.method,
            # With informed templates, training would add the keys that are never played.
            "templates": "random",
            "stft.window": self.window / RATE,
            "stft.hop": self.hop / RATE,
            "model.template_frames": self.lags,
            "nae.loss": "kl",
            "nae.dropout": "binary",
            "nae.width": self.width,
            "nae.hidden_activation": "sigmoid",
            "nae.pretraining_epochs": 0,
            "nae.batch_frames": 0,
            "nae.past_frames": self.lags - 1,
            "nae.future_frames": 0,
            "nae.encoder.nonnegative": str(not deep).lower(),
            **{f"nae.{name}.{key}": side[key] for name in ("encoder", "decoder") for key in side},
        }

    def command(self, folder: Path, epochs: int) -> list[object]:
        settings = self.settings() | {"nae.epochs": epochs}
        changes = [f"--set={key}={value}" for key, value in settings.items()]
        piece = [folder / "piece.wav", "--score", folder / "piece.csv", "--aligned"]
        return ["train", *piece, *changes]


def mask_of(notes: Notes, network: Network, frames: int) -> Matrix:
    """Units × frames: for each pitch an onset unit, unless templates last, and a sustain unit."""
    pitches = sorted({pitch for _, _, pitch in notes})
    mask = np.zeros((2 * len(pitches), frames), np.float32)
    for start, end, pitch in notes:
        for kind, (until, (before, after)) in enumerate(
            [(start, ONSET_TOLERANCE), (end, NOTE_TOLERANCE)]
        ):
            first, last = (round(t * RATE / network.hop) for t in (start - before, until + after))
            mask[2 * pitches.index(pitch) + kind, max(first, 0) : max(last + 1, 0)] = 1
    return mask if network.lags == 1 else mask[1::2]


def read_model(path: Path) -> tuple[dict[str, Matrix], float]:
    """The tensors of a safetensors file, and the level of the data it was trained on."""
    contents = path.read_bytes()
    data = 8 + int.from_bytes(contents[:8], "little")
    header = json.loads(contents[8:data])
    level = json.loads(header.pop("__metadata__")["unbraid"])["autoencoder"]["level"]
    tensors = {}
    for name, tensor in header.items():
        begin, end = tensor["data_offsets"]
        numbers = np.frombuffer(contents[data + begin : data + end], np.float32)
        tensors[name] = numbers.reshape(tensor["shape"])
    return tensors, level


def pytorch(
    network: Network, start: dict[str, Matrix], v: Matrix, mask: Matrix
) -> tuple[float, float]:
    """The seconds that the epochs take, and the loss after them at unit level."""

    def parameter(name: str) -> torch.Tensor:
        # Stored as taps × code side × spectrum side.
        stored = torch.tensor(start[name])
        if name.endswith("bias"):
            stored = stored.flatten()
        elif network.lags == 1:
            stored = stored[0] if name.startswith("encoder") else stored[0].T
        elif name.startswith("encoder"):
            stored = stored.permute(1, 2, 0)
        else:
            # conv1d correlates, so a convolution's taps are reversed.
            stored = stored.permute(2, 1, 0).flip(2)
        return stored.contiguous().requires_grad_()

    weights = {name: parameter(name) for name in start}

    def through(side: str, x: torch.Tensor) -> torch.Tensor:
        layers = sum(name.startswith(side) and name.endswith("weight") for name in weights)
        for index in range(layers):
            weight, bias = weights[f"{side}.{index}.weight"], weights.get(f"{side}.{index}.bias")
            if network.lags == 1:
                x = functional.linear(x, weight, bias)
            else:
                x = functional.conv1d(functional.pad(x, (network.lags - 1, 0)), weight, bias)
            x = x.relu() if index == layers - 1 else x.sigmoid()
        return x

    def laid_out(matrix: Matrix) -> torch.Tensor:
        return torch.tensor(matrix.T.copy() if network.lags == 1 else matrix[None])

    data, gates = laid_out(v / np.sqrt(np.mean(v**2))), laid_out(mask)
    floored = data + FLOOR
    constant = float((floored * floored.log() - data).sum())

    def loss() -> torch.Tensor:
        output = through("decoder", gates * through("encoder", data))
        return output.sum() - torch.dot(floored.flatten(), (output + FLOOR).log().flatten())

    signed = "encoder" if network.width else "none"
    nonnegative = [w for n, w in weights.items() if n.endswith("weight") and signed not in n]
    optimiser = torch.optim.Adam(weights.values(), lr=LEARNING_RATE, fused=True)
    began = time.perf_counter()
    for _ in range(network.epochs):
        optimiser.zero_grad()
        torch.autograd.backward(loss() / v.shape[1])
        optimiser.step()
        with torch.no_grad():
            for weight in nonnegative:
                weight.clamp_(min=0)
    # Like unbraid, it ends by measuring the loss.
    with torch.no_grad():
        reached = float(loss()) + constant
    return time.perf_counter() - began, reached


def write_piece(network: Network, bench: Bench) -> Notes:
    """Saves the recording and the notes that `Network.command` reads."""
    notes = [(max(start, 0.0), end, pitch) for start, end, pitch in bench.piece.notes]
    if network.lags > 1:
        # Three units that nearly always sound, as for a drum kit.
        notes = [(start, end, 48 + 12 * (pitch % 3)) for start, end, pitch in notes]
    soundfile.write(bench.folder / "piece.wav", bench.piece.samples, RATE, "FLOAT")
    rows = "".join(f"{start},{end},{pitch},64,all\n" for start, end, pitch in notes)
    (bench.folder / "piece.csv").write_text("start,end,pitch,velocity,part\n" + rows)
    return notes


def last_loss(trace: Path) -> float:
    return float(trace.read_text().split(",")[-1])


def compare(network: Network, required: float, bench: Bench) -> list[Row]:
    folder = bench.folder
    notes = write_piece(network, bench)

    def ours(epochs: int) -> float:
        outputs = ["-o", folder / f"{epochs}.safetensors", "--trace", folder / "trace.csv", "-q"]
        return bench.fastest(lambda: bench.unbraid(*network.command(folder, epochs), *outputs))[0]

    set_up = ours(0)
    our_seconds = ours(network.epochs) - set_up
    start, level = read_model(folder / "0.safetensors")
    our_loss = last_loss(folder / "trace.csv") / level

    v = bench.piece.spectrogram(network.window, network.hop)
    mask = mask_of(notes, network, v.shape[1])
    seconds, loss = min(pytorch(network, start, v, mask) for _ in range(bench.repeats))
    size = f"{v.shape[0]} × {v.shape[1]}, {len(mask)} units, mask {mask.mean():.0%} full"
    size += f", {network.lags} frames" if network.lags > 1 else ""
    size += f", width {network.width}" if network.width else ""
    times = seconds / network.epochs, our_seconds / network.epochs
    return [Row(f"{size}; one epoch", "PyTorch", *times, required, our_loss / loss)]


DEEP = Network("deep-nae", 4096, 1024, epochs=4, width=1500)
CASES: dict[str, Case] = {
    "shallow-nae": partial(compare, Network("nae", 4096, 1024, epochs=40), 3),
    "convolutional-nae": partial(compare, Network("cae", 2048, 512, epochs=30, lags=8), 3),
    "deep-nae": partial(compare, DEEP, 1),
}
