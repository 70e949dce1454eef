"""Instruments to play on: recorded or synthetic drums, retuned, damped and miked at random."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from signals import Random, Signal, f32, fit_length, gain, log_uniform, noise
from sound import RATE, band_curve, clock, decay, equalise, impulse_response, random_curve, unit
from sources import Drum, Library
from synthesis import acoustic, burst, electronic, ring
from voices import SECONDS

# Voices that come from one library and share their tuning and microphones, and the share of such
# families that is synthetic.
FAMILIES = {
    "kick": (("kick",), 0.35),
    "snare": (("snare",), 0.15),
    "stick": (("stick",), 0.15),
    "clap": (("clap",), 0.35),
    "hihat": (("closed", "pedal", "open"), 0.22),
    "toms": (("tom", "tom", "tom"), 0.22),
    "ride": (("ride", "bell"), 0.22),
    "crash": (("crash", "crash"), 0.12),
    "other": (("other",), 0.25),
    "sweep": (("sweep",), 0.0),
}
TAKES = 4


class Instrument(NamedTuple):
    # From soft to hard, all of unit power.
    takes: list[Signal]
    # The strongest low partial.
    hertz: float


Family = list[Instrument]
Libraries = list[tuple[Library, float]]


def filtered_and_repitched(stroke: Signal, response: Signal, ratio: float) -> Signal:
    size = fft.next_fast_len(len(stroke) + len(response), real=True)
    spectrum = fft.rfft(stroke, size) * fft.rfft(response, size)
    return f32(fft.irfft(spectrum, fft.next_fast_len(int(size / ratio), real=True)))


def excitation(rng: Random, seconds: float) -> Signal:
    """Turns one impact into the many of a brush or a bundle of rods, over `seconds`."""
    impacts = noise(rng, int(seconds * RATE)) * decay(int(seconds * RATE), 2 * seconds)
    return f32(impacts / np.linalg.norm(impacts))


def lowest_partial(stroke: Signal) -> float:
    size = 16384
    magnitude = np.abs(fft.rfft(fit_length(stroke[RATE // 50 :], size) * decay(size, 1.2)))
    hertz = fft.rfftfreq(size, 1 / RATE)
    return float(hertz[np.argmax(magnitude * ((hertz > 35) & (hertz < 350)) / (hertz + 1))])


def resonances(rng: Random, voice: str, samples: int) -> Signal:
    """What else sounds with a stroke: the snare's wires, a head's ring, a producer's sheen."""
    total = np.zeros(samples, dtype=np.float32)
    if voice in ("kick", "tom") and rng.random() < 0.5:
        buzz = burst(rng, samples, log_uniform(rng, 250, 2000), 7000, rng.uniform(0.15, 0.5))
        total += gain(rng.uniform(-46, -18)) * np.roll(buzz, rng.integers(600))
    if voice == "kick" and rng.random() < 0.2:
        total += gain(rng.uniform(-14, 3)) * ring(rng, samples, 50, 115, 1, rng.uniform(1, 5))
    if voice == "snare" and rng.random() < 0.3:
        total += gain(rng.uniform(-24, -5)) * ring(rng, samples, 250, 900, 3, rng.uniform(0.5, 2))
    if voice in ("snare", "tom") and rng.random() < 0.3:
        total += gain(rng.uniform(-42, -18)) * ring(rng, samples, 55, 190, 2, rng.uniform(1, 3))
    if voice in ("kick", "snare") and rng.random() < 0.33:
        seconds = log_uniform(rng, 0.02, 0.2) if voice == "kick" else log_uniform(rng, 0.15, 0.8)
        sheen = burst(rng, samples, log_uniform(rng, 800, 5000), 12000, seconds)
        total += gain(rng.uniform(-20, -4) - 7 * (voice == "kick")) * sheen
    if voice in ("closed", "pedal") and rng.random() < 0.45:
        clunk = burst(
            rng,
            samples,
            log_uniform(rng, 120, 400),
            log_uniform(rng, 600, 2500),
            rng.uniform(0.05, 0.35),
        )
        total += gain(rng.uniform(-16, 3)) * clunk
    if voice == "ride" and rng.random() < 0.4:
        # The tick of the stick or the hiss of the brush, which may stand far above the wash.
        seconds = log_uniform(rng, 0.03, 0.35)
        tick = burst(rng, samples, log_uniform(rng, 1500, 8000), 13000, seconds)
        total += gain(rng.uniform(-6, 12)) * tick
    if voice in ("closed", "pedal") and rng.random() < 0.1:
        total += gain(rng.uniform(-14, 6)) * burst(rng, samples, 20, 120, rng.uniform(0.03, 0.12))
    if voice == "snare" and rng.random() < 0.08:
        # A gated reverberation.
        held = burst(rng, samples, 200, log_uniform(rng, 2000, 9000), 1.5)
        total += gain(rng.uniform(-18, -7)) * held * (clock(samples) < rng.uniform(0.12, 0.3))
    return total


