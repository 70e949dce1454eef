"""Turns notes into MIDI files and sound, for the fixtures' recipes.

Needs `pip install mido numpy soundfile`, and Debian's `fluidsynth`, `fluid-soundfont-gm` and
`musescore-general-soundfont-lossless`.
"""

import csv
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.typing import NDArray

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
MUSESCORE_GENERAL = Path("/usr/share/sounds/sf2/MuseScore_General_Full.sf2")
FLUID_R3 = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")

# At MIDI's default tempo of 120 beats a minute, this makes a tick one millisecond.
TICKS_PER_BEAT = 500
SUSTAIN_PEDAL = 64

Sound = NDArray[np.float64]
"""Frames by channels."""


@dataclass(frozen=True)
class Note:
    """A key, with times in seconds."""

    start: float
    end: float
    pitch: int
    velocity: int


@dataclass(frozen=True)
class Track:
    """One part. `pedal` lists the stretches, in seconds, in which the sustain pedal is down."""

    name: str
    notes: Sequence[Note]
    program: int = 0
    channel: int = 0
    pedal: Sequence[tuple[float, float]] = field(default_factory=list)


def pitch(name: str) -> int:
    """The MIDI number of a name such as C4, F#3 or Bb4."""
    step = "C.D.EF.G.A.B".index(name[0]) + name.count("#") - name[1:].count("b")
    return 12 * (int(name[-1]) + 1) + step


def write_midi(path: Path, tracks: Sequence[Track]) -> None:
    """Writes a format 1 file with one named track for each of `tracks`."""
    file = mido.MidiFile(ticks_per_beat=TICKS_PER_BEAT)
    for track in tracks:
        events = [(0.0, mido.Message("program_change", program=track.program))]
        # Releases come first, so that they precede a new stroke at the same tick.
        events += [(n.end, mido.Message("note_off", note=n.pitch)) for n in track.notes]
        for note in track.notes:
            stroke = mido.Message("note_on", note=note.pitch, velocity=note.velocity)
            events.append((note.start, stroke))
        for stretch in track.pedal:
            for time, value in zip(stretch, (127, 0), strict=True):
                change = mido.Message("control_change", control=SUSTAIN_PEDAL, value=value)
                events.append((time, change))
        messages, now = file.add_track(track.name), 0
        for time, message in sorted(events, key=lambda event: round(1000 * event[0])):
            tick = round(1000 * time)
            messages.append(message.copy(channel=track.channel, time=tick - now))
            now = tick
    file.save(path)


def write_notes(path: Path, tracks: Sequence[Track]) -> None:
    """Writes the note list that `unbraid` reads."""
    rows = sorted((n.start, n.end, n.pitch, n.velocity, t.name) for t in tracks for n in t.notes)
    with path.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["start", "end", "pitch", "velocity", "part"])
        table.writerows((f"{start:.3f}", f"{end:.3f}", *rest) for start, end, *rest in rows)


def render(
    track: Track, font: Path, rate: int, seconds: float, cents: float = 0.0, reverb: bool = True
) -> Sound:
    """Plays `track` in stereo, tuned `cents` above A = 440 Hz."""
    with tempfile.TemporaryDirectory() as folder:
        midi, wave = Path(folder, "part.mid"), Path(folder, "part.wav")
        write_midi(midi, [track])
        if cents:
            bent = mido.MidiFile(midi)
            bend = mido.Message(
                "pitchwheel", channel=track.channel, pitch=round(cents * 8192 / 200)
            )
            bent.tracks[0].insert(0, bend)
            bent.save(midi)
        options = ["-niq", "-C0", f"-R{reverb:d}", "-g0.5", f"-r{rate}", "-Ofloat", f"-F{wave}"]
        options += ["-o", "synth.dynamic-sample-loading=1"]
        subprocess.run(["fluidsynth", *options, font, midi], check=True, capture_output=True)
        played = soundfile.read(wave, always_2d=True)[0][: round(seconds * rate)]
    sound = np.zeros((round(seconds * rate), played.shape[1]))
    sound[: len(played)] = played
    return sound


def write_stems(folder: Path, stems: Mapping[str, Sound], rate: int, peak: float = 0.5) -> None:
    """Writes 16-bit `stems/<name>.flac`, and `mix.flac` as their exact sum."""
    gain = peak * 32767 / np.abs(np.sum(list(stems.values()), axis=0)).max()
    rounded = {name: np.round(gain * stem).astype(np.int16) for name, stem in stems.items()}
    (folder / "stems").mkdir(parents=True, exist_ok=True)
    for name, samples in rounded.items():
        soundfile.write(folder / "stems" / f"{name}.flac", samples, rate)
    soundfile.write(folder / "mix.flac", np.sum(list(rounded.values()), 0, np.int16), rate)
