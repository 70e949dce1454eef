"""The network's view of sound. `crates/app/src/drums/detect/bands.rs` computes the same."""

import numpy as np
from scipy import fft
from sound import Signal, f32

WINDOW = 2048
HOP = 441
BANDS = 80
LINEAR_BANDS = 17
HIGHEST_BIN = 740.0


def centres() -> Signal:
    """Band centres in bins, with one more at each end: a bin apart, then even in pitch."""
    index = np.arange(BANDS + 2)
    growth = (HIGHEST_BIN / LINEAR_BANDS) ** (1 / (BANDS - LINEAR_BANDS))
    return f32(
        np.where(index <= LINEAR_BANDS, index, LINEAR_BANDS * growth ** (index - LINEAR_BANDS))
    )


def triangles() -> Signal:
    edges, bins = centres(), np.arange(800)
    return f32(
        np.stack([np.interp(bins, edges[band : band + 3], (0, 1, 0)) for band in range(BANDS)], 1)
    )


TRIANGLES = triangles()
HANN = f32(0.5 - 0.5 * np.cos(2 * np.pi * np.arange(WINDOW) / WINDOW))


def band_power(audio: Signal) -> Signal:
    """Frames by bands; frame n is centred on sample n * HOP."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(audio, WINDOW // 2), WINDOW)[::HOP][
        : len(audio) // HOP
    ]
    spectrum = fft.rfft(frames * HANN)[:, : len(TRIANGLES)]
    return f32((spectrum.real**2 + spectrum.imag**2) @ TRIANGLES + 1e-12)
