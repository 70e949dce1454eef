"""Single strokes: sampled ones from permissive sources, synthetic ones, and variations of both."""

from collections import defaultdict
from pathlib import Path

import mido
import numpy as np
from scipy import fft
from sound import (
    CSOUND,
    FLUID,
    MUSESCORE,
    RATE,
    SONIC_PI,
    Random,
    Signal,
    band_curve,
    clock,
    decay,
    equalise,
    f32,
    fit_length,
    gain,
    log_uniform,
    noise,
    random_curve,
    read_mono,
    render,
    repitch,
    rms,
)

CLASSES = ("kick", "snare", "hihat", "toms", "cymbals")
# A voice's class (none if it is not transcribed), length in seconds and synthetic share.
VOICES: dict[str, tuple[int | None, float, float]] = {
    "kick": (0, 0.7, 0.35),
    "snare": (1, 0.7, 0.35),
    "closed": (2, 0.5, 0.5),
    "pedal": (2, 0.4, 0.4),
    "open": (2, 1.5, 0.45),
    "tom": (3, 1.2, 0.35),
    "ride": (4, 2.6, 0.5),
    "crash": (4, 2.6, 0.25),
    "stick": (None, 0.3, 0.4),
    "other": (None, 0.5, 0.0),
}
MEMBRANE_MODES = (1.0, 1.59, 2.14, 2.3, 2.65, 2.92, 3.16, 3.5, 4.06, 4.6)

ACOUSTIC = (0, 1, 2, 3, 4, 5, 6, 7, 8, 16, 17, 18, 32, 33, 34, 35)
# Voice, programs and keys to play from each sound font.
PRESETS: dict[Path, list[tuple[str, tuple[int, ...], tuple[int, ...]]]] = {
    FLUID: [
        ("kick", (*ACOUSTIC, 24, 25, 40), (35, 36)),
        ("snare", (*ACOUSTIC, 24, 25, 48), (38, 40)),
        ("snare", (40, 41), (38, 39)),
        ("closed", (0, 8, 32, 25), (42,)),
        ("pedal", (0, 32), (44,)),
        ("open", (0, 8, 32, 25), (46,)),
        ("tom", (0, 8, 16, 32), (41, 43, 45, 47, 48, 50)),
        ("ride", (0, 32), (51, 59, 51, 59, 53)),
        ("crash", (0,), (49, 57, 52, 55)),
        ("stick", (0, 32), (37, 31)),
        ("other", (0,), (54, 54, 54, 56, 60, 61, 62, 63, 64, 67, 75, 76, 77, 81)),
    ],
    MUSESCORE: [
        ("snare", (56,), (50, 50, 52)),
        ("closed", (58,), (88,)),
        ("pedal", (58,), (76,)),
        ("open", (58,), (77,)),
        ("ride", (58,), (81, 81, 84)),
        ("crash", (58,), (72, 74)),
    ],
    CSOUND: [
        ("kick", (0, 16, 32), (35, 36)),
        ("snare", (0, 16, 32), (38, 40)),
        ("closed", (0, 32), (42,)),
        ("pedal", (0,), (44,)),
        ("open", (0, 32), (46,)),
        ("tom", (0,), (41, 45, 48)),
        ("ride", (0,), (51, 59, 53)),
        ("crash", (0,), (49, 52)),
        ("stick", (0,), (37,)),
        ("other", (0,), (54, 56)),
    ],
}
# File patterns among Sonic Pi's samples, and how many times each counts.
RECORDINGS: list[tuple[str, str, int]] = [
    ("kick", "bd_*", 1),
    ("kick", "drum_bass_*", 5),
    ("kick", "drum_heavy_kick*", 2),
    ("snare", "sn_*", 1),
    ("snare", "drum_snare_*", 5),
    ("snare", "elec_*snare*", 1),
    ("closed", "drum_cymbal_closed*", 4),
    ("pedal", "drum_cymbal_pedal*", 3),
    ("open", "drum_cymbal_open*", 4),
    ("tom", "drum_tom_*", 3),
    ("ride", "drum_cymbal_soft*", 3),
    ("ride", "drum_cymbal_hard*", 3),
    ("crash", "drum_splash_*", 2),
    ("stick", "perc_snap*", 1),
    ("other", "drum_cowbell*", 1),
    ("other", "tabla_[nt][ae]*", 1),
]