def instrument(
    rng: Random,
    voice: str,
    drum: Drum,
    ratio: float,
    curve: Signal,
    microphones: Signal,
    style: str,
) -> Instrument:
    samples = int(SECONDS[voice] * RATE)
    envelope = np.minimum(1, np.linspace(3, 0, samples, dtype=np.float32)) ** 2
    if voice != "open" and rng.random() < 0.3:
        envelope *= decay(
            samples,
            log_uniform(rng, 0.25, 2.5) * SECONDS[voice] ** 0.5 * (1 + 3 * (samples > 2 * RATE)),
        )
    if voice == "ride" and rng.random() < 0.4:
        # A thin cymbal, or a far microphone, gives more wash and less of the stick.
        envelope *= 1 - rng.uniform(0.3, 0.7) * decay(samples, rng.uniform(0.3, 1.5))
    is_dry = voice in ("ride", "bell") and rng.random() < 0.35
    dark = band_curve(20, log_uniform(rng, 600, 4000), 0, rng.uniform(4, 12))
    brightness = decay(samples, log_uniform(rng, 0.2, 1.2))
    added = resonances(rng, voice, samples)
    duller = band_curve(20, log_uniform(rng, 1500, 12000), 0, rng.uniform(0, 6))
    is_brushed = style == "brushes" and voice not in ("kick", "pedal", "stick", "clap", "other")
    spread = log_uniform(rng, 0.003, 0.03)
    # Some players never strike hard.
    hardest = len(drum) if rng.random() < 0.7 else int(rng.integers(len(drum))) + 1
    chosen = np.sort(rng.choice(hardest, TAKES, replace=hardest < TAKES))
    takes: list[Signal] = []
    for softness, index in zip(np.linspace(1, 0, TAKES), chosen, strict=True):
        if style == "machine" and takes:
            break
        colour = curve + random_curve(rng, 1.5, 30) + duller * softness * (len(drum) < 3)
        response = impulse_response(f32(colour))
        if is_brushed:
            response = np.convolve(response, excitation(rng, spread))
        stroke = microphones[: len(drum[index])] @ drum[index]
        stroke = filtered_and_repitched(stroke, response, ratio * rng.uniform(0.992, 1.008))
        stroke = unit(fit_length(stroke, samples))
        if is_dry:
            # The highs of a dry or lightly played cymbal die long before its low partials.
            stroke = f32(stroke * brightness + equalise(stroke, dark) * (1 - brightness))
        stroke = (stroke + added * (1 - 0.5 * float(softness))) * envelope
        takes.append(unit(stroke))
    return Instrument(takes, lowest_partial(takes[-1]))


def draw_library(rng: Random, libraries: Libraries, voice: str) -> Library | None:
    having = [(library, weight) for library, weight in libraries if voice in library]
    odds = np.array([weight for _, weight in having])
    return having[rng.choice(len(having), p=odds / odds.sum())][0] if having else None


