"""Invented voices and instruments, which fill the gaps between the recorded ones."""

from dataclasses import dataclass

import numpy as np
from instrument import Kind
from numpy.typing import NDArray
from scipy import fft
from signals import Random, Signal, f32
from spectrum import HIGHEST_HERTZ, hertz

PERIOD = 2048
# The first three formants of a man's vowels in hertz, after Peterson and Barney (1952), and a hum.
VOWELS = f32(
    [
        (730, 1090, 2440),
        (660, 1720, 2410),
        (530, 1840, 2480),
        (390, 1990, 2550),
        (270, 2290, 3010),
        (570, 840, 2410),
        (440, 1020, 2240),
        (300, 870, 2240),
        (640, 1190, 2390),
        (250, 1200, 2600),
    ]
)
OCTAVES = np.linspace(5, 13, 400)


@dataclass
class Timbre:
    kind: Kind
    # The body's response in dB over `OCTAVES`, the source's fall in dB per octave, and the loss of
    # the even partials in dB, as in a clarinet.
    body: Signal
    fall: float
    hollowness: float
    # The size of the vocal tract's formants, as a multiple of a man's.
    brightness: float

    @staticmethod
    def random(rng: Random, kind: Kind, pitch: float) -> "Timbre":
        def bumps(points: int, depth: float) -> Signal:
            return f32(np.interp(OCTAVES, np.linspace(5, 13, points), rng.normal(0, depth, points)))

        if kind == Kind.SUNG:
            brightness = rng.uniform(0.92, 1.08) * np.interp(pitch, (52, 68), (1, 1.17))
            return Timbre(kind, bumps(14, 3), rng.uniform(3, 13), 0, float(brightness))
        # A bassoon's or a low string's fundamental is far weaker than the next partials.
        radiating = np.log2(hertz(pitch)) + rng.uniform(-1.5, 1.8)
        body = bumps(12, 4) + bumps(150, rng.choice([1, 2, 6]))
        body -= rng.uniform(6, 20) * np.maximum(radiating - OCTAVES, 0)
        body -= rng.uniform(0, 18) * np.maximum(OCTAVES - radiating - rng.uniform(0.5, 3), 0)
        hollowness = rng.uniform(8, 28) * (rng.random() < 0.2)
        return Timbre(kind, f32(body), rng.uniform(1, 10), hollowness, 1)

    def response(self, partials: Signal, formants: Signal) -> Signal:
        decibels = np.interp(np.log2(partials), OCTAVES, self.body)
        if self.kind == Kind.SUNG:
            at = partials[:, None]
            bandwidths = 70 + formants / 22
            resonance = formants**4 / ((formants**2 - at**2) ** 2 + (bandwidths * at) ** 2)
            decibels += 10 * np.log10(resonance).sum(1)
        return f32(decibels)

    def periods(self, rng: Random, pitch: int) -> Signal:
        """One period of a note's first sound, of the sound that it turns into, and of the change
        that a semitone's rise makes."""
        fundamental = float(hertz(pitch))
        numbers = f32(np.arange(1, max(2, min(HIGHEST_HERTZ // fundamental, 70))))
        source = -self.fall * np.log2(numbers) - self.hollowness * np.isin(numbers, (2, 4))
        source += rng.normal(0, 2, len(numbers))
        upper = np.tile([3400, 4400], (2, 1))
        vowels = np.hstack([VOWELS[rng.integers(len(VOWELS), size=2)], upper])
        vowels *= self.brightness * rng.uniform(0.93, 1.07, vowels.shape)
        # A singer raises her first formant when the pitch passes it.
        vowels[:, 0] = np.maximum(vowels[:, 0], fundamental * rng.uniform(1, 1.3))
        later = rng.normal(0, 2.5, len(numbers)) + rng.normal(0, 2) * np.log2(numbers)
        levels: list[NDArray[np.floating]] = [
            self.response(numbers * fundamental, vowels[0]),
            self.response(numbers * fundamental, vowels[1]) + later,
            self.response(numbers * fundamental * 1.0145, vowels[0]),
        ]
        sizes = 10 ** ((np.stack(levels) + source) / 20)
        sizes /= np.linalg.norm(sizes, axis=1, keepdims=True)
        sizes[2] = 3 * (sizes[2] - sizes[0])
        spectra = np.pad(sizes * np.exp(2j * np.pi * rng.random(len(numbers))), ((0, 0), (1, 0)))
        return f32(fft.irfft(spectra, PERIOD) * PERIOD * 0.5**0.5)