def from_attack(signal: Signal) -> Signal:
    return signal[max(0, int(np.argmax(np.abs(signal) > 0.05 * np.abs(signal).max())) - 16) :]


def sampled() -> dict[str, list[Signal]]:
    """Every sampled stroke, by voice."""
    found: dict[str, list[Signal]] = defaultdict(list)
    slot = 4
    for font, presets in PRESETS.items():
        plan = [
            (voice, program, key)
            for voice, programs, keys in presets
            for program in programs
            for key in keys
        ]
        events = []
        for index, (_, program, key) in enumerate(plan):
            time = index * slot
            events.append((time + 0.0, mido.Message("program_change", channel=9, program=program)))
            events.append(
                (
                    time + 0.1,
                    mido.Message("note_on", channel=9, note=key, velocity=127 - 15 * (index % 4)),
                )
            )
            events.append(
                (time + slot - 0.1, mido.Message("control_change", channel=9, control=120))
            )
        audio = render(font, events, len(plan) * slot).reshape(len(plan), -1)
        for (voice, _, _), stroke in zip(plan, audio, strict=True):
            if np.abs(stroke).max() > 1e-3:
                found[voice].append(from_attack(stroke[: -RATE // 5]))
    for voice, pattern, weight in RECORDINGS:
        for path in sorted(SONIC_PI.glob(pattern)):
            found[voice] += [from_attack(read_mono(path))] * weight
    return found


def unit(signal: Signal) -> Signal:
    """Scales a stroke so that its first 50 ms have unit power."""
    return f32(signal / rms(fit_length(signal, RATE // 20)))


def burst(rng: Random, samples: int, low: float, high: float, seconds: float) -> Signal:
    """Decaying noise in a band."""
    length = min(samples, int(1.3 * seconds * RATE) + 64)
    curve = band_curve(low, high, rng.uniform(6, 18), rng.uniform(4, 16)) + random_curve(
        rng, 2.5, 30
    )
    return unit(fit_length(equalise(noise(rng, length) * decay(length, seconds), curve), samples))


def membrane(
    rng: Random, samples: int, hertz: float, seconds: float, glide: float, overtones: float
) -> Signal:
    """The modes of a drum head, whose pitch falls as the tension of the stroke eases."""
    time, ease = clock(samples), log_uniform(rng, 0.008, 0.06)
    phase = f32(2 * np.pi * hertz * (time + glide * ease * (1 - decay(samples, 6.9 * ease))))
    total = f32(np.sin(phase) * decay(samples, seconds))
    for ratio in MEMBRANE_MODES[1:]:
        level = gain(overtones + rng.normal(0, 6)) / ratio
        total += (
            level
            * np.sin(phase * ratio * rng.uniform(0.93, 1.07))
            * decay(samples, seconds * rng.uniform(0.2, 1))
        )
    return unit(total)


def metal(
    rng: Random, samples: int, low: float, seconds: float, hiss: float, swell: float
) -> Signal:
    """A plate: inharmonic partials, of which the high ones die first, plus `hiss` dB of rattle."""
    size = fft.next_fast_len(samples, real=True)
    hertz = fft.rfftfreq(size, 1 / RATE)
    partials = np.zeros(len(hertz), dtype=np.complex64)
    count = int(log_uniform(rng, 250, 2500))
    strength = np.exp(rng.normal(0, rng.uniform(0.5, 1.2), count) + 2j * np.pi * rng.random(count))
    partials[rng.integers(int(250 * size / RATE), len(hertz), count)] = strength
    spectrum = partials / np.linalg.norm(partials)
    spectrum += gain(hiss) * noise(rng, 2 * len(hertz)).view(np.complex64) / np.sqrt(2 * len(hertz))
    damping = rng.uniform(0.0, 0.55) if seconds > 1 else rng.uniform(-0.2, 0.4)
    total = np.zeros(samples, dtype=np.float32)
    edges = (0, 900, 2200, 4500, 8000, 12500, RATE)
    for first, last in zip(edges, edges[1:], strict=False):
        ring = seconds * (max(first, 600) / 4000) ** -damping * rng.uniform(0.8, 1.25)
        total += fft.irfft(spectrum * ((hertz >= first) & (hertz < last)), size)[:samples] * decay(
            samples, ring
        )
    total *= 1 - decay(samples, swell)
    curve = band_curve(low, log_uniform(rng, 7000, 18000), rng.uniform(2, 11), rng.uniform(4, 16))
    return unit(equalise(total, curve + random_curve(rng, 2.5, 40)))


def synthetic(rng: Random, voice: str, samples: int) -> Signal:
    """A stroke built from a rough physical picture of the instrument."""

    def between(low: float, high: float) -> float:
        return log_uniform(rng, low, high)

    def level(low: float, high: float) -> float:
        return gain(rng.uniform(low, high))

    click = burst(rng, samples, between(600, 4000), between(3000, 12000), between(0.008, 0.06))
    if voice == "kick":
        body = membrane(
            rng,
            samples,
            between(40, 85),
            between(0.1, 0.8),
            between(0.15, 2.5),
            rng.uniform(-24, -3),
        )
        shell = burst(rng, samples, 70, between(200, 1200), between(0.05, 0.3))
        return f32(body + level(-24, -5) * shell + level(-36, -9) * click)
    if voice == "snare":
        body = membrane(
            rng,
            samples,
            between(145, 320),
            between(0.1, 0.55),
            between(0.03, 0.4),
            rng.uniform(-12, 4),
        )
        wires = burst(rng, samples, between(300, 2500), between(3000, 10000), between(0.15, 0.55))
        shell = burst(rng, samples, 200, between(700, 2500), between(0.06, 0.3))
        return f32(body + level(-15, 3) * wires + level(-16, -2) * shell + level(-22, -5) * click)
    if voice == "tom":
        body = membrane(
            rng,
            samples,
            between(70, 210),
            between(0.45, 1.6),
            between(0.08, 0.4),
            rng.uniform(-18, -2),
        )
        return f32(
            body + level(-26, -10) * burst(rng, samples, 150, 1500, 0.15) + level(-30, -12) * click
        )
    if voice == "stick":
        body = membrane(rng, samples, between(380, 900), between(0.04, 0.14), 0, rng.uniform(0, 10))
        return f32(
            body + level(-8, 4) * burst(rng, samples, 700, between(2000, 5000), between(0.03, 0.1))
        )
    if voice in ("closed", "pedal"):
        swell = between(0.001, 0.01) if voice == "closed" else between(0.005, 0.06)
        plate = metal(
            rng, samples, between(1500, 9000), between(0.06, 0.45), rng.uniform(-3, 12), swell
        )
        clunk = burst(rng, samples, between(150, 450), between(400, 1500), between(0.04, 0.25))
        return f32(plate + level(-28, -1) * clunk + level(-24, -4) * click)
    if voice == "open":
        plate = metal(
            rng,
            samples,
            between(1500, 8000),
            between(0.5, 2.5),
            rng.uniform(0, 14),
            between(0.002, 0.05),
        )
        clunk = burst(rng, samples, between(250, 500), between(500, 1200), between(0.2, 1.0))
        return f32(plate + level(-26, -5) * clunk + level(-20, -4) * click)
    if voice == "ride":
        wash = metal(rng, samples, between(400, 5000), between(2.5, 8), rng.uniform(-22, -5), 0.001)
        ping = metal(
            rng, samples // 3, between(3000, 9000), between(0.2, 0.9), rng.uniform(-15, 0), 0.001
        )
        return f32(wash + level(-6, 7) * fit_length(ping, samples) + level(-14, 2) * click)
    wash = metal(
        rng, samples, between(400, 4000), between(2, 6), rng.uniform(-8, 6), between(0.01, 0.25)
    )
    return f32(wash + level(-16, -2) * click)


def varied(rng: Random, voice: str, sources: list[Signal], samples: int) -> Signal:
    """A sampled stroke as another size of drum, or a blend of two, might give it."""

    def one() -> Signal:
        source = sources[rng.integers(len(sources))][: 2 * samples]
        semitones = np.clip(rng.normal(-0.5, 2.0 if voice in ("kick", "tom") else 2.6), -6, 5)
        return unit(fit_length(repitch(source, 2 ** (semitones / 12)), samples))

    stroke = one()
    if rng.random() < 0.35:
        stroke = f32(stroke + gain(rng.uniform(-12, 0)) * one())
    if rng.random() < 0.4:
        stroke = f32(
            stroke
            * decay(samples, samples / RATE * log_uniform(rng, 0.4 if samples < RATE else 1.2, 4))
        )
    return stroke


def instrument(rng: Random, voice: str, sources: list[Signal]) -> Signal:
    """Two rows, a hard and a soft stroke on one drum, between which a player moves."""
    _, seconds, synthetic_share = VOICES[voice]
    samples = int(seconds * RATE)
    is_synthetic = rng.random() < synthetic_share
    stroke = unit(
        synthetic(rng, voice, samples) if is_synthetic else varied(rng, voice, sources, samples)
    )
    if voice in ("kick", "tom") and rng.random() < 0.55:
        # The snare's wires buzz in sympathy.
        buzz = np.roll(
            burst(rng, samples, log_uniform(rng, 250, 2000), 7000, rng.uniform(0.15, 0.5)),
            rng.integers(600),
        )
        stroke += gain(rng.uniform(-40, -16)) * buzz
    if voice in ("kick", "snare") and rng.random() < 0.35:
        # Producers brighten both until they reach into the hi-hat's range.
        seconds = log_uniform(rng, 0.02, 0.2) if voice == "kick" else log_uniform(rng, 0.15, 0.8)
        sheen = burst(rng, samples, log_uniform(rng, 800, 5000), 12000, seconds)
        stroke += gain(rng.uniform(-20, -4) - 10 * (voice == "kick")) * sheen
    if voice == "closed" and not is_synthetic and rng.random() < 0.4:
        stroke += gain(rng.uniform(-20, -2)) * burst(
            rng, samples, 250, 900, rng.uniform(0.05, 0.25)
        )
    hard = unit(equalise(stroke, random_curve(rng, 3.0) + random_curve(rng, 2.0, 36)))
    duller = band_curve(20, log_uniform(rng, 1500, 12000), 0, rng.uniform(0, 6)) + random_curve(
        rng, 2.5, 24
    )
    soft = unit(equalise(fit_length(repitch(hard, rng.uniform(0.97, 0.995)), samples), duller))
    fade = np.minimum(1, np.linspace(5, 0, samples, dtype=np.float32)) ** 2
    return f32(np.stack([hard, soft]) * fade)


def instruments(rng: Random, count: int) -> dict[str, list[Signal]]:
    """`count` instruments for each voice, a third as many for those that are seldom played."""
    sources = sampled()
    rare = ("crash", "stick", "other", "pedal")
    return {
        voice: [
            instrument(rng, voice, sources[voice])
            for _ in range(count // 3 if voice in rare else count)
        ]
        for voice in VOICES
    }
