"""The recorded instruments, drums and speech, which `crates/transcribe/README.md` credits."""

import re
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
from instrument import TAKE_RATE, Instrument, Kind, take
from signals import FLUID, MUSESCORE, Random, Signal, read_start, render, repitch, rms
from spectrum import RATE

REPOSITORIES = {
    "SplendidGrandPiano": "sfzinstruments",
    "BengtNilsson.HeadroomPiano": "sfzinstruments",
    "MTG.SoloSax": "sfzinstruments",
    "karoryfer-bigcat.cello": "sfzinstruments",
    "karoryfer.weresax": "sfzinstruments",
    "upright-piano-KW": "freepats",
    "tonejs-instruments": "nbrosowsky",
    "audio": "Tonejs",
    "Lieder": "OpenScore",
    "StringQuartets": "OpenScore",
}
# For validation only.
TIMGM = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")

# General MIDI programs, each with its lowest and highest pitch.
PROGRAMS = {
    Kind.PIANO: {0: (21, 108)},
    Kind.PLUCKED: {
        **dict.fromkeys((4, 5, 6, 46), (33, 96)),
        **dict.fromkeys((11, 12), (48, 93)),
        **dict.fromkeys((24, 25, 26, 27), (40, 84)),
        **dict.fromkeys((32, 33, 34, 35), (28, 58)),
        45: (33, 84),
    },
    Kind.PLAYED: {
        **dict.fromkeys((19, 20, 21, 48, 50, 89), (36, 90)),
        **dict.fromkeys((22, 56, 59, 64, 68), (55, 88)),
        **dict.fromkeys((29, 41, 61, 65, 69), (48, 84)),
        **dict.fromkeys((42, 57, 60, 66, 67, 70), (35, 76)),
        **dict.fromkeys((43, 58), (28, 60)),
        **dict.fromkeys((73, 74), (60, 96)),
        40: (55, 100),
        71: (50, 91),
    },
    Kind.SUNG: dict.fromkeys((52, 53), (40, 82)),
}
ORCHESTRA = "violin clarinet bassoon flute trumpet french-horn trombone tuba contrabass".split()
FORCES = {"pp": 0.1, "p": 0.3, "mp": 0.4, "m": 0.55, "mf": 0.6, "f": 0.8, "ff": 0.95}
DRUM_KEYS = (35, 36, 38, 40, 42, 44, 46, 51, 49, 53, 37, 39, 41, 45, 48, 54)
WORDS = """
    thank you very much again from bar twelve please the second verse was a little slow we shall
    now play three short pieces good evening ladies and gentlemen one two four listen to each other
""".split()


@dataclass
class Library:
    # Each with how often it is drawn, which goes with how lifelike it is.
    instruments: list[tuple[Instrument, float]]
    kits: list[list[Signal]]
    speech: list[Signal]


def pitch_in(name: str) -> int:
    letter, sign, octave = re.findall(r"(?:^|[ _])([a-g])([#sb]?)(-?\d)", name.lower())[-1]
    step = "c d ef g a b".index(letter) + {"": 0, "b": -1}.get(sign, 1)
    return step + 12 * (int(octave) + 1)


def recorded(kind: Kind, files: Iterable[tuple[Path, int, float]]) -> Instrument:
    seconds = 3 if kind.sustains else 6
    takes = [
        take(*read_start(path, seconds), kind, pitch, force) for path, pitch, force in sorted(files)
    ]
    return Instrument(kind, [each for each in takes if each])


def named(kind: Kind, paths: Iterable[Path], octaves: int = 0) -> Instrument:
    """Files whose names give the pitch and perhaps the dynamic, as in `A1_mf_d.wav`."""

    def force(path: Path) -> float:
        words = re.split("[ _]", path.stem.lower())
        return next((FORCES[word] for word in words if word in FORCES), 0.6)

    return recorded(kind, [(p, pitch_in(p.stem) + 12 * octaves, force(p)) for p in paths])


def pianos(folder: Path) -> list[tuple[Instrument, float]]:
    def headroom(microphone: str) -> Instrument:
        paths = (folder / "BengtNilsson.HeadroomPiano/Samples").glob(f"*LEVEL? {microphone} *")
        words = {path: path.stem.split() for path in paths}
        files = [(path, int(w[-1]), int(w[2][-1]) / 5 - 0.1) for path, w in words.items()]
        return recorded(Kind.PIANO, files)

    upright = [
        (path, pitch_in(path.stem), 0.75 if path.stem.endswith("H") else 0.35)
        for path in (folder / "upright-piano-KW/samples").glob("*.flac")
    ]
    return [
        (named(Kind.PIANO, (folder / "SplendidGrandPiano/Samples").glob("*.flac"), 1), 3),
        (headroom("CLOSE"), 1.5),
        (headroom("DECCA"), 2.5),
        (recorded(Kind.PIANO, upright), 2.5),
        (named(Kind.PIANO, (folder / "tonejs-instruments/samples/piano").glob("*.mp3")), 2),
    ]


