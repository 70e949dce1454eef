"""An instrument as recordings of single notes."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal import resample_poly
from signals import Random, Signal, f32, fit_length, rms
from spectrum import RATE, hertz

# Takes are kept oversampled, so that linear interpolation is enough to change their pitch.
TAKE_RATE = 2 * RATE


class Kind(Enum):
    PIANO = "piano"
    PLUCKED = "plucked"
    PLAYED = "bowed or blown"
    SUNG = "sung"

    @property
    def sustains(self) -> bool:
        return self in (Kind.PLAYED, Kind.SUNG)


class Take(NamedTuple):
    samples: NDArray[np.int16]
    pitch: float
    # From 0 for the softest playing to 1 for the hardest.
    force: float


@dataclass
class Instrument:
    kind: Kind
    takes: list[Take]

    def __post_init__(self) -> None:
        self.pitches = f32([take.pitch for take in self.takes])
        self.forces = f32([take.force for take in self.takes])

    def nearest(self, rng: Random, pitch: float, force: float) -> Take:
        distance = np.abs(self.pitches - pitch) + 5 * np.abs(self.forces - force)
        return self.takes[int(np.argmin(distance + rng.random(len(distance))))]


def measured_pitch(signal: Signal, named: int) -> float | None:
    """The pitch within a semitone of `named`, or nothing if the sound has another."""
    size = 1 << 16
    part = fit_length(signal[TAKE_RATE // 20 :], TAKE_RATE * 3 // 4)
    power = np.abs(fft.rfft(part * np.hanning(len(part)), size)) ** 2
    below = np.cumsum(power)
    at = np.arange(len(power)) * TAKE_RATE / size

    def near(fundamentals: Signal, multiples: Signal) -> Signal:
        centres = fundamentals[:, None] * multiples
        upper, lower = (np.interp(centres * edge, at, below) for edge in (1.012, 0.988))
        return f32(upper - lower)

    pitches = f32(named + np.linspace(-0.7, 0.7, 29))
    partials = near(hertz(pitches), f32(np.arange(1, 9)))
    weights = np.sqrt(partials / partials.max()).sum(1) ** 8
    pitch = float(pitches @ (weights / weights.sum()))
    own = partials[np.argmax(weights)]
    between = near(hertz(f32([pitch])), f32(np.arange(8) + 0.5)).sum()
    lowest = np.interp(8.5 * hertz(pitch), at, below)
    is_right = between < 0.05 * own.sum() and own[::2].sum() > 0.02 * own.sum()
    return pitch if is_right and own.sum() > 0.5 * lowest else None


def take(signal: Signal, rate: int, kind: Kind, pitch: int, force: float) -> Take | None:
    """A recording from its attack on, at a standard level. A wrongly named one gives nothing."""
    if np.abs(signal).max(initial=0) < 1e-4:
        return None
    signal = f32(resample_poly(resample_poly(signal, RATE, rate), TAKE_RATE, RATE))
    size = np.abs(signal)
    audible = np.flatnonzero(size > (0.12 if kind.sustains else 0.05) * size.max())
    end = audible[-1] if kind.sustains else len(signal)
    if kind.sustains:
        # The note is prolonged by playing it back and forth, so its release must go.
        end = np.flatnonzero(size > 0.45 * size.max())[-1]
    signal = signal[max(0, audible[0] - 64) : end]
    exact = pitch if kind == Kind.PIANO else measured_pitch(signal, pitch)
    if exact is None or len(signal) < TAKE_RATE * 0.6:
        return None
    level = rms(signal[: TAKE_RATE if kind.sustains else TAKE_RATE // 5])
    return Take((signal * (2000 / level)).clip(-32767, 32767).astype(np.int16), exact, force)