def family(rng: Random, name: str, libraries: Libraries, style: str) -> Family:
    """The instruments of one family, played with `sticks` or `brushes`, or by a `machine`."""
    voices, synthetic_share = FAMILIES[name]
    is_synthetic = rng.random() < (0.6 if style == "machine" else synthetic_share)
    library = None if is_synthetic else draw_library(rng, libraries, voices[0])
    semitones = float(np.clip(rng.normal(0, 2.4), -5.5, 5.5)) * (library is not None)
    curve = random_curve(rng, 3.0) + random_curve(rng, 2.0, 36)
    if name in ("hihat", "ride", "crash") and style != "machine" and rng.random() < 0.3:
        curve += band_curve(20, log_uniform(rng, 800, 5000), 0, rng.uniform(2, 8))
    if style == "brushes" and name in ("snare", "toms", "hihat", "ride", "crash"):
        curve += band_curve(log_uniform(rng, 300, 4000), 20000, rng.uniform(0, 4), 0)
    microphones = f32(rng.dirichlet(np.full(5, 0.6)) + [0.15, 0.01, 0.01, 0, 0])
    drums: list[Drum] = []
    for voice in voices:
        source = (
            library if library is None or voice in library else draw_library(rng, libraries, voice)
        )
        if source is None:
            make = electronic if style == "machine" else acoustic
            drums.append([make(rng, voice, int(SECONDS[voice] * RATE))[None]])
        else:
            # A small kick without damping is built like a floor tom.
            is_tom = voice == "kick" and "tom" in source and rng.random() < 0.12
            choices = source["tom" if is_tom else voice]
            drum = choices[rng.integers(len(choices))]
            if is_tom:
                semitones = 12 * np.log2(rng.uniform(55, 105) / lowest_partial(drum[-1][0]))
            drums.append(drum)
    made = []
    for voice, drum in zip(voices, drums, strict=True):
        tuning = semitones + (rng.normal(0, 1.8) if name in ("toms", "crash") else 0)
        made.append(instrument(rng, voice, drum, 2 ** (tuning / 12), curve, microphones, style))
    return sorted(made, key=lambda tom: -tom.hertz) if name == "toms" else made


class Store:
    """A stock of instruments in each style, from which kits are put together."""

    def __init__(self, rng: Random, acoustic: Libraries, electronic: Libraries, count: int) -> None:
        def stock(name: str, style: str, share: float) -> list[Family]:
            is_machine = style == "machine" and name != "sweep"
            share *= {"kick": 1.5, "snare": 1.5, "hihat": 1.3, "toms": 0.8, "ride": 1.0}.get(
                name, 0.3
            )
            libraries = electronic if is_machine else acoustic
            kind = style if is_machine or style != "machine" else "sticks"
            return [family(rng, name, libraries, kind) for _ in range(int(np.ceil(count * share)))]

        self.families = {
            (name, style): stock(name, style, share)
            for name in FAMILIES
            for style, share in (("sticks", 1.0), ("brushes", 0.28), ("machine", 0.18))
        }

    def kit(self, rng: Random, style: str) -> dict[str, list[Instrument]]:
        """The instruments of each voice; the toms from high to low, and above the kick."""

        def draw(name: str) -> Family:
            stock = self.families[name, style if rng.random() < 0.9 else "sticks"]
            return stock[rng.integers(len(stock))]

        drawn = {name: draw(name) for name in FAMILIES}
        for _ in range(8):
            if drawn["toms"][-1].hertz < 1.1 * drawn["kick"][0].hertz:
                drawn["toms"] = draw("toms")
        kit: dict[str, list[Instrument]] = {}
        for name, made in drawn.items():
            for voice, each in zip(FAMILIES[name][0], made, strict=True):
                kit.setdefault(voice, []).append(each)
        return kit
