"""Recorded guitars and basses, with the scratches and releases that sound fonts leave out."""

import re
from pathlib import Path

import numpy as np
from patterns import SECONDS
from signals import Random, Signal, add, gain, repitch
from sound import RATE, decay, from_attack, read_mono, unit

# Start and length in seconds, pitch and velocity.
Note = tuple[float, float, int, int]

STEPS = "c db d eb e f gb g ab a bb b".split()


def read_notes(paths: list[Path], transposition: int) -> dict[int, list[Signal]]:
    """Recordings by pitch, which their names give as in `eb3_f_rr1` or `Martin_043__G2_1`."""
    found: dict[int, list[Signal]] = {}
    for path in paths:
        if name := re.search(r"(?:^|_)([a-g]b?)(\d)_", path.stem.lower()):
            pitch = STEPS.index(name[1]) + 12 * (int(name[2]) + 1) + transposition
            found.setdefault(pitch, []).append(unit(from_attack(read_mono(path, 2))))
    return found


class Sampler:
    def __init__(self, notes: list[Path], noises: list[Path], transposition: int = 0) -> None:
        self.recorded = read_notes(sorted(notes), transposition)
        self.noises = [unit(from_attack(read_mono(path, 0.4))) for path in sorted(noises)]
        self.tuned: dict[int, list[Signal]] = {}

    @staticmethod
    def guitars(sources: Path) -> list["Sampler"]:
        electric = sources / "karoryfer.emilyguitar"
        acoustic = sources / "Discord-SFZ-GM-Bank/Discord GM/Melodic/026-Acoustic Guitar (steel)"
        scratches = sources / "karoryfer.frankensnare/Samples/xtra_gtrs"
        return [
            Sampler(
                [*electric.glob("notes/*_f_*")],
                [*electric.glob("noises/muted*"), *scratches.glob("el*")],
            ),
            Sampler([*acoustic.glob("*.wav")], [*scratches.glob("ac*")]),
        ]

    @staticmethod
    def basses(sources: Path) -> list["Sampler"]:
        bass = sources / "karoryfer.growlybass"
        releases = [*bass.glob("release/*2_*")]
        patterns = ("sustain/*_f_*", "sustain/*_ff_*", "sustain/*_p_*", "staccato/*")
        return [Sampler([*bass.glob(pattern)], releases, -12) for pattern in patterns]

    def takes(self, pitch: int) -> list[Signal]:
        if pitch not in self.tuned:
            nearest = min(self.recorded, key=lambda recorded: abs(recorded - pitch))
            ratio = 2 ** ((pitch - nearest) / 12)
            self.tuned[pitch] = [repitch(take, ratio) for take in self.recorded[nearest]]
        return self.tuned[pitch]

    def play(self, rng: Random, notes: list[Note]) -> Signal:
        audio = np.zeros(SECONDS * RATE, dtype=np.float32)
        release = decay(RATE // 15, 0.06)
        muting = decay(3 * RATE, rng.uniform(0.15, 0.6) if rng.random() < 0.25 else 100)
        scratching, scratch_level = rng.choice([0, 0.05, 0.3]), gain(rng.uniform(-22, -6))
        for start, length, pitch, velocity in notes:
            takes = self.takes(pitch)
            held = int(length * RATE)
            note = takes[rng.integers(len(takes))][: min(held + len(release), len(muting))]
            note = note * muting[: len(note)] * (velocity / 110) ** 2
            note[held:] *= release[: len(note[held:])]
            add(audio, note, int(start * RATE))
            if rng.random() < scratching:
                scratch = self.noises[rng.integers(len(self.noises))]
                add(audio, scratch * scratch_level, int((start + length * rng.integers(2)) * RATE))
        return audio
