"""The file of weights that the Rust code has built in."""

import copy
import json
import struct
from pathlib import Path

import numpy as np
import torch
from network import Network, features
from sound import RATE, Signal, f32
from spectrum import HOP, power_and_valleys, transform
from torch import Tensor


def probe(network: Network) -> Tensor:
    """What the stored weights make of a thump and a chirp, for the test of the Rust code."""

    def burst(start: float, hertz: float, sweep: float) -> Signal:
        time = np.maximum(np.arange(75 * HOP) / RATE - start, 0)
        return f32(np.sin(2 * np.pi * time * (hertz + sweep * time)) * np.exp(-25 * time))

    signal = burst(0.1, 90, -80) + 0.2 * burst(0.55, 300, 9e5)
    spectrum = transform(f32(np.pad(signal - signal.mean(), (0, HOP))))
    power, valleys = torch.from_numpy(power_and_valleys(spectrum)).double()[:, None]
    stored = copy.deepcopy(network).bfloat16().double().eval()
    outputs: Tensor = stored(features(power, valleys, slice(None)))[0].detach()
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
