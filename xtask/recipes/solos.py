"""Makes `fixtures/solos`: five short signals of equal power, to be mixed in pairs."""

import numpy as np
import soundfile
from render import FIXTURES, FLUID_R3, Note, Track, pitch, render

RATE = 44100
SECONDS = 3.0
LEVEL = 0.04
DRUM_CHANNEL = 9


def line(names: str, step: float, held: float, first: float = 0.05) -> list[Note]:
    """One note every `step` seconds, each held for the share `held` of it."""
    starts = [first + index * step for index in range(len(names.split()))]
    return [
        Note(start, start + held * step, pitch(name), 90)
        for start, name in zip(starts, names.split(), strict=True)
    ]


def beat() -> list[Note]:
    """Hi-hat quavers over kick and snare, by their General MIDI keys."""
    hats = line("F#2 " * 10, 0.27, 0.5)
    return hats + line("C2 D2 C2 D2 C2", 0.54, 0.2)


SOLOS = [
    Track("cello", line("D3 A3 F3", 0.9, 1.0), program=42),
    Track("drums", beat(), channel=DRUM_CHANNEL),
    Track("flute", line("A4 D5 F5 E5", 0.68, 0.98, 0.1), program=73),
    Track("marimba", line("D4 F4 A4 D5 A4 F4 G4 E4", 0.33, 0.5, 0.15), program=12),
    Track("trumpet", line("F4 G4 A4 D4", 0.62, 0.9, 0.25), program=56),
]


def main() -> None:
    folder = FIXTURES / "solos"
    folder.mkdir(exist_ok=True)
    fade = np.minimum(1, np.linspace(10 * SECONDS, 0, round(SECONDS * RATE)))
    for solo in SOLOS:
        sound = fade * render(solo, FLUID_R3, RATE, SECONDS).mean(axis=1)
        sound *= LEVEL / np.sqrt(np.mean(sound**2))
        soundfile.write(folder / f"{solo.name}.flac", sound, RATE, "PCM_16")


if __name__ == "__main__":
    main()
