"""Random drum parts: grooves, fills and solos, with the slips of a player."""

from typing import NamedTuple, TypeVar

import numpy as np
from signals import Random

T = TypeVar("T")

SECONDS = 8
# Seconds per beat and the place of the off-beat within it. A band shares its groove with the drums.
GROOVES = [(60 / tempo, 0.5) for tempo in range(62, 190, 8)] + [
    (60 / tempo, 0.66) for tempo in (68, 88, 112, 136, 164, 200)
]


class Hit(NamedTuple):
    time: float
    voice: str
    decibels: float
    # Which of the toms or crashes.
    drum: int = 0


def pick(rng: Random, odds: dict[T, float]) -> T:
    weights = np.array(list(odds.values()))
    return list(odds)[rng.choice(len(odds), p=weights / weights.sum())]


def step_time(groove: int, step: float) -> float:
    """When a sixteenth note, counted from the start, is due."""
    beat, swing = GROOVES[groove]
    return float(beat * (step // 4 + np.interp(step % 4, (0, 2, 4), (0, swing, 1))))


def step_count(groove: int) -> int:
    return int(4 * SECONDS / GROOVES[groove][0]) + 1


def step_odds(groove: int) -> list[float]:
    """How readily each sixteenth of a beat is played; in swing the second is a triplet."""
    beat, swing = GROOVES[groove]
    fine = 0.5 if beat > 0.4 else 0.05
    return [1, fine, 1, fine if swing == 0.5 else 0]


def timekeeping(rng: Random, groove: int, keeper: str) -> list[Hit]:
    """One bar of the leading hand and the hi-hat's pedal, timed in sixteenths."""
    beat, swing = GROOVES[groove]
    is_fine = swing == 0.5 and beat > 0.4
    free = tuple(
        step for step in range(16) if rng.random() < 0.75 * step_odds(groove)[step % 4] ** 0.5
    )
    rhythms = {
        tuple(range(0, 16, 2)): 7.5,
        tuple(range(0, 16, 4)): 1.2 * (beat < 0.5) + 0.6 + 8 * (keeper == "crash"),
        tuple(step for step in range(16) if swing == 0.5 or step % 4 < 3): 2.0 * (beat > 0.42),
        (0, 4, 6, 8, 12, 14): 0.5 if swing == 0.5 else 6,
        tuple(range(2, 16, 4)): 0.6,
        tuple(step for step in range(16) if step % 4 != 1): 0.6 * is_fine,
    } | {free: 1.3}
    accent = 11 * rng.random() ** 1.5
    accents = (0, 1, 0.6, 1) if rng.random() < 0.8 else (0.7, 1, 0, 1)
    opened = pick(
        rng,
        {(): 5.0, (14,): 1.2, (6, 14): 0.5, (2, 6, 10, 14): 1.2, (0, 6, 8, 14): 0.4, free[::3]: 1},
    )
    steadiness = rng.choice([1, 1, 1, 1, 1, 0.95, 0.7])
    # A hand that moves to the snare leaves the hi-hat out there.
    skipped = (4, 12) if rng.random() < 0.1 else ()
    bell = pick(rng, {(): 8.0, (0, 4, 8, 12): 1, (2, 6, 10, 14): 0.5, tuple(range(16)): 0.7})
    hits = []
    for step in pick(rng, rhythms) if keeper != "none" else ():
        if rng.random() < steadiness and step not in skipped:
            voice = "open" if keeper == "closed" and step in opened else keeper
            voice = "bell" if keeper == "ride" and step in bell else voice
            hits.append(Hit(step, voice, -accent * accents[step % 4], 2 if keeper == "tom" else 0))
    struck = {hit.time for hit in hits}
    if keeper == "closed" and rng.random() < 0.7:
        closing = {(hit.time + 2) % 16 for hit in hits if hit.voice == "open"}
        hits += [Hit(step, "pedal", 0) for step in sorted(closing - struck)]
    elif keeper not in ("closed", "open") and rng.random() < (0.2 if swing == 0.5 else 0.45):
        first, stride = pick(rng, {(4, 8): 3.0, (0, 4): 2, (2, 4): 1, (0, 2): 0.5})
        hits += [Hit(step, "pedal", 0) for step in range(first, 16, stride)]
    return hits


def bar(rng: Random, groove: int, keeper: str, backbeat: str) -> list[Hit]:
    """One bar, timed in sixteenths, in which `keeper` keeps time."""
    hits = timekeeping(rng, groove, keeper)
    busy = rng.choice([0, 0.1, 0.25, 0.35, 0.5])
    on_every_beat = rng.random() < 0.25
    backbeats = pick(
        rng,
        {
            (4, 12): 12.0,
            (8,): 1.5,
            (0, 4, 8, 12): 1,
            (2, 6, 10, 14): 0.8,
            (4, 10): 1,
            (0, 6, 12): 0.8,
            (4, 8): 0.6,
            (): 2.5,
        },
    )
    ghosts = rng.choice([0, 0, 0.15, 0.3, 0.6])
    ghost_level = rng.uniform(-24, -8)
    comping = rng.choice([0.02, 0.05, 0.05, 0.3])
    toms = rng.choice([0, 0, 0, 0, 0.06, 0.15, 0.3])
    for step in range(16):
        weight = step_odds(groove)[step % 4]
        kick = {0: 0.9, 8: 0.6}.get(step, busy * weight * (0.3 if step in backbeats else 1))
        is_kick = (on_every_beat and step % 4 == 0) or rng.random() < kick
        if is_kick:
            hits.append(Hit(step, "kick", 0 if step % 4 == 0 else -rng.uniform(0, 9)))
        if step in backbeats:
            if rng.random() < toms:
                hits.append(Hit(step, "tom", -rng.uniform(0, 8), 2))
            hits.append(Hit(step, backbeat, 0))
        elif rng.random() < toms * weight:
            hits.append(Hit(step, "tom", -rng.uniform(0, 8), int(rng.integers(3))))
        elif rng.random() < ghosts * weight**0.3 * (0.2 if is_kick else 1) * (backbeat == "snare"):
            hits.append(Hit(step, "snare", ghost_level + rng.normal(0, 2)))
        elif rng.random() < comping * weight:
            hits.append(Hit(step, backbeat, -rng.uniform(0, 10)))
    return hits


def fill(rng: Random, groove: int, first: int, length: int) -> list[Hit]:
    """Runs over snare and toms from step `first` to the end of a bar of `length` steps."""
    beat, swing = GROOVES[groove]
    spacing = rng.choice(
        [step for step in (0.5, 2 / 3, 1, 1, 1, 4 / 3, 2) if step * beat / 4 > 0.055]
    )
    moving = rng.choice([0, 0.3, 0.4, 0.6])
    drum = -1 if rng.random() < 0.5 else int(rng.integers(3))
    doubling = rng.choice([0.03, 0.03, 0.1, 0.6])
    dynamics = rng.uniform(3, 16)
    hits = []
    for step in np.arange(first, length, spacing):
        if rng.random() < moving:
            drum = drum + 1 if drum < 2 and rng.random() < 0.5 else int(rng.integers(-1, 3))
        # Fills are played evenly, also in swing.
        time = step // 4 * 4 + float(np.interp(step % 4 / 4, (0, swing, 1), (0, 2, 4)))
        if rng.random() < 0.88:
            voice = "kick" if rng.random() < 0.1 else "snare" if drum < 0 else "tom"
            hits.append(
                Hit(time, voice, -rng.uniform(0, dynamics), max(drum, 0) * (voice == "tom"))
            )
            if voice != "kick" and rng.random() < doubling:
                hits.append(
                    Hit(
                        time,
                        *pick(
                            rng, {("tom", -2.0, 2): 4.0, ("crash", -3.0, 1): 1, ("open", 0.0, 0): 1}
                        ),
                    )
                )
    feet = pick(rng, {(): 4.0, ("kick",): 2, ("pedal",): 1, ("kick", "pedal"): 0.5})
    return hits + [
        Hit(step, foot, -2) for step in range(-(-first // 4) * 4, length, 4) for foot in feet
    ]


def performance(rng: Random, groove: int, style: str) -> list[Hit]:
    """A repeating pattern with slips, fills and crashes, timed in seconds."""
    is_machine = style == "machine"
    keepers = {
        "closed": 0.5,
        "open": 0.09,
        "ride": 0.05 if is_machine else 0.6 if style == "brushes" else 0.28,
        "none": 0.17,
        "tom": 0.05,
        "crash": 0.025,
    }
    keeper = pick(rng, keepers)
    backbeat = pick(rng, {"snare": 1.0, "stick": 0.2, "clap": 0.5 if is_machine else 0.03})
    pattern = bar(rng, groove, keeper, backbeat)
    length = 12 if rng.random() < 0.12 else 16
    looseness = 0 if is_machine else rng.uniform(0, 0.013)
    restlessness = rng.choice([0.03, 0.1, 0.3, 0.8])
    fills = rng.choice([0.03, 0.2, 0.3, 0.7])
    absent = {voice for voice in ("kick", "snare") if rng.random() < 0.04}
    extras = []
    if rng.random() < 0.1:
        stride = int(rng.choice([2, 4, 8]))
        extras += [Hit(step, "other", 0) for step in range(rng.choice([0, 4]), 16, stride)]
    if style == "brushes" and rng.random() < 0.25:
        extras += [Hit(step, "sweep", 0) for step in range(0, 16, rng.choice([4, 8]))]
    hits: list[Hit] = []
    crash = rng.random() < 0.2
    for start in range(-16 - 4 * int(rng.integers(4)), step_count(groove), length):
        if rng.random() < restlessness:
            keeper = pick(rng, keepers) if rng.random() < 0.2 else keeper
            pattern = bar(rng, groove, keeper, backbeat)
        played = [hit for hit in pattern + extras if hit.time < length and rng.random() < 0.985]
        played = played if rng.random() < 0.96 else []
        if crash:
            played = [hit for hit in played if hit.time > rng.choice([0, 2]) or hit.voice == "kick"]
            played.append(Hit(0, "crash", 0, int(rng.integers(2))))
        crash = rng.random() < 0.08
        if rng.random() < fills:
            first = max(0, length - int(rng.choice([16, 8, 8, 4, 4, 2])))
            played = [hit for hit in played if hit.time < first] + fill(rng, groove, first, length)
            crash = rng.random() < 0.6
        for hit in played:
            time = step_time(groove, start + hit.time) + rng.normal(0, looseness)
            if hit.voice not in absent and -2.5 < time < SECONDS:
                hits.append(hit._replace(time=time))
    if rng.random() < 0.15:
        # The drums begin or end within the clip.
        edge, side = rng.uniform(1, SECONDS - 1), rng.choice([-1, 1])
        hits = [hit for hit in hits if side * (hit.time - edge) > 0]
    return sorted(hits)
