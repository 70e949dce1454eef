"""Training examples: drums alone, drums in a band, and music with no drums, with their targets."""

from collections.abc import Iterator
from pathlib import Path

import band
import drummer
import numpy as np
from numpy.typing import NDArray
from patterns import GROOVES, SECONDS, Hit, performance, pick
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from signals import Random, Signal, f32, fit_length, gain, log_uniform, noise, rms
from sound import RATE, band_curve, equalise, random_curve, room
from spectrum import BANDS, HOP, band_power, pool, power_and_valleys, transform
from strokes import Libraries, Store
from voices import VOICES

Bytes = NDArray[np.uint8]

FRAMES = SECONDS * RATE // HOP
# The columns of a frame, each a byte.
POWER = slice(0, BANDS)
VALLEYS = slice(BANDS, 2 * BANDS)
SHARE = slice(2 * BANDS, 3 * BANDS)
ONSETS = slice(3 * BANDS, 3 * BANDS + len(VOICES))
HAS_DRUMS, HAS_BAND, COLUMNS = range(ONSETS.stop, ONSETS.stop + 3)
# A byte of power is a step of this many nepers, and `UNIT_POWER` is the clip's mean.
POWER_STEP = 0.115
UNIT_POWER = 210

# Chance and mean level in dB of each role in a band.
ROLE_ODDS = np.array([0.85, 0.8, 0.4, 0.35, 0.5, 0.08])
ROLE_LEVELS = np.array([0, -2, -4, -5, -1, -3])
TEMPLATE_FRAMES = 64
# Frames of a template that precede the stroke, since a window hears it coming.
TEMPLATE_LEAD = 3


def templates(rng: Random, store: Store) -> Signal:
    """Classes by frames by bands: the square of the mean magnitude of many strokes."""
    kits = [store.kit(rng, "sticks") for _ in range(150)]

    def mean(*voices: str) -> Signal:
        strokes = [each.takes[-1] for kit in kits for voice in voices for each in kit[voice]]
        delayed = (np.pad(stroke, (TEMPLATE_LEAD * HOP, 0)) for stroke in strokes)
        powers = [band_power(fit_length(stroke, TEMPLATE_FRAMES * HOP)) for stroke in delayed]
        return f32(np.sqrt(powers).mean(0) ** 2)

    hihat = mean("closed", "closed", "open")
    return f32([mean("kick"), mean("snare"), hihat, mean("tom"), mean("ride", "ride", "crash")])


def write_band(rng: Random, path: Path, takes: int, sources: Path) -> None:
    """Writes single instruments as roles by takes by grooves by samples."""
    rooms = [room(rng) for _ in range(100)]
    shape = (len(band.ROLES), takes, len(GROOVES), SECONDS * RATE)
    clips = np.lib.format.open_memmap(path, "w+", np.float16, shape).reshape(-1, shape[-1])
    for index, clip in enumerate(band.clips(rng, list(range(len(GROOVES))), takes, rooms, sources)):
        clips[index] = clip


def accompaniment(rng: Random, clips: NDArray[np.float16], groove: int, is_solo: bool) -> Signal:
    roles = np.flatnonzero(rng.random(len(ROLE_ODDS)) < ROLE_ODDS)
    if is_solo or len(roles) == 0:
        roles = np.array([min(rng.integers(len(ROLE_ODDS) + 2), len(ROLE_ODDS) - 1)])
    total = np.zeros(SECONDS * RATE, dtype=np.float32)
    for role in roles:
        clip = f32(clips[role, rng.integers(clips.shape[1]), groove])
        if band.ROLES[role] == "voice":
            band.add_sibilants(rng, clip)
        total += np.roll(clip, rng.integers(-700, 700)) * gain(rng.normal(ROLE_LEVELS[role], 4))
    return f32(total / rms(total))


