"""Plays a line as a musician might, on a recorded or an invented instrument."""

from typing import NamedTuple

import numpy as np
from instrument import TAKE_RATE, Instrument, Kind, Take
from music import SECONDS, Line, Note
from signals import Random, Signal, add, f32, gain, log_uniform, noise
from spectrum import HOP, RATE, hertz
from timbre import PERIOD, Timbre

SAMPLES = int(SECONDS * RATE)
# Pitch and loudness are steered once in this many samples.
CONTROL = 16
HISS = noise(np.random.default_rng(0), 3 * SAMPLES)


class Sounded(NamedTuple):
    note: Note
    kind: Kind
    # The RMS in each frame from the note's start on.
    levels: Signal


def wander(rng: Random, time: Signal, seconds: float) -> Signal:
    """A random curve of about unit size, which turns every `seconds`."""
    knots = np.arange(-rng.random(), time[-1] / seconds + 2) * seconds
    return f32(np.interp(time, knots, rng.standard_normal(len(knots))))


def read(take: Take, positions: Signal) -> Signal:
    whole = positions.astype(np.int32)
    before = take.samples.take(whole).astype(np.float32)
    after = take.samples[1:].take(whole)
    return f32((before + (after - before) * (positions - np.floor(positions))) * (1 / 2000))


