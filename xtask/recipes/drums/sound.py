"""Signal helpers and the sound sources that the drum recipes share."""

from pathlib import Path

import numpy as np
from scipy import fft
from signals import (
    Random,
    Signal,
    convolve,
    f32,
    fit_length,
    gain,
    log_uniform,
    noise,
    read_start,
    repitch,
    rms,
)

RATE = 44100
CSOUND = Path("/usr/share/sounds/sf2/sf_GMbank.sf2")
SONIC_PI = Path("/usr/share/sonic-pi/samples")


def clock(samples: int) -> Signal:
    return f32(np.arange(samples, dtype=np.float32) / RATE)


def decay(samples: int, seconds: float) -> Signal:
    """An exponential that falls by 60 dB in `seconds`."""
    return f32(np.exp(np.maximum(clock(samples) * np.float32(-6.9 / seconds), -30)))


def unit(signal: Signal) -> Signal:
    """Scales a stroke so that its first 50 ms have unit power."""
    return f32(signal / rms(fit_length(signal, RATE // 20)))


def from_attack(signal: Signal) -> Signal:
    """Cuts what precedes a stroke from one channel, or from several in rows."""
    size = np.abs(np.atleast_2d(signal)).max(0)
    return signal[..., max(0, int(np.argmax(size > 0.05 * size.max())) - 16) :]


CURVE_HZ = np.linspace(0, RATE / 2, 1025)
OCTAVES = np.log2(np.maximum(CURVE_HZ, 15) / 1000)


def random_curve(rng: Random, depth: float, points: int = 11) -> Signal:
    """A smooth response in dB over `CURVE_HZ`: bumps of about `depth` dB and a tilt."""
    bumps = np.interp(OCTAVES, np.linspace(-6, 4.5, points), rng.normal(0, depth, points))
    return f32(bumps + rng.normal(0, depth / 4) * OCTAVES)


def band_curve(low: float, high: float, rise: float = 12, fall: float = 12) -> Signal:
    """A band-pass response in dB with slopes in dB per octave."""
    below, above = np.log2(low / 1000) - OCTAVES, OCTAVES - np.log2(high / 1000)
    return f32(-rise * np.logaddexp(0, 3 * below) / 3 - fall * np.logaddexp(0, 3 * above) / 3)


def equalise(signal: Signal, curve: Signal) -> Signal:
    return convolve(signal, impulse_response(curve))


def impulse_response(curve: Signal) -> Signal:
    """A response in dB with minimum phase, so that no sound precedes a stroke."""
    cepstrum = fft.irfft(np.maximum(curve, curve.max() - 80) * np.float32(np.log(10) / 20))
    cepstrum[1:1024] *= 2
    cepstrum[1025:] = 0
    return f32(fft.irfft(np.exp(fft.rfft(cepstrum)))[:1024])


def room(rng: Random) -> Signal:
    """The response of a room: the direct sound, a few reflections and a darkening tail."""
    seconds = log_uniform(rng, 0.15, 1.6)
    samples = int(RATE * min(0.8 * seconds, 1.0))
    tail = equalise(noise(rng, samples), band_curve(log_uniform(rng, 40, 400), 2000)) * decay(
        samples, seconds
    )
    tail += equalise(noise(rng, samples), band_curve(2000, 9000)) * decay(
        samples, seconds * rng.uniform(0.3, 0.9)
    )
    tail[: rng.integers(100, 1100)] = 0
    tail /= np.linalg.norm(tail)
    tail[rng.integers(100, 1800, 5)] += f32(rng.normal(0, 0.25, 5))
    tail *= gain(rng.uniform(-22, 3))
    tail[0] = 1
    return tail


def read_mono(path: Path, seconds: float = 8) -> Signal:
    mono, rate = read_start(path, seconds)
    return mono if rate == RATE else repitch(mono, rate / RATE)