def saxophone(folder: Path, size: str) -> Instrument:
    folder = folder / "MTG.SoloSax/MTG Solo Saxophones"
    files = [
        (folder / f"Samples/{name}.flac", int(key), FORCES[name.split("_")[1]])
        for path in folder.glob(f"Data/{size}_?_rr1.txt")
        for key, name in re.findall(r"key=(\d+) sample=(\w+)", path.read_text())
    ]
    return recorded(Kind.PLAYED, files)


def players(folder: Path) -> list[tuple[Instrument, float]]:
    def of(kind: Kind, name: str) -> Instrument:
        return named(kind, (folder / "tonejs-instruments/samples" / name).glob("*.mp3"))

    cello = (folder / "karoryfer-bigcat.cello/Samples/sus").glob("*.wav")
    singers = [
        named(Kind.SUNG, (folder / "audio/berklee").glob(f"{who}_{vowel}*.mp3"), octaves)
        for who, octaves in (("femalevoice", 0), ("malevoice", 0), ("*malevoices", 0))
        for vowel in ("aa", "oo")
    ]
    return [
        *((of(Kind.PLAYED, name), 12 if name in ORCHESTRA[:4] else 4) for name in ORCHESTRA),
        *((of(Kind.PLUCKED, name), 3) for name in ("harp", "guitar-electric", "bass-electric")),
        *((saxophone(folder, size), 3) for size in ("sop", "alt", "ten", "bar")),
        (named(Kind.PLAYED, cello, 1), 8),
        *((singer, 1.5) for singer in singers),
    ]


def strokes(
    font: Path, channel: int, program: int, plan: list[tuple[int, int]], seconds: float
) -> list[Signal]:
    """Each pitch and velocity of `plan`, held for `seconds`."""
    slot = seconds + 0.25
    events = [(0.0, mido.Message("program_change", channel=channel, program=program))]
    for index, (pitch, velocity) in enumerate(plan):
        down = mido.Message("note_on", channel=channel, note=pitch, velocity=velocity)
        events.append((index * slot + 0.01, down))
        events.append((index * slot + seconds + 0.01, down.copy(velocity=0)))
        silence = mido.Message("control_change", channel=channel, control=120)
        events.append((index * slot + seconds + 0.1, silence))
    audio = render(font, events, len(plan) * slot, TAKE_RATE).reshape(len(plan), -1)
    return list(audio[:, : int(seconds * TAKE_RATE)])


def sound_font(font: Path) -> list[tuple[Instrument, float]]:
    found = []
    for kind, programs in PROGRAMS.items():
        for program, (low, high) in programs.items():
            velocities = (35, 65, 90, 120) if kind == Kind.PIANO else (90,)
            plan = [(pitch, each) for pitch in range(low, high + 1, 3) for each in velocities]
            sounds = strokes(font, 0, program, plan, 2.25 if kind.sustains else 4.75)
            takes = [
                take(sound, TAKE_RATE, kind, pitch, velocity / 127)
                for sound, (pitch, velocity) in zip(sounds, plan, strict=True)
            ]
            found.append((Instrument(kind, [each for each in takes if each]), 1.0))
    return found


def kits(font: Path) -> list[list[Signal]]:
    plan = [(key, 100) for key in DRUM_KEYS]
    return [
        [repitch(stroke, TAKE_RATE / RATE) for stroke in strokes(font, 9, program, plan, 1.25)]
        for program in (0, 8, 16, 24, 25, 32, 40)
    ]


def speech(rng: Random, voices: tuple[str, ...]) -> list[Signal]:
    phrases = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "phrase.wav")
        for voice in voices * 12:
            text = " ".join(rng.choice(WORDS, rng.integers(4, 14)))
            subprocess.run(["flite", "-voice", voice, "-t", text, "-o", path], check=True)
            phrase, rate = read_start(path, 8)
            phrases.append(repitch(phrase / rms(phrase), rate / RATE * rng.uniform(0.85, 1.25)))
    return phrases


def usable(instruments: list[tuple[Instrument, float]]) -> list[tuple[Instrument, float]]:
    return [(each, odds) for each, odds in instruments if len(each.takes) >= 3]


def for_training(folder: Path) -> Library:
    instruments = pianos(folder) + players(folder) + sound_font(FLUID) + sound_font(MUSESCORE)
    talk = speech(np.random.default_rng(0), ("awb", "slt", "kal16"))
    return Library(usable(instruments), kits(FLUID) + kits(MUSESCORE), talk)


def held_out(folder: Path) -> Library:
    """Instruments of which training hears nothing."""
    piano = named(Kind.PIANO, (folder / "audio/salamander").glob("*.mp3"))
    sax = named(Kind.PLAYED, (folder / "karoryfer.weresax/Samples/alto").glob("*rr1_cnd.wav"), 1)
    instruments = [(piano, 4.0), (sax, 6.0), *sound_font(TIMGM)]
    return Library(usable(instruments), kits(TIMGM), speech(np.random.default_rng(1), ("rms",)))