def finish(track: Signal, note: Note, kind: Kind, sound: Signal) -> Sounded:
    add(track, sound, int(note.start * RATE))
    frames = sound[: len(sound) // HOP * HOP].reshape(-1, HOP)
    return Sounded(note, kind, f32(np.sqrt(np.einsum("ij,ij->i", frames, frames) / HOP)))


def damped(rng: Random, line: Line, has_pedal: bool) -> Line:
    """The notes as long as they ring: to the pedal's next change, or the key's next stroke."""
    spread, touch = log_uniform(rng, 0.004, 0.022), rng.choice([0.5, 0.8, 1, 1.1])
    starts = np.unique([note.start for note in line])
    changes = [0.0, 2 * SECONDS]
    pedalled = log_uniform(rng, 0.3, 2.2)
    for start in starts if has_pedal else ():
        if start > changes[-2] + pedalled * rng.uniform(0.6, 1.4):
            changes.insert(-1, start + 0.04)
    next_stroke: dict[int, float] = {}
    played = []
    for note in sorted(line, reverse=True):
        start = note.start + rng.normal(0, spread)
        end = start + max(0.06, (note.end - note.start) * touch * rng.uniform(0.8, 1.1))
        if has_pedal:
            end = max(end, changes[np.searchsorted(changes, min(end - 0.08, SECONDS))])
        if next_stroke.get(note.pitch, np.inf) > start + 0.06 and 21 <= note.pitch <= 108:
            played.append(Note(start, min(end, next_stroke.get(note.pitch, end)), note.pitch))
            next_stroke[note.pitch] = start
    return played


def strike(
    rng: Random, line: Line, instrument: Instrument, tuning: float
) -> tuple[Signal, list[Sounded]]:
    """Plays an instrument whose notes decay."""
    track, sounded = np.zeros(SAMPLES, dtype=np.float32), []
    # A take from another register makes a new instrument, with other strings and hammers.
    borrowed = rng.normal(0, 2)
    stretch, dying = rng.normal(0, 0.003), rng.uniform(-0.3, 0.8)
    damper, unevenness = log_uniform(rng, 0.025, 0.12), rng.uniform(0.04, 0.14)
    forces = rng.uniform(0.3, 0.7) + 0.1 * wander(rng, f32(np.arange(SECONDS * 10 + 9) / 10), 2)
    has_pedal = rng.random() < (0.65 if instrument.kind == Kind.PIANO else 0.3)
    notes = damped(rng, line, has_pedal)
    for note in notes:
        is_top = all(n.pitch <= note.pitch for n in notes if abs(n.start - note.start) < 0.1)
        force = forces[int(np.clip(note.start, 0, SECONDS) * 10)] + rng.normal(0, unevenness)
        force = float(np.clip(force + 0.1 * is_top, 0.05, 1))
        take = instrument.nearest(rng, note.pitch + borrowed, force)
        pitch = note.pitch + tuning + stretch * (note.pitch - 65) + rng.normal(0, 0.025)
        speed = 2 ** ((pitch - take.pitch) / 12) * TAKE_RATE / RATE
        # A piano's top strings have no dampers, and its lowest are slow to stop.
        release = 0.5 if note.pitch > 89 else damper * 2 ** ((60 - note.pitch) / 36)
        held = note.end - note.start
        seconds = min(held + 5 * release, SECONDS - note.start, 6)
        index = np.arange(min(seconds * RATE, (len(take.samples) - 2) / speed), dtype=np.float32)
        if len(index) < HOP:
            continue
        time = index / RATE
        decibels = 32 * force - 0.3 * max(note.pitch - 76, 0) - 16
        shape = np.exp(-dying * time - np.maximum(time - held, 0) / release) * gain(decibels)
        shape[-HOP:] *= np.linspace(1, 0, HOP)
        sound = read(take, index * np.float32(speed)) * shape
        sounded.append(finish(track, note, instrument.kind, f32(sound)))
    return track, sounded


class Style(NamedTuple):
    """A player's habits. Pitches are in semitones and times in seconds."""

    vibrato: float
    vibrato_rate: float
    intonation: float
    unsteadiness: float
    glide: float
    scoop: float
    slurring: float
    attack: float
    breath: float

    @staticmethod
    def random(rng: Random, kind: Kind) -> "Style":
        is_sung = kind == Kind.SUNG
        return Style(
            vibrato=log_uniform(rng, 0.08, 0.9)
            if is_sung
            else log_uniform(rng, 0.05, 0.35) * (rng.random() < 0.4),
            vibrato_rate=rng.uniform(4.7, 7),
            intonation=rng.uniform(0.08, 0.25) if is_sung else rng.uniform(0.03, 0.13),
            unsteadiness=rng.uniform(0.05, 0.2) if is_sung else rng.uniform(0.01, 0.05),
            glide=rng.uniform(0.025, 0.08) if is_sung else log_uniform(rng, 0.004, 0.025),
            scoop=rng.uniform(0.1, 1.5) if is_sung else rng.uniform(0, 0.25),
            slurring=rng.uniform(0.1, 1),
            attack=log_uniform(rng, 0.01, 0.09),
            breath=gain(rng.uniform(-48, -22)),
        )


def phrased(rng: Random, line: Line, slurring: float) -> list[tuple[Note, int | None, int | None]]:
    """The notes as played, each with the pitches that it is slurred from and to."""
    spread, lag = log_uniform(rng, 0.01, 0.04), rng.normal(0, 0.02)
    line = sorted(set(line))
    starts = [n.start + lag + rng.normal(0, min(spread, (n.end - n.start) / 8)) for n in line]
    played: list[tuple[Note, int | None, int | None]] = []
    source: int | None = None
    following = zip([*line[1:], None], [*starts[1:], 0], strict=True)
    for note, start, (after, later) in zip(line, starts, following, strict=False):
        target, end = None, start + note.end - note.start
        if after and abs(after.start - note.end) < 0.03:
            is_slurred = after.pitch != note.pitch and rng.random() < slurring
            gap = min(log_uniform(rng, 0.025, 0.15), 0.45 * (end - start))
            target, end = (after.pitch, later) if is_slurred else (None, later - gap)
        if start < SECONDS - 0.1 and 24 <= note.pitch <= 103:
            played.append((Note(start, max(end, start + 0.05), note.pitch), source, target))
        source = target
    return played


def sustain(
    rng: Random, line: Line, instrument: Instrument | Timbre, tuning: float
) -> tuple[Signal, list[Sounded]]:
    """Sings, bows or blows a line."""
    track, sounded = np.zeros(SAMPLES, dtype=np.float32), []
    style, borrowed = Style.random(rng, instrument.kind), rng.normal(0, 1.5)
    force, tuning = rng.uniform(0.2, 0.9), tuning + rng.normal(0, style.intonation / 2)
    for note, source, target in phrased(rng, line, style.slurring):
        held = min(note.end, SECONDS) - note.start
        release = log_uniform(rng, 0.008, 0.03 if target else 0.05)
        time = f32(np.arange((held + 5 * release) * RATE // CONTROL) * CONTROL / RATE)
        bend = rng.normal(0, style.intonation) + style.unsteadiness * wander(rng, time, 0.2)
        bend += style.unsteadiness / 3 * wander(rng, time, 0.02)
        turns = rng.random() + style.vibrato_rate * time + 0.1 * wander(rng, time, 0.3)
        depth = style.vibrato * rng.uniform(0.5, 1.2) * np.minimum(time / rng.uniform(0.1, 0.6), 1)
        bend += depth * np.sin(2 * np.pi * turns)
        # Two slurred notes meet halfway, and a new breath or bow begins flat.
        from_below = np.clip((source - note.pitch) / 2, -2, 2) if source else -style.scoop
        bend += from_below * rng.uniform(0.3, 1) * np.exp(-time / style.glide)
        if target:
            to_next = np.clip((target - note.pitch) / 2, -2, 2) * rng.uniform(0.3, 1)
            bend += to_next * np.exp(np.minimum(time - held, 0) / style.glide)
        pitch = note.pitch + tuning + bend
        if isinstance(instrument, Timbre):
            phase = np.cumsum(np.repeat(hertz(pitch) * (PERIOD / RATE), CONTROL), dtype=np.float64)
            index = phase.astype(np.int64) & (PERIOD - 1)
            first, later, rise = instrument.periods(rng, note.pitch).take(index, 1)
            turning = np.clip(time / held - rng.random() + 0.3 * wander(rng, time, 0.25), 0, 1)
            sound = first + (later - first) * np.repeat(turning, CONTROL)
            sound += rise * np.repeat(np.clip(bend, -0.5, 0.5), CONTROL)
        else:
            take = instrument.nearest(rng, note.pitch + borrowed, force)
            speed = 2 ** ((pitch - take.pitch) / 12) * (TAKE_RATE / RATE)
            skipped = TAKE_RATE * (rng.uniform(0.1, 0.4) if source else 0.03 * rng.random() ** 2)
            positions = f32(skipped + np.cumsum(np.repeat(speed, CONTROL), dtype=np.float64))
            last, loop = len(take.samples) - 2, 0.6 * len(take.samples)
            if positions[-1] > last:
                back = np.abs((positions - last + loop) % (2 * loop) - loop)
                positions = last - np.where(positions > last, back, last - positions)
            sound = read(take, positions)
        attack = min(style.attack * rng.uniform(0.5, 1.5) * (0.4 if source else 1), held / 3)
        swell = rng.normal(0, 2.5) + 1.8 * wander(rng, time, 0.5) + 0.5 * wander(rng, time, 0.06)
        swell += rng.normal(-2, 3) * time / max(held, 0.5)
        shape = 10 ** (swell / 20) * (1 - np.exp(-(time + 0.002) / (attack / 1.5)))
        shape *= np.exp(-np.maximum(time - held, 0) / release)
        hiss = HISS[rng.integers(SAMPLES) :][: len(sound)]
        sound = (sound + style.breath * hiss) * np.repeat(f32(shape), CONTROL)
        sounded.append(finish(track, note, instrument.kind, f32(sound)))
        if instrument.kind == Kind.SUNG and not source and rng.random() < 0.5:
            sibilant = np.diff(hiss[: rng.integers(300, 2000)], int(rng.integers(3)))
            consonant = sibilant * np.hanning(len(sibilant)) * gain(rng.uniform(-32, -14))
            add(track, f32(consonant), int(note.start * RATE) - len(consonant))
    return track, sounded
