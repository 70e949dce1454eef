"""Makes `fixtures/prelude`: bars 1-8 of Chopin's Prélude Op. 28 No. 4, with simulated playing."""

import math
import random
from collections.abc import Iterator

import numpy as np
from render import (
    FIXTURES,
    MUSESCORE_GENERAL,
    Note,
    Track,
    pitch,
    render,
    write_midi,
    write_notes,
    write_stems,
)

RATE = 22050
UPBEAT = 1.0

# Each note with its length in crotchets, from the upbeat on.
MELODY = """
    B3:0.75 B4:0.25
    B4:3 C5:1   B4:3 C5:1   B4:3 C5:1               B4:3 Bb4:1
    A4:3 B4:1   A4:3 B4:1   A4:3 B4:0.75 A4:0.25    A4:3 G#4:1
"""
# Each chord with its number of quavers, from bar 1 on.
CHORDS = """
    G3,B3,E4:8
    F#3,A3,E4:4 F#3,A3,Eb4:4
    F3,A3,Eb4:4 F3,A3,D4:2 F3,G#3,D4:2
    E3,G#3,D4:4 E3,G3,D4:2 E3,G3,C#4:2
    E3,G3,C4:4 E3,F#3,C4:4
    E3,F#3,C4:4 D#3,F#3,C4:4
    D3,F#3,C4:8
    D3,F3,C4:4 D3,F3,B3:4
"""

Written = tuple[float, float, int]
"""Start and end in crotchets, and pitch."""


def melody() -> Iterator[Written]:
    beat = 0.0
    for name, length in (word.split(":") for word in MELODY.split()):
        yield beat, beat + float(length), pitch(name)
        beat += float(length)


def harmonies() -> Iterator[tuple[float, int, list[int]]]:
    """Each harmony's first beat, its number of quavers and its pitches."""
    beat = UPBEAT
    for names, quavers in (word.split(":") for word in CHORDS.split()):
        yield beat, int(quavers), [pitch(name) for name in names.split(",")]
        beat += int(quavers) / 2


def chords() -> Iterator[Written]:
    for first, quavers, keys in harmonies():
        for quaver in range(quavers):
            yield from ((first + quaver / 2, first + (quaver + 1) / 2, key) for key in keys)


def seconds(beat: float) -> float:
    """Rubato: each bar and each four-bar phrase presses on and gives way, and the end slows."""
    position = beat - UPBEAT
    bar = 0.10 * math.sin(math.tau * position / 4)
    phrase = 0.40 * math.sin(math.tau * position / 16)
    slowing = 0.05 * max(position - 28, 0) ** 2
    return 0.8 + 0.85 * beat + bar + phrase + slowing


def perform(
    written: Iterator[Written], level: int, lead: float, held: float, chance: random.Random
) -> list[Note]:
    """Plays `lead` seconds early, holds each key for the share `held`, and swells each phrase."""
    notes = []
    for first, last, key in written:
        start = seconds(first) - lead + chance.gauss(0, 0.008)
        end = start + (seconds(last) - seconds(first)) * (held + chance.uniform(-0.05, 0.05))
        swell = 8 * math.sin(math.pi * (first - UPBEAT) / 16) ** 2
        velocity = round(level + swell + chance.gauss(0, 3))
        notes.append(Note(round(start, 3), round(end, 3), key, velocity))
    return notes


def pedalling() -> list[tuple[float, float]]:
    """Legato pedal: up as each new harmony sounds, and down again just after."""
    spans = [(first, first + quavers / 2) for first, quavers, _ in harmonies()]
    return [(seconds(first) + 0.15, seconds(last) + 0.02) for first, last in spans]


def main() -> None:
    folder, chance = FIXTURES / "prelude", random.Random(284)
    hands = [
        Track("left", perform(chords(), 42, 0.0, 0.7, chance), channel=1, pedal=pedalling()),
        Track("right", perform(melody(), 68, 0.02, 0.85, chance), pedal=pedalling()),
    ]
    length = pedalling()[-1][1] + 1.0
    fade = np.minimum(1, np.linspace(2 * length, 0, round(length * RATE)))[:, None]
    stems = {hand.name: fade * render(hand, MUSESCORE_GENERAL, RATE, length) for hand in hands}
    write_stems(folder, stems, RATE)
    write_notes(folder / "notes.csv", hands)
    write_midi(folder / "performance.mid", hands)
    as_written = [
        Track(name, [Note(first / 2, last / 2, key, 64) for first, last, key in notes])
        for name, notes in (("left", chords()), ("right", melody()))
    ]
    write_midi(folder / "score.mid", as_written)


if __name__ == "__main__":
    main()
