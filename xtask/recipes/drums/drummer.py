"""Random drum performances, played on random kits in random rooms."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter
from sound import RATE, Random, Signal, add, convolve, decay, f32, gain, rms
from strokes import VOICES

SECONDS = 8
# Seconds per beat and the place of the off-beat within it. A band shares its groove with the drums.
GROOVES = [(60 / tempo, 0.5) for tempo in range(66, 190, 8)] + [
    (60 / tempo, 0.66) for tempo in (84, 112, 140, 184)
]
# Mean and spread of each voice's level in dB.
LEVELS = {
    "kick": (0, 5),
    "snare": (0, 4),
    "closed": (-16, 6.5),
    "tom": (-1, 4),
    "ride": (-19, 5),
    "crash": (-11, 4),
    "stick": (-8, 4),
    "other": (-14, 5),
}


class Hit(NamedTuple):
    time: float
    voice: str
    decibels: float
    drum: int = 0


def step_time(groove: int, step: float) -> float:
    """When a sixteenth note, counted from the start, is due."""
    beat, swing = GROOVES[groove]
    return float(beat * (step // 4 + np.interp(step % 4, (0, 2, 4), (0, swing, 1))))


def step_count(groove: int) -> int:
    return int(4 * SECONDS / GROOVES[groove][0]) + 1


def bar(rng: Random, groove: int, keeper: str) -> list[Hit]:
    """One bar, timed in sixteenths, in which `keeper` keeps time."""
    beat, swing = GROOVES[groove]
    is_fine = swing == 0.5 and beat > 0.4
    hits: list[Hit] = []
    rhythms = [range(0, 16, 2), range(0, 16, 4), range(16), (0, 4, 6, 8, 12, 14), range(2, 16, 4)]
    odds = np.array([6, 1.2 * (beat < 0.5) + 0.4, 2 * is_fine, 0.5 if swing == 0.5 else 7, 0.6])
    accent, opening = rng.uniform(0, 10), rng.choice([0, 0, 0.08, 0.3])
    steadiness = rng.choice([1, 1, 1, 0.95, 0.6])
    for step in rhythms[rng.choice(5, p=odds / odds.sum())] if keeper != "none" else ():
        if rng.random() < steadiness:
            voice = (
                "open"
                if keeper == "closed" and step % 4 == 2 and rng.random() < 2 * opening
                else keeper
            )
            hits.append(Hit(step, voice, -accent * (0, 1, 0.6, 1)[step % 4]))
    if keeper in ("ride", "none", "tom") and rng.random() < (
        0.06 if keeper == "none" else 0.2 if swing == 0.5 else 0.75
    ):
        hits += [Hit(step, "pedal", 0) for step in range(4, 16, rng.choice([8, 8, 4]))]
    busy, on_every_beat = rng.choice([0, 0.1, 0.25, 0.35, 0.5]), rng.random() < 0.25
    backbeats = [(4, 12), (8,), (0, 4, 8, 12), (2, 6, 10, 14), (4, 10), ()][
        rng.choice(6, p=(0.66, 0.08, 0.05, 0.05, 0.06, 0.1))
    ]
    ghosts, ghost_level = rng.choice([0, 0, 0, 0.1, 0.35]), rng.uniform(-22, -8)
    backbeat_voice = "stick" if rng.random() < 0.1 else "snare"
    for step in range(16):
        weight = 1 if step % 2 == 0 else 0.35 * is_fine
        kick = (
            0.92
            if step == 0
            else 0.6
            if step == 8
            else busy * weight * (0.3 if step in backbeats else 1)
        )
        is_kick = (on_every_beat and step % 4 == 0) or rng.random() < kick
        if is_kick:
            hits.append(Hit(step, "kick", 0 if step % 4 == 0 else -rng.uniform(0, 6)))
        if step in backbeats:
            hits.append(Hit(step, backbeat_voice, 0))
        elif rng.random() < ghosts * (step % 2 == 0 or is_fine) * (not is_kick):
            hits.append(Hit(step, "snare", ghost_level + rng.normal(0, 2)))
        elif rng.random() < 0.05 * weight:
            hits.append(Hit(step, "snare", -rng.uniform(0, 8)))
    if rng.random() < 0.1:
        hits += [
            Hit(step, "other", 0) for step in range(rng.choice([0, 4]), 16, rng.choice([2, 4, 8]))
        ]
    return hits


def fill(rng: Random, groove: int, first: int) -> list[Hit]:
    """Runs over snare and toms from step `first` to the end of the bar."""
    beat = GROOVES[groove][0]
    spacing = rng.choice(
        [step for step in (0.5, 2 / 3, 1, 1, 1, 4 / 3, 2) if step * beat / 4 > 0.06]
    )
    hits, drum, toms = [], -1, rng.choice([0, 0.15, 0.4])
    for step in np.arange(first, 16, spacing):
        if rng.random() < toms:
            drum = int(rng.integers(-1, 3))
        if rng.random() < 0.88:
            voice = "kick" if rng.random() < 0.08 else "snare" if drum < 0 else "tom"
            hits.append(Hit(step, voice, -rng.uniform(0, 9), max(drum, 0) if voice == "tom" else 0))
    return hits + [Hit(step, "kick", -2) for step in range(first, 16, 4) if rng.random() < 0.25]


def performance(rng: Random, groove: int) -> list[Hit]:
    """A repeating pattern with slips, fills and crashes, timed in seconds."""
    keepers, odds = (
        ("closed", "open", "ride", "none", "tom", "crash"),
        (0.46, 0.09, 0.2, 0.2, 0.03, 0.02),
    )
    keeper = str(rng.choice(keepers, p=odds))
    pattern, looseness = bar(rng, groove, keeper), rng.uniform(0, 0.012)
    absent = {voice for voice in ("kick", "snare") if rng.random() < 0.05}
    hits: list[Hit] = []
    crash = rng.random() < 0.12
    for start in range(-16 - 4 * int(rng.integers(4)), step_count(groove), 16):
        if rng.random() < 0.3:
            keeper = str(rng.choice(keepers, p=odds)) if rng.random() < 0.3 else keeper
            pattern = bar(rng, groove, keeper)
        played = [hit for hit in pattern if rng.random() < 0.97] if rng.random() < 0.96 else []
        if crash:
            played = [hit for hit in played if hit.time > 0 or hit.voice == "kick"] + [
                Hit(0, "crash", 0)
            ]
        crash = rng.random() < 0.06
        if rng.random() < 0.14:
            first = int(rng.choice([0, 8, 12, 12, 14]))
            played = [hit for hit in played if hit.time < first or hit.voice == "pedal"] + fill(
                rng, groove, first
            )
            crash = rng.random() < 0.6
        for hit in played:
            time = step_time(groove, start + hit.time) + rng.normal(0, looseness)
            if hit.voice not in absent and -1.5 < time < SECONDS:
                hits.append(hit._replace(time=time))
    return sorted(hits)


def compress(rng: Random, audio: Signal) -> Signal:
    """A bus compressor with an attack slow enough to let the transients through."""
    block = 63
    level = np.sqrt((audio.reshape(-1, block) ** 2).mean(1))
    pole = np.exp(-block / RATE / rng.uniform(0.01, 0.12))
    over = lfilter([1 - pole], [1, -pole], level) / (rms(audio) * gain(rng.uniform(-14, 2)))
    reduction = np.convolve(
        np.maximum(over, 1) ** -rng.uniform(0.3, 0.8), np.full(3, 1 / 3), "same"
    )
    return f32(audio * np.repeat(f32(reduction), block))


def play(
    rng: Random, hits: list[Hit], instruments: dict[str, list[Signal]], rooms: list[Signal]
) -> Signal:
    """The sound of a performance on a kit drawn from `instruments`."""
    levels = {voice: rng.normal(*spread) for voice, spread in LEVELS.items()}
    levels |= {
        "pedal": levels["closed"] - rng.uniform(0, 7),
        "open": levels["closed"] + rng.uniform(0, 6),
    }
    kit = {
        (voice, drum): instruments[voice][rng.integers(len(instruments[voice]))]
        for voice in VOICES
        for drum in range(3)
    }
    unevenness, buzzing = rng.uniform(0.3, 2.8), rng.choice([0, 0, 0.08])
    hats = [hit.time for hit in hits if VOICES[hit.voice][0] == 2]
    audio = np.zeros(SECONDS * RATE, dtype=np.float32)
    for hit in hits:
        decibels = hit.decibels + rng.normal(0, unevenness)
        softness = np.clip(-decibels / 14 + rng.normal(0.15, 0.08 * unevenness), 0, 1)
        weights = f32([np.sqrt(1 - softness), np.sqrt(softness)]) * gain(
            decibels + levels[hit.voice]
        )
        stroke = weights @ kit[hit.voice, hit.drum]
        if hit.voice == "open":
            closing = int(RATE * (next((time for time in hats if time > hit.time), 99) - hit.time))
            stroke[closing:] *= decay(len(stroke[closing:]), 0.12)
        add(audio, stroke, int(hit.time * RATE))
        if hit.voice == "snare" and hit.decibels > -6 and rng.random() < 0.02:
            add(
                audio,
                f32(stroke * gain(-rng.uniform(6, 14))),
                int((hit.time - rng.uniform(0.012, 0.03)) * RATE),
            )
        if hit.voice == "snare" and rng.random() < buzzing:
            for bounce in range(1, rng.integers(3, 7)):
                add(
                    audio,
                    f32(stroke * gain(-6 - 2 * bounce)),
                    int((hit.time + bounce * rng.uniform(0.014, 0.018)) * RATE),
                )
    if rng.random() < 0.85:
        audio = convolve(audio, rooms[rng.integers(len(rooms))])
    if rng.random() < 0.5:
        audio = compress(rng, audio)
    if rng.random() < 0.3:
        audio = f32(np.tanh(audio * (rng.uniform(0.7, 3) / (float(np.abs(audio).max()) + 1e-9))))
    return f32(audio / rms(audio))
