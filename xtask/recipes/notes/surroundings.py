"""What a recording holds beside its notes: drums, talk, applause, the room and the microphone."""

import numpy as np
from player import HISS, SAMPLES
from scipy import fft
from signals import Random, Signal, add, f32, gain, log_uniform, repitch, rms
from spectrum import RATE

SIZE = fft.next_fast_len(SAMPLES + 2 * RATE, real=True)
OCTAVES = f32(np.log2(np.maximum(fft.rfftfreq(SIZE, 1 / RATE), 15)))


def hiss(rng: Random, samples: int) -> Signal:
    return HISS[rng.integers(SAMPLES) :][:samples]


def drums(rng: Random, kit: list[Signal]) -> Signal:
    """A bar that repeats with some changes, on a few of the kit's drums."""
    track, step = np.zeros(SAMPLES, dtype=np.float32), int(log_uniform(rng, 0.1, 0.25) * RATE)
    chosen = [rng.integers(2), rng.integers(2, 4), rng.integers(4, 8), *rng.integers(4, 16, 2)]
    for index, density in zip(chosen, (0.25, 0.2, 0.6, 0.08, 0.05), strict=True):
        stroke = repitch(kit[index], rng.uniform(0.8, 1.25)) * gain(rng.normal(0, 4))
        bar = rng.random(16) < density * rng.uniform(0.3, 1.5)
        for place in range(SAMPLES // step):
            if bar[place % 16] != (rng.random() < 0.03):
                add(track, stroke * gain(rng.normal(0, 3)), place * step)
    return track


def talk(rng: Random, phrases: list[Signal]) -> Signal:
    track, start = np.zeros(SAMPLES, dtype=np.float32), 0
    while start < SAMPLES:
        phrase = phrases[rng.integers(len(phrases))]
        add(track, phrase, start)
        start += len(phrase)
    return track


def applause(rng: Random) -> Signal:
    track = np.zeros(SAMPLES, dtype=np.float32)
    for _ in range(int(log_uniform(rng, 3, 40))):
        hands = np.convolve(hiss(rng, 400), np.hanning(rng.integers(4, 14)), "same")
        clap = f32(hands * np.exp(-np.arange(400) / rng.uniform(25, 70)) * gain(rng.normal(0, 5)))
        for start in np.cumsum(rng.normal(rng.uniform(0.2, 0.35), 0.02, 50)) - rng.random():
            add(track, clap, int(start * RATE))
    return track


def room(rng: Random) -> Signal:
    """The direct sound, a few reflections and a tail whose highs die first."""
    seconds = log_uniform(rng, 0.25, 2.4)
    time = f32(np.arange(int(0.8 * seconds * RATE)) / RATE)
    tail = hiss(rng, len(time)) * np.exp(-6.9 * time / (seconds * rng.uniform(0.4, 1)))
    lows = np.convolve(hiss(rng, len(time)), f32([0.5] * 5), "same")
    tail += lows * np.exp(-6.9 * time / seconds)
    tail[: rng.integers(40, 400)] = 0
    tail /= np.linalg.norm(tail)
    tail[rng.integers(20, 800, 6)] += f32(rng.normal(0, 0.25, 6))
    tail *= gain(rng.uniform(-22, 6))
    tail[0] = 1
    return f32(tail)


def record(rng: Random, dry: Signal) -> Signal:
    """The sound in a room, through a microphone with its noise, at unit RMS."""
    if rng.random() < 0.06:
        dry = np.tanh(dry * (rng.uniform(0.2, 0.7) / rms(dry)))
    spectrum = fft.rfft(dry / rms(dry), SIZE)
    if rng.random() < 0.88:
        response = room(rng)
        spectrum *= fft.rfft(response / np.linalg.norm(response), SIZE)
    colour = np.exp(OCTAVES * np.float32(-rng.uniform(0, 0.7)))
    colour *= gain(rng.uniform(-65, -25)) / rms(colour)
    wet = f32(fft.irfft(spectrum + fft.rfft(hiss(rng, SIZE)) * colour, SIZE)[:SAMPLES])
    return wet / rms(wet)
