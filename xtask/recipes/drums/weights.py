"""The probe that is stored with the weights."""

import copy

import numpy as np
import torch
from network import features
from signals import Signal, f32
from sound import RATE
from spectrum import HOP, power_and_valleys, transform
from torch import Tensor


def probe(network: torch.nn.Module) -> Tensor:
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
