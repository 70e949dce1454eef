"""The network's view of sound. `crates/drums/src/detect/bands.rs` computes the same."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from signals import Signal, f32

WINDOW = 2048
HOP = 441
BANDS = 80
LINEAR_BANDS = 17
HIGHEST_BIN = 740.0

Spectrum = NDArray[np.complex64]


def centres() -> Signal:
    """Band centres in bins, with one more at each end: a bin apart, then even in pitch."""
    index = np.arange(BANDS + 2)
    growth = (HIGHEST_BIN / LINEAR_BANDS) ** (1 / (BANDS - LINEAR_BANDS))
    return f32(
        np.where(index <= LINEAR_BANDS, index, LINEAR_BANDS * growth ** (index - LINEAR_BANDS))
    )


def triangles() -> Signal:
    edges, bins = centres(), np.arange(790)
    return f32(
        np.stack([np.interp(bins, edges[band : band + 3], (0, 1, 0)) for band in range(BANDS)], 1)
    )


TRIANGLES = triangles()
HANN = f32(0.5 - 0.5 * np.cos(2 * np.pi * np.arange(WINDOW) / WINDOW))


def transform(audio: Signal) -> Spectrum:
    """Frames by bins; frame n is centred on sample n * HOP."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(audio, WINDOW // 2), WINDOW)
    spectrum = fft.rfft(windows[::HOP][: len(audio) // HOP] * HANN)
    return np.ascontiguousarray(spectrum[:, : len(TRIANGLES)], dtype=np.complex64)


def pool(bins: Signal) -> Signal:
    return f32(bins @ TRIANGLES + 1e-20)


def power_and_valleys(spectrum: Spectrum) -> Signal:
    """Two arrays of frames by bands: the power, and the same of the least of every five bins.

    The second leaves out a note's partials and keeps the noise between them.
    """
    power = f32(np.abs(spectrum) ** 2)
    padded = np.pad(power, ((0, 0), (2, 2)), mode="edge")
    pairs = np.minimum(padded[:, :-1], padded[:, 1:])
    valleys = np.minimum(np.minimum(pairs[:, :-3], pairs[:, 2:-1]), padded[:, 4:])
    return np.stack([pool(power), pool(valleys)])


def band_power(audio: Signal) -> Signal:
    return pool(f32(np.abs(transform(audio)) ** 2))
