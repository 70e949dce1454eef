"""Random accompaniment, one instrument at a time: what the network must not take for drums."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mido
import numpy as np
from patterns import SECONDS, step_count, step_time
from sampler import Note, Sampler
from signals import (
    FLUID,
    MUSESCORE,
    Random,
    Signal,
    add,
    convolve,
    f32,
    gain,
    log_uniform,
    noise,
    render,
    repitch,
    rms,
)
from sound import CSOUND, RATE, SONIC_PI, band_curve, equalise, random_curve, read_mono
from synthesis import burst

ROLES = ("bass", "guitar", "keys", "lead", "voice", "piano")
PROGRAMS = {
    "bass": (32, 32, 33, 33, 33, 34, 34, 35, 36, 37, 38, 39, 43),
    "guitar": (24, 25, 25, 25, 26, 27, 27, 28, 28, 29, 30, 30, 105),
    "keys": (
        0,
        0,
        0,
        1,
        2,
        4,
        5,
        7,
        7,
        11,
        12,
        16,
        17,
        18,
        21,
        45,
        46,
        48,
        50,
        52,
        61,
        62,
        81,
        89,
        90,
    ),
    "piano": (0, 0, 0, 0, 0, 1, 1, 2, 3, 6, 8, 11, 12, 13, 24, 45, 46),
    "lead": (0, 22, 26, 27, 29, 30, 40, 53, 54, 56, 57, 59, 64, 65, 66, 67, 71, 73, 80, 81, 85),
}
LYRICS = (
    "she says the city sleeps so take this chance to keep the beat stop just kiss "
    "touch the sky baby please push it back to start shout fast first time love you all night"
).split()
SLOT = SECONDS + 2


def piece(rng: Random) -> list[Note]:
    """Two hands in free time, over the whole keyboard and from very soft to very loud."""
    notes = []
    for low, high in ((24, 58), (55, 100)):
        time, pace = rng.uniform(-0.9, 1), log_uniform(rng, 0.08, 0.9)
        legato, strength = rng.choice([0.3, 0.9, 1, 4]), rng.uniform(35, 110)
        pitch, chords = int(rng.integers(low, high)), rng.choice([0, 0.3, 0.9])
        while time < SECONDS:
            gap = pace * rng.choice([1, 1, 1, 1, 0.5, 2, 4]) * rng.uniform(0.9, 1.1)
            pitch = int(np.clip(pitch + rng.integers(-7, 8), low, high))
            velocity = int(np.clip(rng.normal(strength, 14), 15, 127))
            for interval in (0, 12, 7, 3 + pitch % 2)[
                : rng.integers(2, 5) if rng.random() < chords else 1
            ]:
                notes.append(
                    (time + rng.uniform(0, 0.02), gap * legato, pitch + interval, velocity)
                )
            time += gap
    return notes


def part(rng: Random, groove: int, role: str) -> list[Note]:
    """The notes of a riff."""
    if role == "piano":
        return piece(rng)
    density, legato = rng.uniform(0.15, 1), rng.choice([0.2, 0.4, 0.7, 0.95, 1.0, 1.0])
    odds = np.tile(
        [min(1, 2 * density), rng.choice([0, 0, 0.5]) * density, density, 0.25 * density], 4
    )
    pattern = rng.random(16) < odds
    pattern[0] |= not pattern.any()
    if role != "bass" and rng.random() < 0.12:
        pattern = np.arange(16) % 4 == 2
    steps = [step for step in range(-4, step_count(groove) + 16) if pattern[step % 16]]
    key = int(
        rng.integers(
            *{"bass": (28, 40), "guitar": (40, 50), "keys": (43, 62), "lead": (52, 72)}[role]
        )
    )
    roots = rng.choice([0, 0, 3, 5, 7, 10], 16)
    is_chordal, strum = role in ("guitar", "keys") and rng.random() < 0.8, rng.uniform(0.001, 0.012)
    notes = []
    for step, following in zip(steps, steps[1:], strict=False):
        start = step_time(groove, step) + rng.normal(0, 0.008)
        length = (step_time(groove, following) - start) * legato - 0.01
        root = key + int(roots[step // 8 % 16])
        if is_chordal:
            pitches = [
                root + interval for interval in (0, 7, 12, 15 + root % 2, 19, 24)[: 3 + key % 4]
            ]
        else:
            pitches = [root + int(rng.choice([0, 0, 0, 2, 3, 5, 7, 12]))]
        for order, pitch in enumerate(pitches[:: -1 if step % 4 else 1]):
            delay = order * strum * (role == "guitar")
            if -0.9 < start < SECONDS:
                notes.append(
                    (start + delay, max(length - delay, 0.03), pitch, int(rng.integers(70, 125)))
                )
    return notes


def touch(rng: Random, audio: Signal, notes: list[Note], role: str) -> Signal:
    """Adds what sound fonts leave out: the noise of picks and fingers, and an amplifier."""
    audio = f32(audio / rms(audio))
    if role in ("guitar", "bass") and rng.random() < 0.5:
        low, high = (
            (log_uniform(rng, 300, 2500), 7000)
            if role == "guitar"
            else (60, log_uniform(rng, 300, 3000))
        )
        pick = burst(rng, RATE // 10, low, high, log_uniform(rng, 0.008, 0.06)) * gain(
            rng.uniform(-26, -7)
        )
        for start, _, _, _ in notes:
            add(audio, pick * rng.uniform(0.3, 1.3), int(start * RATE))
    if role == "piano" and rng.random() < 0.6:
        # The thump of hammers, keys and pedal, which microphones near an instrument pick up.
        thump = burst(rng, RATE // 4, 40, log_uniform(rng, 150, 1200), log_uniform(rng, 0.05, 0.25))
        thump *= gain(rng.uniform(-26, -10))
        for start, length, _, velocity in notes:
            add(audio, thump * (velocity / 90) ** 2, int(start * RATE))
            add(audio, thump * rng.uniform(0, 0.3), int((start + length) * RATE))
    if role not in ("keys", "piano") and rng.random() < (
        0.4 if role in ("guitar", "lead") else 0.15
    ):
        driven = f32(np.tanh(audio * log_uniform(rng, 0.7, 25)))
        audio = equalise(
            driven, band_curve(30 if role == "bass" else 90, log_uniform(rng, 2500, 6000), 12, 26)
        )
    return audio


def played(rng: Random, grooves: list[int], role: str, font: Path) -> Iterator[Signal]:
    """One clip of an instrument for each groove."""
    parts = [part(rng, groove, role) for groove in grooves]
    events = []
    for index, notes in enumerate(parts):
        zero = index * SLOT + 1.0
        events.append((zero - 1.001, mido.Message("control_change", control=120)))
        events.append(
            (zero - 1, mido.Message("program_change", program=int(rng.choice(PROGRAMS[role]))))
        )
        bend, speed = rng.choice([0, 1500, 4000, 8000]) * (role == "lead"), rng.uniform(3, 7)
        for time in np.arange(-1, SECONDS, 0.02) if bend else ():
            wobble = 0.5 * np.sin(2 * np.pi * speed * time) + 0.5 * np.sin(speed * time)
            events.append((zero + time, mido.Message("pitchwheel", pitch=int(bend * wobble))))
        for start, length, pitch, velocity in notes:
            events.append((zero + start, mido.Message("note_on", note=pitch, velocity=velocity)))
            events.append(
                (zero + min(start + length, SECONDS + 0.5), mido.Message("note_off", note=pitch))
            )
    audio = render(font, events, len(parts) * SLOT, RATE).reshape(len(parts), -1)
    for clip, notes in zip(audio, parts, strict=True):
        yield touch(rng, clip[RATE : RATE + SECONDS * RATE], notes, role)


def phrases(rng: Random, count: int) -> list[Signal]:
    """Synthetic speech drawn out like singing, and sampled drones and guitars."""
    found = [
        read_mono(path)
        for name in ("ambi_*", "guit_*", "bass_voxy_c*")
        for path in sorted(SONIC_PI.glob(name))
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "phrase.wav")
        for _ in range(count):
            options = ["-voice", str(rng.choice(["awb", "rms", "slt", "kal16"]))]
            options += ["--setf", f"duration_stretch={rng.uniform(1, 2.5)}"]
            options += ["--setf", f"int_f0_target_mean={log_uniform(rng, 110, 380)}"]
            subprocess.run(
                ["flite", *options, "-t", " ".join(rng.choice(LYRICS, 6)), "-o", path], check=True
            )
            speech = read_mono(path)
            # The voices stop at 8 kHz; rectified sibilants supply the octave above.
            air = equalise(
                np.abs(equalise(speech, band_curve(4000, 9000, 30))), band_curve(7000, 13000, 30)
            )
            found.append(f32(speech + rng.uniform(0.5, 3) * air))
    return found


def sung(rng: Random, grooves: list[int], sources: list[Signal]) -> Iterator[Signal]:
    for _ in grooves:
        audio, start = np.zeros(SECONDS * RATE, dtype=np.float32), int(rng.uniform(-1, 1) * RATE)
        while start < len(audio):
            phrase = repitch(
                sources[rng.integers(len(sources))][: SECONDS * RATE], rng.uniform(0.85, 1.3)
            )
            if rng.random() < 0.6:
                # Vibrato, and sometimes a shout through a driven microphone.
                index = np.arange(len(phrase))
                wobble = rng.uniform(20, 70) * np.sin(
                    index * (2 * np.pi * rng.uniform(4, 7) / RATE)
                )
                phrase = f32(
                    np.tanh(
                        np.interp(index + wobble, index, phrase)
                        / rms(phrase)
                        * rng.uniform(0.1, 1.5)
                    )
                )
            add(audio, phrase / rms(phrase), start)
            start += len(phrase) + int(rng.uniform(0, 1) * RATE)
        yield audio


def add_sibilants(rng: Random, voice: Signal) -> None:
    """Adds a close microphone's `s` and `sh`, which swell where a hi-hat starts at once."""
    low = log_uniform(rng, 2500, 7000)
    curve = band_curve(low, low * rng.uniform(1.2, 2.5), 24, 12) + random_curve(rng, 3.0, 30)
    breath = equalise(noise(rng, RATE // 4), f32(curve))
    breath *= gain(rng.uniform(-16, 2)) / rms(breath)
    for _ in range(rng.integers(8)):
        envelope = f32(np.hanning(int(rng.uniform(0.06, 0.25) * RATE)) ** rng.uniform(0.4, 1))
        add(voice, breath[: len(envelope)] * envelope, int(rng.integers(len(voice))))


def sampled(
    rng: Random, grooves: list[int], role: str, samplers: list[Sampler]
) -> Iterator[Signal]:
    for groove in grooves:
        notes = part(rng, groove, role)
        yield touch(rng, samplers[rng.integers(len(samplers))].play(rng, notes), notes, role)


def clips(
    rng: Random, grooves: list[int], takes: int, rooms: list[Signal], sources: Path
) -> Iterator[Signal]:
    """Clips of unit power, ordered by role, then take, then groove."""
    speech = phrases(rng, 50)
    samplers = {"guitar": Sampler.guitars(sources), "bass": Sampler.basses(sources)}
    for role in ROLES:
        for take in range(0, takes, 2):
            if role == "voice":
                dry = sung(rng, grooves * 2, speech)
            elif role in samplers and take % 4:
                dry = sampled(rng, grooves * 2, role, samplers[role])
            else:
                font = (FLUID, MUSESCORE, MUSESCORE, FLUID, CSOUND)[take // 2 % 5]
                dry = played(rng, grooves * 2, role, font)
            for clip in dry:
                is_wet = role != "bass" and rng.random() < 0.6
                response = rooms[rng.integers(len(rooms))] if is_wet else f32([1])
                response = equalise(np.pad(response, (0, 1024)), random_curve(rng, 4.0))
                audio = convolve(clip, response)
                yield f32(audio / rms(audio))
