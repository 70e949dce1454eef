"""Makes `fixtures/bach`: the opening of Bach's Prelude BWV 846 on a second, sharp piano."""

import random

import numpy as np
from render import FIXTURES, FLUID_R3, Note, Track, pitch, render, write_notes, write_stems

RATE = 22050
CENTS_SHARP = 35.0
SEMIQUAVER = 0.24

# Bars 1-4, each figure played once, and a fifth lower to share keys with the Chopin prelude.
CHORDS = ["C4 E4 G4 C5 E5", "C4 D4 A4 D5 F5", "B3 D4 G4 D5 F5", "C4 E4 G4 C5 E5"]
TRANSPOSITION = -7


def main() -> None:
    chance = random.Random(846)
    left: list[Note] = []
    right: list[Note] = []
    for bar, chord in enumerate(CHORDS):
        keys = [pitch(name) + TRANSPOSITION for name in chord.split()]
        for step, key in enumerate(keys + keys[2:]):
            start = round(0.3 + (8 * bar + step) * SEMIQUAVER + chance.gauss(0, 0.008), 3)
            hand, length = (left, 7.8 - step) if step < 2 else (right, 1.1)
            end = round(start + length * SEMIQUAVER, 3)
            hand.append(Note(start, end, key, chance.randint(58, 72)))
    hands = [Track("left", left, channel=1), Track("right", right)]
    seconds = right[-1].end + 0.5
    fade = np.minimum(1, np.linspace(4 * seconds, 0, round(seconds * RATE)))[:, None]
    stems = {
        hand.name: fade * render(hand, FLUID_R3, RATE, seconds, CENTS_SHARP).mean(1, keepdims=True)
        for hand in hands
    }
    write_stems(FIXTURES / "bach", stems, RATE, peak=0.3)
    write_notes(FIXTURES / "bach" / "notes.csv", hands)


if __name__ == "__main__":
    main()
