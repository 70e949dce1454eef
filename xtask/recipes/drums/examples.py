"""Writes training material: `examples.py drums|band FILE.npz SEED COUNT`."""

import sys

import band
import drummer
import numpy as np
import strokes
from sound import RATE, Random, Signal, f32, fit_length, room
from spectrum import BANDS, HOP, band_power

FRAMES = drummer.SECONDS * RATE // HOP
TEMPLATE_FRAMES = 64
# Frames of a template that precede the stroke, since a window hears it coming.
TEMPLATE_LEAD = 3


def mean_templates(instruments: dict[str, list[Signal]]) -> Signal:
    """Classes by frames by bands: the square of the mean magnitude of many strokes."""
    templates = []
    for voices in (["kick"], ["snare"], ["closed", "closed", "open"], ["tom"], ["ride", "crash"]):
        hard = [
            np.pad(rows[0], (TEMPLATE_LEAD * HOP, 0))
            for voice in voices
            for rows in instruments[voice][:100]
        ]
        magnitudes = [
            np.sqrt(band_power(fit_length(stroke, TEMPLATE_FRAMES * HOP))) for stroke in hard
        ]
        templates.append(np.mean(magnitudes, 0) ** 2)
    return f32(templates)


def write_drums(rng: Random, path: str, count: int, rooms: list[Signal]) -> None:
    instruments = strokes.instruments(rng, max(count // 6, 30))
    power = np.zeros((count, FRAMES, BANDS), dtype=np.float16)
    targets = np.zeros((count, FRAMES, len(strokes.CLASSES)), dtype=np.float16)
    grooves = rng.integers(len(drummer.GROOVES), size=count)
    for index, groove in enumerate(grooves):
        hits = drummer.performance(rng, int(groove))
        power[index] = np.log(band_power(drummer.play(rng, hits, instruments, rooms)))
        for hit in hits:
            drum = strokes.VOICES[hit.voice][0]
            if drum is not None:
                bump = np.exp(-0.5 * ((np.arange(FRAMES) - hit.time * RATE / HOP) / 1.1) ** 2)
                targets[index, :, drum] = np.maximum(targets[index, :, drum], bump)
    np.savez(
        path,
        log_power=power,
        targets=targets,
        grooves=grooves,
        templates=mean_templates(instruments),
    )


def write_band(rng: Random, path: str, takes: int, rooms: list[Signal]) -> None:
    grooves = list(range(len(drummer.GROOVES)))
    power = np.array(
        [np.log(band_power(clip)) for clip in band.clips(rng, grooves, takes, rooms)],
        dtype=np.float16,
    )
    np.savez(path, log_power=power.reshape(len(band.ROLES), takes, len(grooves), FRAMES, BANDS))


def main() -> None:
    kind, path, seed, count = sys.argv[1:]
    rng = np.random.default_rng(int(seed))
    rooms = [room(rng) for _ in range(200)]
    {"drums": write_drums, "band": write_band}[kind](rng, path, int(count), rooms)


if __name__ == "__main__":
    main()
