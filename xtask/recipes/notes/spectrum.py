"""The network's view of sound. `crates/transcribe/src/spectrum.rs` computes the same."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, sparse
from signals import Signal, f32

RATE = 16000
HOP = 320
# The short window resolves onsets, and the long one the partials of low notes.
WINDOWS = (1024, 3072)
LOWEST_KEY = 21
KEYS = 88
BANDS_PER_KEY = 3
# Where each key looks, in bands from its own: at 0.5, 1, 1.5 and 2 to 8 times its frequency.
PARTIALS = (-36, 0, 21, 36, 57, 72, 84, 93, 101, 108)
BANDS = KEYS * BANDS_PER_KEY + PARTIALS[-1] - PARTIALS[0]
HIGHEST_HERTZ = 7200


def hertz(pitch: ArrayLike) -> Signal:
    return f32(440 * 2 ** ((np.asarray(pitch, dtype=np.float64) - 69) / 12))


CENTRES = hertz(f32(LOWEST_KEY + (np.arange(BANDS) + PARTIALS[0] - 1) / BANDS_PER_KEY))


def triangles(window: int) -> sparse.csr_array:
    """Bands by bins. A triangle reaches to the next band's centre, and at least a bin away."""
    centres = CENTRES[:, None] * window / RATE
    reach = np.maximum(1, centres * np.log(2) / (12 * BANDS_PER_KEY))
    weights = np.maximum(0, 1 - np.abs(np.arange(window // 2 + 1) - centres) / reach)
    return sparse.csr_array(f32(weights * (CENTRES[:, None] < HIGHEST_HERTZ)))


TRIANGLES = [triangles(window) for window in WINDOWS]


def magnitudes(audio: Signal) -> Signal:
    """Frames by windows by bands. Frame n is centred on sample n * HOP, and a sine peaks near its
    amplitude."""
    views = []
    for window, bands in zip(WINDOWS, TRIANGLES, strict=True):
        hann = f32((1 - np.cos(2 * np.pi * np.arange(window) / window)) * 2 / window)
        frames = np.lib.stride_tricks.sliding_window_view(np.pad(audio, window // 2), window)
        spectrum = fft.rfft(frames[::HOP][: len(audio) // HOP] * hann)
        views.append(np.sqrt(bands @ (spectrum.real**2 + spectrum.imag**2).T).T)
    return f32(np.stack(views, 1))
