"""The onset network. `crates/app/src/drums/detect/network.rs` runs the same layers."""

import torch
from spectrum import BANDS
from strokes import CLASSES
from torch import Tensor, nn
from torch.nn import functional

WIDTH = 96
HIDDEN = 64
DILATIONS = (1, 2, 4, 8, 16, 32, 3, 12)
# The block before which each frame learns what the seconds around it hold.
CONTEXT_BLOCK = 4
# The drums' share of the power is estimated for groups of this many bands.
BAND_GROUP = 4


def features(power: Tensor, mean: Tensor) -> Tensor:
    """Three views of band power (clips, frames, bands), given its mean over the seconds around."""
    level = mean.sum(-1, keepdim=True)
    loudness = torch.log(power / level + 1e-7)
    contrast = torch.log(power / (mean + 1e-6 * level) + 0.03)
    earlier = torch.cat([loudness[:, :1], loudness[:, :1], loudness[:, :-2]], 1)
    return torch.stack(
        [(loudness + 8) / 4, (contrast + 1) / 1.5, (loudness - earlier).relu() / 1.5], -1
    )


def convolve(
    x: Tensor, layer: nn.Linear, size: tuple[int, int], stride: int = 1, dilation: int = 1
) -> Tensor:
    """Applies a layer to patches of (clips, bands, frames, channels).

    `size` is frames by bands, and the layer's inputs run over frames, then bands, then channels.
    """
    weight = layer.weight.view(layer.out_features, *size, -1).permute(0, 3, 2, 1)
    padding = ((size[1] - stride) // 2, dilation * (size[0] // 2))
    result = functional.conv2d(
        x.permute(0, 3, 1, 2), weight, layer.bias, (stride, 1), padding, (1, dilation)
    )
    return result.permute(0, 2, 3, 1)


class Network(nn.Module):  # type: ignore[misc, unused-ignore]
    def __init__(self) -> None:
        super().__init__()
        self.patch = nn.Linear(5 * 4 * 3, 32)
        self.region = nn.Linear(3 * 4 * 32, 32)
        self.frame = nn.Linear(BANDS // 8 * 32, WIDTH)
        self.look = nn.ModuleList(nn.Linear(3 * WIDTH, HIDDEN) for _ in DILATIONS)
        self.write = nn.ModuleList(nn.Linear(HIDDEN, WIDTH) for _ in DILATIONS)
        self.summary = nn.Linear(WIDTH, HIDDEN)
        self.context = nn.Linear(2 * HIDDEN, WIDTH)
        self.head = nn.Linear(WIDTH, WIDTH)
        self.output = nn.Linear(WIDTH, len(CLASSES) + BANDS // BAND_GROUP)
        nn.init.constant_(self.output.bias[: len(CLASSES)], -3)

    def forward(self, views: Tensor) -> Tensor:
        """Logits of an onset of each class, then of the drums' share of each group of bands."""
        x = convolve(views.transpose(1, 2).contiguous(), self.patch, (5, 4), stride=2).relu_()
        x = convolve(x, self.region, (3, 4), stride=4).relu_()
        x = x.transpose(1, 2).flatten(2)
        x = self.frame(x * functional.dropout(torch.ones_like(x[:, :1]), 0.08, self.training))
        for block, (look, write, dilation) in enumerate(
            zip(self.look, self.write, DILATIONS, strict=True)
        ):
            if block == CONTEXT_BLOCK:
                summary = self.summary(x).relu()
                x = x + self.context(torch.cat([summary.mean(1), summary.amax(1)], -1))[:, None]
            assert isinstance(look, nn.Linear)
            x = x + write(convolve(x[:, None], look, (3, 1), dilation=dilation).squeeze(1).relu())
        logits: Tensor = self.output(self.head(x).relu())
        return logits
