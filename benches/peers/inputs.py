"""A piano piece as a spectrogram, and the score-informed start of Zunner's thesis."""

import csv
import subprocess
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import get_window, resample_poly

Matrix = NDArray[np.float32]

RATE = 22050
FIXTURE = Path(__file__).resolve().parents[2] / "fixtures" / "prelude"
# The fixture is short and uses few keys, so it is played several times at other speeds. These
# semitones give it about the length and the range of a sonata movement.
TRANSPOSITIONS = (-13, 0, 11, 20, 6)
FIXTURE_SAMPLES = 2435 * 1024

# Seconds before and after a note, and around its onset, in which its templates may sound.
NOTE_TOLERANCE = (0.2, 0.5)
ONSET_TOLERANCE = (0.3, 0.1)
PARTIAL_TOLERANCE = 0.05


@dataclass(frozen=True)
class Piece:
    samples: Matrix
    """Mono, at RATE."""
    notes: list[tuple[float, float, int]]
    """Start, end and pitch."""

    @staticmethod
    def load(unbraid: Path, recording: Path | None, notes: Path | None) -> "Piece":
        if recording and notes:
            return read(unbraid, recording, notes)
        return medley(read(unbraid, FIXTURE / "mix.flac", FIXTURE / "notes.csv"))

    def spectrogram(self, window: int, hop: int) -> Matrix:
        """Magnitudes, bins × frames, with frame n centred on sample n·hop."""
        padded = np.pad(self.samples, window // 2)
        frames = np.lib.stride_tricks.sliding_window_view(padded, window)[::hop]
        spectra = np.fft.rfft(frames * get_window("hann", window).astype(np.float32))
        return np.ascontiguousarray(np.abs(spectra).T, dtype=np.float32)

    def informed_start(self, window: int, hop: int) -> tuple[Matrix, Matrix]:
        """An onset and a harmonic template for each pitch, and the binary mask of the notes."""
        pitches = sorted({pitch for _, _, pitch in self.notes})
        hertz = np.fft.rfftfreq(window, 1 / RATE)
        times = np.arange(len(self.samples) // hop + 1) * hop / RATE
        w = np.zeros((len(hertz), 2 * len(pitches)), np.float32)
        h = np.zeros((2 * len(pitches), len(times)), np.float32)
        w[:, ::2] = 0.1
        for index, pitch in enumerate(pitches):
            fundamental = 440 * 2 ** ((pitch - 69) / 12)
            for partial in range(int(hertz[-1] / fundamental), 0, -1):
                centre = partial * fundamental
                near = np.abs(hertz - centre) <= max(PARTIAL_TOLERANCE * centre, hertz[1])
                w[near, 2 * index + 1] = 1 / partial
        for start, end, pitch in self.notes:
            row = 2 * pitches.index(pitch)
            h[row, (times >= start - ONSET_TOLERANCE[0]) & (times < start + ONSET_TOLERANCE[1])] = 1
            h[row + 1, (times >= start - NOTE_TOLERANCE[0]) & (times < end + NOTE_TOLERANCE[1])] = 1
        return w, h


def read(unbraid: Path, recording: Path, notes: Path) -> Piece:
    samples, rate = soundfile.read(recording, dtype="float32", always_2d=True)
    listing = subprocess.check_output([unbraid, "--quiet", "notes", notes], text=True)
    rows = csv.DictReader(listing.splitlines())
    return Piece(
        resample_poly(samples.mean(axis=1), RATE, rate).astype(np.float32),
        [(float(row["start"]), float(row["end"]), int(row["pitch"])) for row in rows],
    )


def medley(piece: Piece) -> Piece:
    parts: list[Matrix] = []
    notes: list[tuple[float, float, int]] = []
    for semitones in TRANSPOSITIONS:
        stretch = Fraction(2 ** (-semitones / 12)).limit_denominator(200)
        offset = sum(map(len, parts)) / RATE
        parts.append(resample_poly(piece.samples, stretch.numerator, stretch.denominator))
        for start, end, pitch in piece.notes:
            notes.append((offset + start * stretch, offset + end * stretch, pitch + semitones))
    # The slow beginning is what gives way.
    cut = sum(map(len, parts)) - FIXTURE_SAMPLES
    shift = cut / RATE
    kept = [(start - shift, end - shift, pitch) for start, end, pitch in notes if end > shift]
    return Piece(np.concatenate(parts)[cut:].astype(np.float32), kept)
