"""Passages as a pianist might play them, and as a note detector might hear them."""

import numpy as np
import torch
from network import Passages
from numpy.random import Generator
from pieces import END, LEFT, PART, PITCH, RIGHT, SINGER, START, Notes
from torch import Tensor

# A note that starts within this many seconds of the last one joins its chord.
CHORD_SECONDS = 0.035
# The intervals at which a detector hears notes that nobody played.
GHOSTS = [0, 0, 12, 12, 12, 19, 24, -12, 7, 1, -1]


def for_piano(rng: Generator, notes: Notes) -> Notes:
    """A song's accompaniment, or a solo in which the right hand plays the tune."""
    is_sung = notes[:, PART] == SINGER
    luck = rng.random()
    if luck < 0.65 or is_sung.mean() < 0.1:
        return np.delete(notes, is_sung, 0)
    notes = notes.copy()
    is_right = notes[:, PART] == RIGHT
    notes[is_sung, PART] = RIGHT
    if luck < 0.75:
        return notes
    notes[is_sung, PITCH] += 12 * (notes[is_sung, PITCH].mean() < rng.uniform(60, 72))
    return np.delete(notes, is_right, 0)


def play(rng: Generator, notes: Notes) -> None:
    """Adds rubato, articulation, rolled chords and uneven fingers."""
    times = notes[:, :2]
    period = rng.uniform(0.3, 2)
    times += rng.uniform(0, 0.25) * period * np.sin(times / period + rng.uniform(0, 7))
    hand = notes[:, PART].astype(int)
    chord = np.unique(notes[:, START], return_inverse=True)[1]
    phrase = (notes[:, START] / rng.uniform(1, 8)).astype(int)
    phrase -= phrase.min()

    def by_hand(groups: np.ndarray) -> Notes:
        deviations: Notes = rng.standard_normal((groups.max() + 1, 2))[groups, hand]
        return deviations

    length = notes[:, END] - notes[:, START]
    legato = np.clip(rng.uniform(0.6, 1.1) + rng.uniform(0, 0.3) * by_hand(phrase), 0.25, 1.1)
    length *= legato * np.exp(rng.uniform(0.03, 0.25) * by_hand(chord))
    if rng.random() < 0.3:
        # The pedal lets the hands leave early.
        length = np.minimum(length, rng.uniform(0.2, 0.8) * np.exp(0.4 * by_hand(chord)))
    length *= rng.lognormal(0, rng.uniform(0.02, 0.2), len(notes))
    length += rng.normal(0.01, 0.015, len(notes))
    is_rolled = rng.random(chord.max() + 1)[chord] < rng.uniform(-0.05, 0.05)
    notes[:, START] += is_rolled * (notes[:, PITCH] - 60) * rng.uniform(0.002, 0.008)
    notes[:, START] += rng.uniform(0, 0.018) * by_hand(chord)
    notes[:, START] += rng.normal(0, rng.uniform(0.002, 0.012), len(notes))
    notes[:, END] = notes[:, START] + np.maximum(length, 0.03)


def hear(rng: Generator, notes: Notes) -> Notes:
    """Notes last until the pedal rises or they fade. Some are missed and some imagined."""
    if rng.random() < 0.7:
        starts = notes[:, START]
        is_bass = notes[:, PITCH] <= np.quantile(notes[:, PITCH], rng.uniform(0.1, 0.3))
        is_change = rng.random(len(notes)) < np.where(is_bass, rng.uniform(0.4, 1), 0.04)
        changes = np.sort(np.append(starts[is_change], notes[:, END].max()))
        following = np.minimum(np.searchsorted(changes, notes[:, END] - 0.08), len(changes) - 1)
        is_down = rng.random(len(changes)) < rng.uniform(0.4, 1.3)
        notes[:, END] = np.maximum(notes[:, END], (changes[following] + 0.03) * is_down[following])
    fade = rng.uniform(0.5, 4) * 2 ** ((60 - notes[:, PITCH]) / 24)
    fade *= rng.lognormal(0, 0.5, len(notes))
    length = np.minimum(notes[:, END] - notes[:, START], fade)
    length *= rng.lognormal(0, rng.uniform(0.05, 0.35), len(notes))
    notes[:, END] = notes[:, START] + length + rng.uniform(0, 0.08)
    ghosts = notes[rng.random(len(notes)) < rng.uniform(0, 0.08)]
    interval = rng.choice(GHOSTS, len(ghosts))
    ghosts[:, PITCH] += interval
    length = (ghosts[:, END] - ghosts[:, START]) * rng.random(len(ghosts))
    ghosts[:, START] += (interval == 0) * length
    ghosts[:, END] = np.minimum(ghosts[:, END], ghosts[:, START] + length + 0.04)
    notes = np.concatenate([notes[rng.random(len(notes)) > rng.uniform(0, 0.1)], ghosts])
    notes = notes[np.lexsort((notes[:, START], notes[:, PITCH]))]
    restrike = np.where(np.diff(notes[:, PITCH]) == 0, notes[1:, START], np.inf)
    notes[:-1, END] = np.minimum(notes[:-1, END], restrike)
    return notes


def in_chords(notes: Notes, is_heard: bool) -> Notes:
    """The rows of `Passages`, and a last one for the hands."""
    notes = notes[np.argsort(notes[:, START], kind="stable")]
    is_first = np.diff(notes[:, START], prepend=-np.inf) > CHORD_SECONDS
    chord = np.cumsum(is_first) - 1
    start = notes[is_first, START][chord]
    pitch, hand = notes[:, PITCH].clip(0, 127), notes[:, PART] != LEFT
    rows = np.stack([start, notes[:, END], pitch, chord, np.full(len(notes), is_heard), hand])
    return rows[:, np.lexsort((pitch, chord))]


def passage(rng: Generator, piece: Notes, size: int, is_heard: bool) -> Notes | None:
    """`size` notes from somewhere in `piece`, in another key and tempo, if it has enough there."""
    first = rng.integers(-size // 4, max(1, len(piece) - size))
    notes = for_piano(rng, piece[max(first, 0) :][: 2 * size])
    # Two voices on one key are one note, which is the longer one's.
    notes = notes[np.argsort(-notes[:, END], kind="stable")]
    keys = np.round(notes[:, START] * 200) * 128 + notes[:, PITCH]
    notes = notes[np.unique(keys, return_index=True)[1]][: size + size // 4]
    if len(notes) < size:
        return None
    notes[:, :2] = (notes[:, :2] - notes[0, START]) * rng.lognormal(-0.1, 0.3)
    notes[:, PITCH] += rng.integers(-3, 5)
    if is_heard or rng.random() < 0.7:
        play(rng, notes)
    rows = in_chords(hear(rng, notes) if is_heard else notes, is_heard)
    return rows[:, :size] if rows.shape[1] >= size else None


def batch(passages: Notes) -> tuple[Passages, Tensor]:
    """The network's input, and 1 for each note of the right hand."""
    *rows, hands = torch.from_numpy(passages).float().unbind(1)
    return Passages(*rows), hands
