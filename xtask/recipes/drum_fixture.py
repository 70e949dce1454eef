"""Makes `fixtures/drums`, five bars of a rock beat with true stems and single strokes, and
`fixtures/whole_kit`, which has every articulation."""

import numpy as np
import soundfile
from render import FIXTURES, FLUID_R3, Note, Sound, Track, render, write_stems

RATE = 44100
TEMPO = 104
SECONDS = 12.5
FIRST_BEAT = 0.2
JAZZ_KIT = 32
KEYS = {"kick": 36, "snare": 38, "hihat": 42}
OPEN_HIHAT = 46
VELOCITIES = {"X": 115, "x": 88, "o": 90, "g": 52}
# A character is a sixteenth note: X loud, x medium, g a ghost note, o the open hi-hat.
BARS = {
    "kick": "X.......X.x..... X.....x.X....... X.......X.x....x X.x.....X....... X.......X.....X.",
    "snare": "....X.......X... ....X....g..X... ....X.......X... ....X..g....X.xx ....X.....xx.X..",
    "hihat": "X.x.X.x.X.x.X.x. X.x.X.x.X.x.X.o. X.x.X.x.X.x.X.x. X.x.X.x.X.x..... X.x.X.x.X.......",
}
# Four bars for the whole kit: each key, and the eighth notes on which it is struck.
WHOLE_KIT = {
    36: (0, 4, 8, 12, 16, 20, 24, 28),
    38: (2, 6, 10, 18, 22),
    37: (26,),
    39: (30,),
    42: (0, 1, 2, 4, 5, 6, 8, 9, 10, 11),
    46: (3, 7),
    44: (25, 27, 29, 31),
    50: (13, 13.5),
    47: (14, 14.5),
    43: (15, 15.5),
    49: (16,),
    51: (18, 19, 20, 21, 22, 23),
}


def played(drum: str, rng: np.random.Generator) -> list[Note]:
    notes = []
    for step, sign in enumerate(BARS[drum].replace(" ", "")):
        if sign != ".":
            start = round(FIRST_BEAT + step * 15 / TEMPO + rng.normal(0, 0.005), 3)
            key = OPEN_HIHAT if sign == "o" else KEYS[drum]
            notes.append(Note(start, start + 0.1, key, VELOCITIES[sign] + int(rng.integers(-6, 7))))
    return notes


def sound(notes: list[Note], seconds: float) -> Sound:
    stereo = render(Track("drums", notes, JAZZ_KIT, channel=9), FLUID_R3, RATE, seconds)
    mono: Sound = stereo.mean(axis=1, keepdims=True)
    return mono


def write_whole_kit() -> None:
    hits = sorted((FIRST_BEAT + step / 4, key) for key in WHOLE_KIT for step in WHOLE_KIT[key])
    mix = sound([Note(time, time + 0.1, key, 105) for time, key in hits], 8.4)
    folder = FIXTURES / "whole_kit"
    folder.mkdir(exist_ok=True)
    soundfile.write(folder / "mix.flac", 0.25 * mix / np.abs(mix).max(), RATE, "PCM_16")
    (folder / "onsets.txt").write_text("".join(f"{time:.3f}\t{key}\n" for time, key in hits))


def main() -> None:
    write_whole_kit()
    folder, rng = FIXTURES / "drums", np.random.default_rng(5)
    notes = {drum: played(drum, rng) for drum in KEYS}
    write_stems(folder, {drum: sound(notes[drum], SECONDS) for drum in KEYS}, RATE, peak=0.25)
    hits = sorted((note.start, drum) for drum in KEYS for note in notes[drum])
    (folder / "onsets.txt").write_text("".join(f"{time:.3f}\t{drum}\n" for time, drum in hits))
    (folder / "hits").mkdir(exist_ok=True)
    for drum, key in KEYS.items():
        strokes = [Note(0.05, 0.15, key, 110), Note(0.75, 0.85, key, 80)]
        soundfile.write(folder / "hits" / f"{drum}.flac", sound(strokes, 1.4), RATE, "PCM_16")


if __name__ == "__main__":
    main()
