"""The note network. `crates/transcribe/src/network.rs` runs the same layers.

All keys share the weights. The network takes one step for every two frames, and answers for both.
"""

import torch
from spectrum import BANDS_PER_KEY, KEYS, PARTIALS, WINDOWS
from torch import Tensor, nn
from torch.nn import functional

WIDTH = 48
VIEWS = len(WINDOWS) * len(PARTIALS) * BANDS_PER_KEY
# How far each block looks, in steps and then in keys: to the neighbours, whose partials blur into
# a key's own, and to the keys of which it may be an overtone.
REACHES = ((1, 1), (2, 12), (4, 19), (1, 2), (8, 24), (2, 7), (4, 28), (1, 12))
# The blocks before which every key learns what the whole keyboard holds.
CONTEXT_BLOCKS = (2, 6)
# Magnitudes at unit RMS are compressed above -60 dB.
COMPRESSION = 1000

# The outputs for a key and a frame. PIANO is the chance that a decaying note is a piano's, and SUNG
# that a sustained one is a voice's. LEVEL is a starting note's, in units of 20 dB; the others are
# logits. DRUMS and NOISE (talk or applause) are averaged over the keys.
ONSET, DECAYING, SUSTAINED, PIANO, SUNG, LEVEL, DRUMS, NOISE = range(8)
OUTPUTS = 8


def features(magnitudes: Tensor) -> Tensor:
    """From frames by windows by bands to frames by keys by views."""
    levels = (COMPRESSION * magnitudes).log1p() / 2 - 1
    keys = torch.arange(KEYS)[:, None, None] * BANDS_PER_KEY
    bands = keys + (torch.tensor(PARTIALS) - PARTIALS[0])[:, None] + torch.arange(BANDS_PER_KEY)
    windows = torch.arange(len(WINDOWS))[:, None, None] * levels.shape[-1]
    return levels.flatten(1)[:, (bands[:, None] + windows).flatten()].view(-1, KEYS, VIEWS)


def convolve(x: Tensor, layer: nn.Linear, taps: tuple[int, int], **geometry: object) -> Tensor:
    """Applies a layer to patches of steps by keys in (steps, keys, channels)."""
    weight = layer.weight.view(layer.out_features, *taps, -1).permute(0, 3, 1, 2)
    image = x[None].permute(0, 3, 1, 2)
    result: Tensor = functional.conv2d(image, weight, layer.bias, **geometry)
    return result.permute(0, 2, 3, 1).squeeze(0)


def over_steps(x: Tensor, layer: nn.Linear, reach: int) -> Tensor:
    return convolve(x, layer, (3, 1), padding=(reach, 0), dilation=(reach, 1))


def over_keys(x: Tensor, layer: nn.Linear, reach: int) -> Tensor:
    return convolve(x, layer, (1, 3), padding=(0, reach), dilation=(1, reach))


class Network(nn.Module):  # type: ignore[misc, unused-ignore]
    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(4 * VIEWS, WIDTH)
        self.register = nn.Parameter(torch.zeros(KEYS, WIDTH))
        self.steps = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in REACHES)
        self.keys = nn.ModuleList(nn.Linear(3 * WIDTH, WIDTH) for _ in REACHES)
        self.summary = nn.ModuleList(nn.Linear(3 * WIDTH, 2 * WIDTH) for _ in CONTEXT_BLOCKS)
        self.context = nn.ModuleList(nn.Linear(2 * WIDTH, WIDTH) for _ in CONTEXT_BLOCKS)
        self.output = nn.Linear(WIDTH, 2 * OUTPUTS)
        with torch.no_grad():
            self.output.bias.view(2, OUTPUTS)[:, : SUSTAINED + 1] = torch.tensor([-5, -3.5, -3.5])

    def forward(self, views: Tensor) -> Tensor:
        """Frames by keys by outputs, for an even number of frames."""
        x = convolve(views, self.embed, (4, 1), stride=(2, 1), padding=(1, 0))
        x = (x + self.register).relu_()
        for block, (steps, keys) in enumerate(zip(self.steps, self.keys, strict=True)):
            if block in CONTEXT_BLOCKS:
                index = CONTEXT_BLOCKS.index(block)
                summary = over_steps(x.max(1, keepdim=True).values, self.summary[index], 1)
                x = x + self.context[index](summary.relu())
            in_steps, in_keys = REACHES[block]
            x = x + over_keys(over_steps(x, steps, in_steps).relu_(), keys, in_keys)
        outputs: Tensor = self.output(x.relu())
        return outputs.unflatten(2, (2, OUTPUTS)).transpose(1, 2).flatten(0, 1)
