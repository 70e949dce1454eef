"""Makes `fixtures/choir`: four synthetic singers with vibrato and slides, who sink as they sing."""

import csv
from dataclasses import dataclass

import numpy as np
from chorale import PLAYERS
from numpy.typing import NDArray
from render import FIXTURES, Note, Track, pitch, write_notes, write_stems

RATE = 16000
SECONDS = 12.4
LEAD_IN = 0.4
BEAT_SECONDS = 0.55
SINKING_CENTS = 130.0
# The first three formants, in hertz, of the vowels a, o, e, u and i. They take a beat each.
VOWELS = np.array(
    [(750, 1150, 2700), (480, 850, 2650), (450, 1900, 2650), (350, 750, 2500), (320, 2200, 2900)]
)

Curve = NDArray[np.float64]
"""A value for each sample."""

TIME: Curve = np.arange(round(SECONDS * RATE)) / RATE


@dataclass(frozen=True)
class Singer:
    """`formants` multiplies the vowels' frequencies, and `depth` is the vibrato's in cents."""

    name: str
    formants: float
    vibrato_hertz: float
    depth: float


SINGERS = [
    Singer("soprano", 1.15, 6.1, 45.0),
    Singer("alto", 1.08, 5.6, 30.0),
    Singer("tenor", 0.97, 5.9, 35.0),
    Singer("bass", 0.9, 5.2, 25.0),
]


def smoothed(curve: Curve, seconds: float) -> Curve:
    """`curve` under a Hann window of `seconds`."""
    window = np.hanning(2 * round(seconds * RATE / 2) + 1)
    padded = np.pad(curve, len(window) // 2, mode="edge")
    return np.asarray(np.convolve(padded, window / window.sum(), mode="valid"), np.float64)


def notes_of(line: str, random: np.random.Generator) -> list[Note]:
    """The notes of a line of the chorale, each a little early or late."""
    words = [word.partition(":") for word in line.split()]
    beats = np.cumsum([0.0] + [float(length or 1) for _, _, length in words])
    times = LEAD_IN + BEAT_SECONDS * beats + random.normal(0, 0.02, len(beats))
    return [Note(times[i], times[i + 1], pitch(word[0]), 80) for i, word in enumerate(words)]


def pitch_of(singer: Singer, notes: list[Note], random: np.random.Generator) -> Curve:
    """The sung pitch in cents above MIDI pitch 0."""
    current = np.searchsorted([note.start for note in notes[1:]], TIME)
    aims = np.array([100 * note.pitch + random.normal(0, 15) for note in notes])
    age = TIME - np.array([note.start for note in notes])[current]
    depth = singer.depth * smoothed(np.clip(age / 0.25, 0, 1), 0.05)
    vibrato = depth * np.sin(2 * np.pi * (singer.vibrato_hertz * TIME + random.random()))
    return np.asarray(smoothed(aims[current], 0.1) + vibrato - SINKING_CENTS * TIME / SECONDS)


def sing(singer: Singer, notes: list[Note], cents: Curve, random: np.random.Generator) -> Curve:
    """Partials through three formants, and a little breath."""
    hertz = 440 * 2 ** ((cents - 6900) / 1200)
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    vowel = ((TIME - LEAD_IN) // BEAT_SECONDS).astype(int) % len(VOWELS)
    formants = [smoothed(singer.formants * column[vowel], 0.08) for column in VOWELS.T]
    voice = np.zeros(len(TIME))
    for number in range(1, 60):
        frequency = number * hertz
        gain = 0.1 + sum(1 / np.hypot(1, (frequency - centre) / 90) for centre in formants)
        fade = np.clip((0.47 * RATE - frequency) / 500, 0, 1)
        voice += fade * gain / number * np.sin(number * phase + random.uniform(0, 2 * np.pi))
    level = np.zeros(len(TIME))
    for note in notes:
        level[(note.start <= TIME) & (note.end - 0.03 > TIME)] = random.uniform(0.8, 1.2)
    breath = 0.01 * random.standard_normal(len(TIME))
    return np.asarray(smoothed(level, 0.08) * (voice / voice.std() + breath))


def main() -> None:
    """Writes the fixture."""
    folder = FIXTURES / "choir"
    random = np.random.default_rng(269)
    tracks = []
    stems = {}
    truth = []
    for singer, player in zip(SINGERS, PLAYERS, strict=True):
        notes = notes_of(player.line, random)
        cents = pitch_of(singer, notes, random)
        tracks.append(Track(singer.name, notes))
        stems[singer.name] = sing(singer, notes, cents, random)[:, None]
        for note in notes:
            middle = abs(TIME - (note.start + note.end) / 2) < 0.3 * (note.end - note.start)
            sung = cents[middle].mean() - 100 * note.pitch
            truth.append((round(note.start, 3), note.pitch, singer.name, round(sung, 1)))
    write_stems(folder, stems, RATE)
    write_notes(folder / "notes.csv", tracks)
    with (folder / "cents.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["start", "pitch", "part", "cents"])
        table.writerows(sorted(truth))


if __name__ == "__main__":
    main()
