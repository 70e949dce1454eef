"""What is played: passages of real scores, and invented chorales and studies."""

import csv
import io
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
from signals import Random, Signal, f32, log_uniform

# A passage begins before its example, which then opens with notes that are already sounding.
SECONDS = 9.6
SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 8, 11))
VOICE_CENTRES = (70, 64, 58, 50)


class Note(NamedTuple):
    start: float
    end: float
    pitch: int


Line = list[Note]
# The rows of a part are its notes' start, end and pitch. A song's first part is the piano's.
Piece = list[Signal]


def read_piece(unbraid: Path, path: Path) -> Piece:
    listed = subprocess.run([unbraid, "notes", "--quiet", path], capture_output=True, text=True)
    return parse_piece(listed.stdout)


def parse_piece(text: str) -> Piece:
    parts: dict[str, list[list[float]]] = {}
    for row in csv.DictReader(io.StringIO(text)):
        is_piano = re.search("piano|[ck]lavier|right|left|harp|guitar", row["part"].lower())
        notes = parts.setdefault("" if is_piano else row["part"], [])
        notes.append([float(row[column]) for column in ("start", "end", "pitch")])
    return [f32(parts[name]) for name in sorted(parts)]


def passage(rng: Random, pieces: list[Piece], slowest: float, fastest: float) -> list[Line]:
    """Each part's notes, from somewhere in one of the pieces, at a new tempo and in a new key."""
    piece = pieces[rng.integers(len(pieces))]
    begin, speed = rng.choice(piece[-1][:, 0]), log_uniform(rng, slowest, fastest)
    shift = int(rng.integers(-5, 7))
    lines = []
    for part in piece:
        inside = part[(part[:, 0] >= begin) & (part[:, 0] < begin + SECONDS * speed)].tolist()
        lines.append(
            [Note((a - begin) / speed, (b - begin) / speed, int(p) + shift) for a, b, p in inside]
        )
    return lines


def chorale(rng: Random) -> list[Line]:
    """Four voices that move together to near notes of each chord, some by way of a passing note."""
    tonic, scale = rng.integers(12), np.array(SCALES[rng.integers(len(SCALES))])
    pitches = (tonic + scale + 12 * np.arange(2, 8)[:, None]).flatten()
    centres = np.array(VOICE_CENTRES) + rng.integers(-4, 5)
    beat, passing, tying = log_uniform(rng, 0.35, 1.3), rng.uniform(0, 0.4), rng.uniform(0, 0.5)
    lines: list[Line] = [[] for _ in centres]
    time, breath = 0.0, 0.0
    while time < SECONDS:
        root = rng.choice(7, p=(0.25, 0.12, 0.06, 0.17, 0.25, 0.11, 0.04))
        length = beat * rng.choice([0.5, 1, 2, 3], p=(0.1, 0.68, 0.17, 0.05))
        for voice, (line, centre) in enumerate(zip(lines, centres, strict=True)):
            members = (0, 2, 4, 6)[: 1 + (rng.random() < 0.3) if voice == 3 else 3 + (root == 4)]
            places = np.flatnonzero(np.isin((np.arange(len(pitches)) - root) % 7, members))
            aim = (0.65 * line[-1].pitch + 0.35 * centre if line else centre) + rng.normal(0, 2)
            place = places[np.argmin(np.abs(pitches[places] - aim))]
            pitch = int(pitches[place])
            if line and not breath and line[-1].pitch == pitch and rng.random() < tying:
                line[-1] = line[-1]._replace(end=time + length)
            elif rng.random() < passing:
                middle = time + length * rng.choice([0.5, 0.5, 0.75])
                step = int(pitches[place + rng.choice([-1, 1])])
                line += [Note(time, middle, pitch), Note(middle, time + length, step)]
            else:
                line.append(Note(time, time + length, pitch))
        breath = rng.uniform(0.2, 0.8) * (rng.random() < 0.1)
        time += length + breath
    return lines


def study(rng: Random, low: int, high: int, has_chords: bool) -> Line:
    """Runs, trills, repeated notes and chords in no key, so that harmony cannot be relied on."""
    notes: Line = []
    time, pitch = 0.0, int(rng.integers(low, high))
    while time < SECONDS:
        pace, figure = log_uniform(rng, 0.07, 0.9), rng.integers(5)
        above = [(0,), (0, 12), (0, rng.choice([3, 4, 7, 9, 19])), (0, 4, 7, 12), (0, 3, 8, 12)]
        chord = above[rng.integers(len(above))] if has_chords and pace > 0.11 else (0,)
        direction, held = rng.choice([-1, 1]), pace * rng.choice([0.5, 1, 1])
        for index in range(rng.integers(2, 4 + int(1.2 / pace))):
            steps = (rng.integers(1, 3), rng.integers(3, 6), 2 * (-1) ** index, 0, rng.normal(0, 6))
            pitch = int(np.clip(pitch + direction * steps[figure], low, high))
            direction = {low: 1, high: -1}.get(pitch, direction)
            notes += [Note(time, time + held, pitch + int(each)) for each in chord]
            time += pace
        time += rng.uniform(0, 1) * (rng.random() < 0.3)
    return notes