def onset_targets(hits: list[Hit]) -> Signal:
    """Frames by columns, from 0 to 1: a bump at each hit, and where drums play."""
    targets = np.zeros((FRAMES, COLUMNS), dtype=np.float32)
    for hit in hits:
        if hit.voice in VOICES:
            bump = np.exp(-0.5 * ((np.arange(FRAMES) - hit.time * RATE / HOP) / 1.1) ** 2)
            column = targets[:, ONSETS.start + VOICES.index(hit.voice)]
            np.maximum(column, bump, out=column)
    targets[:, HAS_DRUMS] = maximum_filter1d(targets[:, ONSETS].max(1), 201) > 0.5
    return targets


def packed(bands: Signal, targets: Signal) -> Bytes:
    frames = targets * 255
    steps = np.log(bands / bands[0].sum(1).mean()) / POWER_STEP + UNIT_POWER
    frames[:, POWER], frames[:, VALLEYS] = steps
    return frames.round().clip(0, 255).astype(np.uint8)


def hiss(rng: Random) -> Signal:
    """The noise of a recording: tape or preamplifier hiss, rumble, and at times the mains' hum."""
    curve = random_curve(rng, 4.0) + band_curve(
        20, log_uniform(rng, 50, 15000), 6, rng.uniform(0, 6)
    )
    total = equalise(noise(rng, SECONDS * RATE), f32(curve))
    hum = np.sin(2 * np.pi * rng.choice([50, 60, 100, 120]) * np.arange(len(total)) / RATE)
    return f32(total / rms(total) + hum * rng.choice([0, 0, 1]))


def examples(rng: Random, store: Store, clips: NDArray[np.float16], count: int) -> Iterator[Bytes]:
    """Frames by columns, for `count` performances alone and in a band, and some with no drums."""
    rooms = [room(rng) for _ in range(40)]
    noises = [hiss(rng) for _ in range(8)]
    for _ in range(count):
        groove = int(rng.integers(len(GROOVES)))
        style = pick(rng, {"sticks": 0.71, "brushes": 0.17, "machine": 0.12})
        hits = performance(rng, groove, style)
        kit = store.kit(rng, style)
        floor = noises[rng.integers(len(noises))]
        drums = drummer.play(rng, hits, kit, style, rooms) + floor * gain(rng.uniform(-95, -32))
        other = accompaniment(rng, clips, groove, rng.random() < 0.1) * gain(rng.uniform(-7, 7))
        # A recording may be cut anywhere, and the silence before it makes no hit.
        cut = int(rng.uniform(0, 2.5) * RATE) if rng.random() < 0.15 else 0
        if cut and rng.random() < 0.5:
            cut = next((int(hit.time * RATE) for hit in hits if hit.time * RATE > cut), cut)
        drums[:cut] = other[:cut] = 0
        targets = onset_targets([hit for hit in hits if not cut or hit.time * RATE > cut - 500])

        alone = transform(drums)
        if rng.random() < 0.85:
            targets[:, SHARE] = 1
            yield packed(power_and_valleys(alone), targets)

        mix = transform(drums + other)
        bands = power_and_valleys(mix)
        # The real gain that brings the mix nearest to the drums.
        targets[:, SHARE] = (pool(f32((alone * mix.conj()).real)) / bands[0]).clip(0, 1)
        loudness = uniform_filter1d((other.reshape(FRAMES, HOP) ** 2).mean(1), 151)
        targets[:, HAS_BAND] = loudness > 0.01
        yield packed(bands, targets)

        if rng.random() < 0.15:
            music = accompaniment(rng, clips, groove, rng.random() < 0.6) * (rng.random() < 0.95)
            music = music + floor * gain(rng.uniform(-80, -25))
            if rng.random() < 0.3:
                music = drummer.compress(rng, music)
            music[: cut or int(rng.choice([0, 0, rng.uniform(0, 2.5) * RATE]))] = 0
            targets[:] = 0
            targets[:, HAS_BAND] = 1
            yield packed(power_and_valleys(transform(music)), targets)


def write_examples(
    rng: Random, libraries: tuple[Libraries, Libraries], band_path: Path, count: int, path: Path
) -> None:
    """Writes the examples of `count` performances on a fresh store of instruments."""
    store = Store(rng, *libraries, max(count // 14, 4))
    np.save(path, np.stack(list(examples(rng, store, np.load(band_path, mmap_mode="r"), count))))
