"""Plays a drum part on a kit, in a room, through a random mixing desk."""

import numpy as np
from patterns import SECONDS, Hit
from scipy.signal import lfilter
from signals import Random, Signal, add, convolve, f32, gain, rms
from sound import RATE, decay
from strokes import Instrument
from voices import CLASSES

# Mean and spread of each voice's level in dB.
LEVELS = {
    "kick": (0, 5),
    "snare": (0, 4),
    "closed": (-16, 5.5),
    "tom": (-2, 5),
    "ride": (-19, 5),
    "crash": (-12, 5),
    "stick": (-8, 4),
    "clap": (-4, 4),
    "other": (-14, 5),
    "sweep": (-24, 5),
}
METAL = CLASSES["hihat"] + CLASSES["cymbals"]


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


def balance(rng: Random, style: str) -> dict[str, float]:
    """Each voice's level in dB."""
    levels = {voice: rng.normal(*spread) for voice, spread in LEVELS.items()}
    levels["pedal"] = levels["closed"] - rng.uniform(-2, 8)
    levels["open"] = levels["closed"] + rng.uniform(-1, 7)
    levels["bell"] = levels["ride"] + rng.uniform(0, 7)
    # Close microphones on kick and snare, or a light hand, leave everything else far behind.
    if style != "machine" and rng.random() < (0.7 if style == "brushes" else 0.25):
        drop = rng.uniform(4, 24)
        levels |= {voice: levels[voice] - drop for voice in (*METAL, "other")}
        levels["tom"] -= drop * rng.uniform(0, 0.7)
    return levels


def damping(hit: Hit, later: list[Hit]) -> tuple[float, float] | None:
    """How long after it a stroke is damped by the next on its drum, and its decay from then."""
    if hit.voice in CLASSES["hihat"]:
        for other in later:
            if other.voice in CLASSES["hihat"]:
                return other.time - hit.time, 1.0 if other.voice == "open" else 0.1
    elif hit.voice in ("kick", "tom", "snare"):
        for other in later:
            if (other.voice, other.drum) == (
                hit.voice,
                hit.drum,
            ) and other.decibels > hit.decibels - 8:
                return other.time - hit.time, 0.15
    return None


def play(
    rng: Random, hits: list[Hit], kit: dict[str, list[Instrument]], style: str, rooms: list[Signal]
) -> Signal:
    """The sound of a performance, of unit power."""
    levels = balance(rng, style)
    unevenness = rng.uniform(0, 0.8) if style == "machine" else rng.uniform(0.5, 3.2)
    buzzing = rng.choice([0, 0, 0.08]) * (style != "machine")
    # A sampler has one take for each strength, and a player never sounds the same twice.
    wandering = rng.choice([0, 0.7, 0.7, 1.0])
    is_layered = rng.random() < 0.04
    audio = np.zeros(SECONDS * RATE, dtype=np.float32)
    for index, hit in enumerate(hits):
        decibels = hit.decibels + rng.normal(0, unevenness)
        takes = kit[hit.voice][hit.drum].takes
        take = int(
            np.clip(
                round(len(takes) - 1.4 + decibels / 6 + rng.normal(0, wandering)), 0, len(takes) - 1
            )
        )
        stroke = takes[take] * gain(decibels + levels[hit.voice])
        if damped := damping(hit, hits[index + 1 :]):
            start = int(damped[0] * RATE)
            stroke = stroke[: start + int(damped[1] * RATE)]
            stroke[start:] *= decay(len(stroke[start:]), damped[1])
        start = int(hit.time * RATE)
        add(audio, stroke, start)
        if hit.voice == "snare" and is_layered and hit.decibels > -3:
            add(audio, kit["clap"][0].takes[-1] * gain(levels["snare"] - 6), start)
        if hit.voice in ("snare", "tom") and hit.decibels > -6 and rng.random() < 0.03:
            grace = takes[0] * gain(levels[hit.voice] - rng.uniform(6, 16))
            add(audio, grace, start - int(rng.uniform(0.012, 0.03) * RATE))
        if hit.voice == "snare" and rng.random() < buzzing:
            for bounce in range(1, rng.integers(3, 7)):
                add(
                    audio,
                    stroke * gain(-6 - 2 * bounce),
                    start + int(bounce * rng.uniform(0.014, 0.018) * RATE),
                )
    if rng.random() < (0.3 if style == "machine" else 0.8):
        audio = convolve(audio, rooms[rng.integers(len(rooms))])
    if rng.random() < 0.4:
        audio = compress(rng, audio)
    if rng.random() < 0.2:
        audio = f32(np.tanh(audio * (rng.uniform(0.7, 3) / (float(np.abs(audio).max()) + 1e-9))))
    return f32(audio / rms(audio))
