"""The onset network. `crates/drums/src/detect/network.rs` runs the same layers."""

import torch
from spectrum import BANDS
from torch import Tensor, nn
from torch.nn import functional
from voices import CLASSES, VOICES

WIDTH = 128
HIDDEN = 64
DILATIONS = (1, 2, 4, 8, 16, 32, 3, 12, 1)
# The blocks before which each frame learns what the seconds around it hold, and what was heard in
# the frames that are like it.
CONTEXT_BLOCK = 4
ATTENTION_BLOCK = 6
HEADS = 2
# Attention looks at the maximum of each run of this many frames.
POOLED_FRAMES = 4
# Of the mean power of the whole sound: -90 dB.
FLOOR = 1e-9

# The outputs of a frame, all logits.
ONSETS = slice(0, len(CLASSES))
ARTICULATIONS = slice(ONSETS.stop, ONSETS.stop + len(VOICES))
HAS_DRUMS, HAS_BAND = range(ARTICULATIONS.stop, ARTICULATIONS.stop + 2)
SHARE = slice(HAS_BAND + 1, HAS_BAND + 1 + BANDS)


def features(power: Tensor, valleys: Tensor, crop: slice) -> Tensor:
    """Four views of the frames `crop` of band power (clips, frames, bands).

    They are the level against the whole sound, the level against the band's own mean, the rise
    over two frames, and the depth of the valleys between partials.
    """
    level = power.mean(1, keepdim=True).sum(-1, keepdim=True)
    mean = (power.sqrt().mean(1, keepdim=True) ** 2 / level + FLOOR).log()
    loudness = (power[:, crop] / level + FLOOR).log()
    depth = loudness - (valleys[:, crop] / level + FLOOR).log()
    earlier = torch.cat([loudness[:, :1], loudness[:, :1], loudness[:, :-2]], 1)
    contrast = (loudness - mean).clamp(min=-6)
    rise = (loudness - earlier).clamp(0, 8)
    return torch.stack([(loudness + 9) / 4, (contrast + 1) / 2, rise / 1.5, depth - 1.5], -1)


def over_patches(x: Tensor, layer: nn.Linear, frames: int, stride: int) -> Tensor:
    """Applies a layer to patches of `frames` by 4 bands in (clips, frames, bands, channels)."""
    weight = layer.weight.view(layer.out_features, frames, 4, -1).permute(0, 3, 1, 2)
    padding = (frames // 2, (4 - stride) // 2)
    result = functional.conv2d(x.permute(0, 3, 1, 2), weight, layer.bias, (1, stride), padding)
    return result.permute(0, 2, 3, 1)


def over_frames(x: Tensor, layer: nn.Linear, dilation: int) -> Tensor:
    """Applies a layer to three frames, `dilation` apart, of (clips, frames, channels)."""
    weight = layer.weight.view(layer.out_features, 1, 3, -1).permute(0, 3, 1, 2)
    # With channels last and time along the width, this is thrice as fast as other layouts.
    image = x[:, None].permute(0, 3, 1, 2)
    result = functional.conv2d(image, weight, layer.bias, 1, (0, dilation), (1, dilation))
    return result.permute(0, 2, 3, 1).squeeze(1)


class Network(nn.Module):  # type: ignore[misc, unused-ignore]
    def __init__(self) -> None:
        super().__init__()
        self.patch = nn.Linear(5 * 4 * 4, 32)
        self.region = nn.Linear(3 * 4 * 32, 48)
        self.frame = nn.Linear(BANDS // 8 * 48, WIDTH)
        self.look = nn.ModuleList(nn.Linear(3 * WIDTH, HIDDEN) for _ in DILATIONS)
        self.write = nn.ModuleList(nn.Linear(HIDDEN, WIDTH) for _ in DILATIONS)
        self.summary = nn.Linear(WIDTH, HIDDEN)
        self.context = nn.Linear(2 * HIDDEN, WIDTH)
        self.query = nn.Linear(WIDTH, HIDDEN)
        self.memory = nn.Linear(WIDTH, 2 * HIDDEN)
        self.recall = nn.Linear(HIDDEN, WIDTH)
        self.head = nn.Linear(WIDTH, WIDTH)
        self.output = nn.Linear(WIDTH, SHARE.stop)
        self.detail = nn.Linear(32, 2)
        nn.init.constant_(self.output.bias[ONSETS], -3)

    def attend(self, x: Tensor) -> Tensor:
        x = functional.rms_norm(x, (WIDTH,), eps=1e-6)
        memory = self.memory(x).unflatten(1, (-1, POOLED_FRAMES)).amax(2)
        queries, keys, values = (
            each.unflatten(2, (HEADS, -1)).transpose(1, 2)
            for each in (self.query(x), *memory.chunk(2, -1))
        )
        weights = (queries @ keys.mT * (HIDDEN // HEADS) ** -0.5).softmax(-1)
        recalled: Tensor = self.recall((weights @ values).transpose(1, 2).flatten(2))
        return recalled

    def forward(self, views: Tensor) -> Tensor:
        """Clips by frames by outputs. The number of frames is a multiple of `POOLED_FRAMES`."""
        patches = over_patches(views, self.patch, 5, 2).relu_()
        x = over_patches(patches, self.region, 3, 4).relu_().flatten(2)
        x = self.frame(x * functional.dropout(torch.ones_like(x[:, :1]), 0.05, self.training))
        for block, (look, write, dilation) in enumerate(
            zip(self.look, self.write, DILATIONS, strict=True)
        ):
            if block == CONTEXT_BLOCK:
                summary = self.summary(x).relu()
                x = x + self.context(torch.cat([summary.mean(1), summary.amax(1)], -1))[:, None]
            if block == ATTENTION_BLOCK:
                x = x + self.attend(x)
            assert isinstance(look, nn.Linear)
            x = x + write(over_frames(x, look, dilation).relu())
        outputs: Tensor = self.output(self.head(x).relu())
        # The share follows single partials, which only the first layer still resolves.
        return outputs + functional.pad(self.detail(patches).flatten(2), (SHARE.start, 0))
