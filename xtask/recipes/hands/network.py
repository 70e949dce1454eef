"""The network that tells a note's hand. `crates/score/src/hands` repeats it in Rust."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

# A note sees this many notes before it and after it.
REACH = 24
# The smallest interval of each class, in semitones, upwards or downwards. Unisons are a class too.
INTERVALS = torch.tensor([1, 3, 5, 8, 12, 13, 17, 24])
CLASSES = 2 * len(INTERVALS) + 1
RELATIONS = 12
FEATURES = RELATIONS * CLASSES + 7
WIDTH = 64
BLOCKS = 3


class Passages(NamedTuple):
    """Each is [passage, note], by chord and then by pitch. A note starts when its chord does."""

    start: Tensor
    end: Tensor
    pitch: Tensor
    chord: Tensor
    is_heard: Tensor


def bell(distance: Tensor) -> Tensor:
    return (1 + distance.square()).reciprocal()


def around(values: Tensor) -> Tensor:
    return functional.pad(values, (REACH, REACH)).unfold(1, 2 * REACH + 1, 1)


def context(notes: Passages) -> Tensor:
    """For each way in which two notes relate in time, how many lie at each interval from a note."""
    start, end, pitch, chord = (values[..., None] for values in notes[:4])
    starts, ends, pitches, chords = (around(values) for values in notes[:4])
    exists = around(torch.ones_like(notes.start)).clone()
    exists[..., REACH] = 0
    step = chords - chord
    before, together, after = exists * (step < 0), exists * (step == 0), exists * (step > 0)
    gap = starts - start
    overlap = torch.where(step < 0, ends - start, end - starts)
    in_turn = [
        step.abs() == 1,
        bell(gap / 0.3),
        bell(gap / 2),
        (overlap / 0.2 - 0.25).clamp(0, 1),
        bell(overlap / 0.08),
    ]
    relations = [together, together * bell((ends - end) / (0.03 + 0.15 * (end - start)))]
    relations += [side * relation for side in (before, after) for relation in in_turn]
    interval = (pitches - pitch).long()
    size = torch.bucketize(torch.arange(128), INTERVALS, right=True)[interval.abs()]
    classes = (len(INTERVALS) + interval.sign() * size)[:, :, None].expand(-1, -1, RELATIONS, -1)
    counts = gap.new_zeros(*notes.start.shape, RELATIONS, CLASSES)
    return counts.scatter_add_(3, classes, torch.stack(relations, 2)).flatten(2).sqrt()


def features(notes: Passages) -> Tensor:
    def duration(seconds: Tensor) -> Tensor:
        return (seconds.clamp(max=4) / 0.25 + 0.1).log() / 2

    own = [(notes.pitch - 62) / 8, duration(notes.end - notes.start), notes.is_heard]
    leaps = functional.pad(notes.pitch.diff(), (1, 1)).clamp(-24, 24) / 12
    gaps = duration(functional.pad(notes.start.diff(), (1, 1)))
    own += [leaps[:, :-1], gaps[:, :-1], leaps[:, 1:], gaps[:, 1:]]
    return torch.cat([context(notes), torch.stack(own, 2)], 2)


def peers(notes: Passages) -> Tensor:
    """Weights that average over the notes near each one in pitch and time."""
    index = torch.arange(notes.start.shape[1])
    distance = (index[:, None] - index).abs()
    interval, gap = (values[:, None] - values[..., None] for values in (notes.pitch, notes.start))
    weights = bell(interval / 3).square() * bell(gap) * ((distance > 0) & (distance <= REACH))
    return weights / (0.3 + weights.sum(2, keepdim=True))


class Block(nn.Module):  # type: ignore[misc, unused-ignore]
    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(WIDTH, WIDTH // 2, batch_first=True, bidirectional=True)
        self.compare = nn.Linear(2 * WIDTH, WIDTH)
        self.update = nn.Linear(WIDTH, WIDTH)

    def forward(self, state: Tensor, peers: Tensor) -> Tensor:
        state = state + self.lstm(state)[0]
        update: Tensor = self.update(self.compare(torch.cat([state, peers @ state], 2)).relu())
        return state + update


class Network(nn.Module):  # type: ignore[misc, unused-ignore]
    """Gives each note the log-odds that the right hand plays it."""

    def __init__(self) -> None:
        super().__init__()
        self.input = nn.Linear(FEATURES, WIDTH)
        self.blocks = nn.ModuleList(Block() for _ in range(BLOCKS))
        self.output = nn.Linear(WIDTH, 1)

    def forward(self, notes: Passages) -> Tensor:
        state, near = self.input(features(notes)).relu(), peers(notes)
        for block in self.blocks:
            state = block(state, near)
        log_odds: Tensor = self.output(state)[..., 0]
        return log_odds
