"""Signal helpers that the networks' recipes share, at any sample rate."""

import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import fft

Signal = NDArray[np.float32]
Random = np.random.Generator

FLUID = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
MUSESCORE = Path("/usr/share/sounds/sf2/MuseScore_General_Full.sf2")


def f32(values: object) -> Signal:
    return np.asarray(values, dtype=np.float32)


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def noise(rng: Random, samples: int) -> Signal:
    return rng.standard_normal(samples, dtype=np.float32)


def rms(signal: Signal) -> float:
    return float(np.sqrt(signal @ signal / max(len(signal), 1))) + 1e-12


def fit_length(signal: Signal, samples: int) -> Signal:
    return np.pad(signal[:samples], (0, max(0, samples - len(signal))))


def add(track: Signal, signal: Signal, start: int) -> None:
    """Adds what falls inside the track of a signal that begins at sample `start`."""
    first, last = max(start, 0), min(start + len(signal), len(track))
    if first < last:
        track[first:last] += signal[first - start : last - start]


def repitch(signal: Signal, ratio: float) -> Signal:
    """Plays a signal `ratio` times as fast."""
    size = fft.next_fast_len(len(signal) + 256, real=True)
    return f32(fft.irfft(fft.rfft(signal, size), fft.next_fast_len(int(size / ratio), real=True)))


def convolve(signal: Signal, response: Signal) -> Signal:
    size = fft.next_fast_len(len(signal) + len(response), real=True)
    return f32(fft.irfft(fft.rfft(signal, size) * fft.rfft(response, size), size)[: len(signal)])


def read_start(path: Path, seconds: float) -> tuple[Signal, int]:
    """The first `seconds` of a file in mono, and its sample rate."""
    with soundfile.SoundFile(path) as file:
        samples = file.read(int(seconds * file.samplerate), dtype="float32", always_2d=True)
        return f32(samples.mean(1)), file.samplerate


def render(
    font: Path, events: Iterable[tuple[float, mido.Message]], seconds: float, rate: int
) -> Signal:
    """Plays timed MIDI messages through a sound font, dry and in mono."""
    track, now = mido.MidiTrack(), 0
    for time, message in sorted(events, key=lambda event: event[0]):
        tick = max(now, round(time * 1000))
        track.append(message.copy(time=tick - now))
        now = tick
    with tempfile.TemporaryDirectory() as folder:
        midi, raw = Path(folder, "in.mid"), Path(folder, "out.raw")
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(midi)
        options = ["-niq", "-R0", "-C0", "-r", str(rate), "-T", "raw", "-O", "float"]
        options += ["-o", "synth.dynamic-sample-loading=1", "-o", "synth.lock-memory=0", "-z", "64"]
        subprocess.run(
            ["fluidsynth", *options, "-F", raw, font, midi], check=True, capture_output=True
        )
        stereo = np.fromfile(raw, dtype=np.float32)
    return fit_length(f32(stereo[0::2] + stereo[1::2]), int(seconds * rate))
