"""Synthetic strokes: rough physical models of drums, and analogue drum machines."""

import numpy as np
from scipy import fft
from signals import Random, Signal, add, f32, fit_length, gain, log_uniform, noise
from sound import RATE, band_curve, clock, decay, equalise, random_curve, unit

MEMBRANE_MODES = (1.0, 1.59, 2.14, 2.3, 2.65, 2.92, 3.16, 3.5, 4.06, 4.6)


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


def ring(rng: Random, samples: int, low: float, high: float, count: int, seconds: float) -> Signal:
    """A few lasting partials between two frequencies."""
    total = np.zeros(samples, dtype=np.float32)
    for _ in range(count):
        partial = np.sin(clock(samples) * (2 * np.pi * log_uniform(rng, low, high)))
        total += gain(rng.normal(0, 5)) * partial * decay(samples, seconds * rng.uniform(0.5, 1))
    return unit(total)


def clap(rng: Random, samples: int) -> Signal:
    """Several short bursts, as of hands that are not quite together, and a tail."""
    low, high = log_uniform(rng, 600, 1300), log_uniform(rng, 1300, 5000)
    total = np.zeros(samples, dtype=np.float32)
    start = 0
    for _ in range(rng.integers(2, 5)):
        add(total, burst(rng, samples, low, high, rng.uniform(0.02, 0.06)), start)
        start += int(rng.uniform(0.006, 0.012) * RATE)
    add(
        total, rng.uniform(0.4, 1.5) * burst(rng, samples, low, high, rng.uniform(0.15, 0.8)), start
    )
    return total


def electronic(rng: Random, voice: str, samples: int) -> Signal:
    """A stroke as an analogue drum machine makes it: swept sines, square waves and noise."""

    def between(low: float, high: float) -> float:
        return log_uniform(rng, low, high)

    if voice in ("kick", "tom"):
        hertz = between(40, 70) if voice == "kick" else between(80, 220)
        glide = between(0.05, 5 if voice == "kick" else 0.8)
        body = membrane(rng, samples, hertz, between(0.15, 2.5), glide, -90)
        click = burst(rng, samples, 200, between(800, 8000), between(0.004, 0.03))
        return f32(np.tanh(body * between(0.1, 1.5)) + gain(rng.uniform(-45, -16)) * click)
    if voice == "snare":
        hertz = between(130, 260)
        body = membrane(rng, samples, hertz, between(0.08, 0.3), between(0.01, 1.5), -90)
        body += rng.random() * ring(rng, samples, 1.5 * hertz, 2.1 * hertz, 1, 0.12)
        hiss = burst(rng, samples, between(700, 4000), between(4000, 14000), between(0.1, 0.5))
        return f32(body + gain(rng.uniform(-22, 4)) * hiss)
    if voice in ("stick", "clap", "other"):
        return acoustic(rng, voice, samples)
    squares = sum(np.sign(np.sin(clock(samples) * 2 * np.pi * between(200, 850))) for _ in range(6))
    source = squares + between(0.05, 6) * noise(rng, samples)
    seconds = {"closed": (0.04, 0.2), "pedal": (0.06, 0.25), "open": (0.35, 1.3)}.get(voice, (2, 5))
    low = between(4500, 10000) if seconds[1] < 2 else between(2500, 6000)
    curve = band_curve(low, low * rng.uniform(1, 2), rng.uniform(14, 36), rng.uniform(3, 14))
    return f32(equalise(f32(source), curve) * decay(samples, between(*seconds)))


def acoustic(rng: Random, voice: str, samples: int) -> Signal:
    """A stroke built from a rough physical picture of the instrument."""

    def between(low: float, high: float) -> float:
        return log_uniform(rng, low, high)

    def level(low: float, high: float) -> float:
        return gain(rng.uniform(low, high))

    click = burst(rng, samples, between(600, 4000), between(3000, 12000), between(0.008, 0.06))
    if voice == "kick":
        # An undamped kick, as in jazz, is tuned higher and rings like a tom.
        if rng.random() < 0.45:
            hertz, seconds, glide = between(55, 118), between(0.7, 4), between(0.04, 0.4)
        else:
            hertz, seconds, glide = between(40, 85), between(0.1, 0.8), between(0.15, 2.5)
        body = membrane(rng, samples, hertz, seconds, glide, rng.uniform(-26, -3))
        shell = burst(rng, samples, 70, between(200, 1200), between(0.05, 0.3))
        return f32(body + level(-28, -5) * shell + level(-42, -9) * click)
    if voice == "snare":
        body = membrane(
            rng,
            samples,
            between(145, 380),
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
            between(0.3, 2.2),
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
    if voice == "clap":
        return clap(rng, samples)
    if voice == "other":
        return ring(rng, samples, between(400, 900), 3000, 5, between(0.08, 0.6))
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
    if voice in ("ride", "bell"):
        wash = metal(rng, samples, between(400, 5000), between(2.5, 8), rng.uniform(-22, -5), 0.001)
        ping = metal(
            rng, samples // 3, between(3000, 9000), between(0.2, 0.9), rng.uniform(-15, 0), 0.001
        )
        if voice == "bell":
            wash += level(0, 10) * ring(rng, samples, 700, 6000, 8, between(1, 4))
        return f32(wash + level(-6, 7) * fit_length(ping, samples) + level(-14, 2) * click)
    wash = metal(
        rng, samples, between(400, 4000), between(2, 6), rng.uniform(-8, 6), between(0.01, 0.25)
    )
    return f32(wash + level(-16, -2) * click)
