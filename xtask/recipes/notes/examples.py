"""Examples for training: an ensemble's recording as a spectrum, and the notes that it holds."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import music
import network
import numpy as np
import surroundings
from instrument import Instrument, Kind
from music import Line, Piece
from player import SAMPLES, Sounded, strike, sustain
from signals import Random, Signal, f32, gain, rms
from sources import Library
from spectrum import BANDS, HOP, KEYS, LOWEST_KEY, RATE, WINDOWS, magnitudes
from timbre import Timbre

FRAMES = 400
LEAD_IN = SAMPLES // HOP - FRAMES
EXAMPLE = np.dtype(
    [
        ("magnitudes", np.float16, (FRAMES, len(WINDOWS), BANDS)),
        ("targets", np.float16, (FRAMES, KEYS, network.OUTPUTS)),
    ]
)
# A note counts as sounding until it is this far below the whole sound.
AUDIBLE = gain(-36)

Parts = list[tuple[Line, Kind]]


@dataclass
class Material:
    library: Library
    songs: list[Piece]
    quartets: list[Piece]
    # How often a sustained line is given to an invented instrument.
    invention: float


def piano_solo(rng: Random, material: Material) -> Parts:
    style = rng.random()
    if style < 0.55:
        piano, *voices = music.passage(rng, material.songs, 0.6, 1.7)
        shift = int(rng.choice([0, 12]))
        tune = [note._replace(pitch=note.pitch + shift) for line in voices for note in line]
        lines = [piano, tune] if rng.random() < 0.6 else [piano]
    elif style < 0.8:
        lines = music.passage(rng, material.quartets, 0.5, 1.2)
    else:
        lines = [music.study(rng, 55, 96, True), music.study(rng, 24, 60, True)]
    return [([note for line in lines for note in line], Kind.PIANO)]


def ensemble(rng: Random, material: Material) -> Parts:
    style = rng.random()
    if style < 0.45:
        lines = music.chorale(rng)
    elif style < 0.9:
        lines = music.passage(rng, material.quartets, 0.3, 1)
    else:
        lines = [music.study(rng, low, low + 26, False) for low in rng.integers(28, 72, 3)]
    return [(line, Kind.PLAYED) for line in lines if rng.random() < 0.9]


def choir(rng: Random, material: Material) -> Parts:
    if rng.random() < 0.75:
        return [(line, Kind.SUNG) for line in music.chorale(rng) if rng.random() < 0.9]
    lines = music.passage(rng, material.quartets, 0.25, 0.6)
    return [([note for note in line if 38 < note.pitch < 83], Kind.SUNG) for line in lines]


def melody(rng: Random, line: Line, kind: Kind) -> tuple[Line, Kind]:
    shift = int(rng.choice([-12, 0] if kind == Kind.SUNG else [-12, 0, 0, 12]))
    return [note._replace(pitch=note.pitch + shift) for note in line], kind


def accompanied(rng: Random, material: Material) -> Parts:
    if rng.random() < 0.55:
        piano, *voices = music.passage(rng, material.songs, 0.6, 1.4)
        kind = Kind.SUNG if rng.random() < 0.5 else Kind.PLAYED
        return [(piano, Kind.PIANO), *(melody(rng, line, kind) for line in voices[:3])]
    lines = music.passage(rng, material.quartets, 0.45, 1.1)
    first, *others = (lines[index] for index in rng.permutation(len(lines)))
    piano = [note for line in others[rng.integers(2) :] for note in line]
    return [(piano, Kind.PIANO), *((line, Kind.PLAYED) for line in [first, *others[:1]])]


def band(rng: Random, material: Material) -> Parts:
    chords, *voices = music.passage(rng, material.songs, 0.7, 1.4)
    *pad, bass = music.chorale(rng)
    parts = [
        (chords, Kind.PLUCKED if rng.random() < 0.75 else Kind.PIANO),
        ([note._replace(pitch=note.pitch - 12) for note in bass], Kind.PLUCKED),
        *((line, Kind.PLAYED) for line in pad[: rng.choice([0, 0, 2])]),
        *(melody(rng, line, Kind.SUNG if rng.random() < 0.8 else Kind.PLAYED) for line in voices),
    ]
    return parts[: 1 if rng.random() < 0.25 else 6]


def no_music(rng: Random, material: Material) -> Parts:
    return []


# How often each is drawn, and how often it has drums.
GENRES: dict[Callable[[Random, Material], Parts], tuple[float, float]] = {
    piano_solo: (0.32, 0.04),
    ensemble: (0.26, 0.05),
    choir: (0.12, 0.02),
    accompanied: (0.17, 0.2),
    band: (0.1, 0.65),
    no_music: (0.03, 0.3),
}


def cast(rng: Random, material: Material, line: Line, kind: Kind) -> Instrument | Timbre:
    """An instrument of the kind, most likely one whose compass holds the line."""
    pitches = f32([note.pitch for note in line])
    if kind.sustains and rng.random() < material.invention * (2.2 if kind == Kind.SUNG else 1):
        return Timbre.random(rng, kind, float(np.median(pitches)))
    choices = [pair for pair in material.library.instruments if pair[0].kind == kind]
    low, high = np.percentile(pitches, (5, 95))
    beyond = [max(each.pitches.min() - low, high - each.pitches.max(), 0) for each, _ in choices]
    odds = np.array([odds for _, odds in choices]) * np.exp(-np.array(beyond, dtype=float) / 2)
    return choices[rng.choice(len(choices), p=odds / odds.sum())][0]


def perform(rng: Random, material: Material, parts: Parts) -> tuple[Signal, list[Sounded]]:
    dry, sounded = np.zeros(SAMPLES, dtype=np.float32), []
    tuning = rng.normal(0, 0.08)
    # A section has several singers or players to a line, and only the first one's notes count.
    doubling = 1 + 2 * (rng.random() < 0.12)
    for line, kind in parts:
        instrument = cast(rng, material, line, kind)
        if kind.sustains:
            takes = [sustain(rng, line, instrument, tuning) for _ in range(doubling)]
        else:
            assert isinstance(instrument, Instrument)
            takes = [strike(rng, line, instrument, tuning)]
        track, notes = f32(sum(track for track, _ in takes)), takes[0][1]
        heard = track[np.abs(track) > 1e-3]
        level = gain(rng.normal(0, 3.5)) * (1 if kind.sustains else 1.4) / max(rms(heard), 0.01)
        dry += track * level
        sounded += [note._replace(levels=note.levels * level) for note in notes]
    return dry, sounded


def targets(sounded: list[Sounded], level: float) -> Signal:
    found = np.zeros((SAMPLES // HOP, KEYS, network.OUTPUTS), dtype=np.float32)
    frames = np.arange(len(found))
    for note, kind, levels in sounded:
        key, start = found[:, note.pitch - LOWEST_KEY], note.start * RATE / HOP
        audible = np.flatnonzero(levels > AUDIBLE * level)
        if not len(audible):
            continue
        # A soft attack has no sharp time, so its target is wider.
        onset = np.exp(-0.5 * ((frames - start) / (1.4 if kind.sustains else 0.9)) ** 2)
        key[onset > 0.01, network.LEVEL] = np.log10(levels[:8].max() / level)
        key[:, network.ONSET] = np.maximum(key[:, network.ONSET], onset * (onset > 0.01))
        end = min(note.end * RATE / HOP + 1, start + audible[-1] + 1)
        span = slice(max(0, round(start)), max(0, round(end)))
        key[span, network.SUSTAINED if kind.sustains else network.DECAYING] = 1
        own_kind = network.SUNG if kind.sustains else network.PIANO
        key[span, own_kind] = kind in (Kind.SUNG, Kind.PIANO)
    return found


def example(rng: Random, material: Material) -> tuple[Signal, Signal]:
    genre = list(GENRES)[rng.choice(len(GENRES), p=[odds for odds, _ in GENRES.values()])]
    parts = [(line, kind) for line, kind in genre(rng, material) if line]
    dry, sounded = perform(rng, material, parts)
    library, music_level = material.library, rms(dry) if sounded else 1
    has_drums = rng.random() < GENRES[genre][1]
    has_noise = rng.random() < (0.015 if sounded else 0.7)
    if has_drums:
        drums = surroundings.drums(rng, library.kits[rng.integers(len(library.kits))])
        dry += drums * (music_level * gain(rng.uniform(-15, 2)) / rms(drums))
    if has_noise:
        is_talk = rng.random() < 0.6
        other = surroundings.talk(rng, library.speech) if is_talk else surroundings.applause(rng)
        dry += other * (music_level * gain(rng.uniform(-8, 2)) / rms(other))
    found = targets(sounded, rms(dry))
    found[..., network.DRUMS], found[..., network.NOISE] = has_drums, has_noise
    return magnitudes(surroundings.record(rng, dry))[LEAD_IN:], found[LEAD_IN:]


def write_examples(material: Material, count: int, rng: Random, path: Path) -> None:
    np.save(path, np.array([example(rng, material) for _ in range(count)], dtype=EXAMPLE))
