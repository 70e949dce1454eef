"""Recorded strokes, from sample libraries and sound fonts."""

import re
from collections import defaultdict
from pathlib import Path

import mido
import numpy as np
from signals import FLUID, MUSESCORE, Signal, f32, fit_length, render, rms
from sound import CSOUND, RATE, SONIC_PI, from_attack, read_mono
from voices import SECONDS

# One drum: its takes from soft to hard, each microphones by samples.
Drum = list[Signal]
# The drums of one library, by voice.
Library = dict[str, list[Drum]]

# The folders that must lie in the sources' folder, and whose repositories on GitHub they are.
REPOSITORIES = {
    "DrumGizmo.MuldjordKit": "sfzinstruments",
    "karoryfer.gogodze-phu-vol-ii": "sfzinstruments",
    "karoryfer.frankensnare": "sfzinstruments",
    "karoryfer.emilyguitar": "sfzinstruments",
    "karoryfer.growlybass": "sfzinstruments",
    "body_percussion": "sfzinstruments",
    "Discord-SFZ-GM-Bank": "sfzinstruments",
    "the-open-source-drumkit": "crabacus",
}
TAKES = 7
# Takes more than 26 dB under the hardest are mostly the noise of the recording.
SOFTEST = 0.05

ACOUSTIC = (0, 1, 2, 3, 4, 5, 6, 7, 8, 16, 17, 18, 32, 33, 34, 35)
# Voice, programs and keys to play from a sound font.
Presets = list[tuple[str, tuple[int, ...], tuple[int, ...]]]
FLUID_ACOUSTIC: Presets = [
    ("kick", (*ACOUSTIC, 40), (35, 36)),
    ("snare", (*ACOUSTIC, 48), (38, 40)),
    ("snare", (40, 41), (38, 39)),
    ("closed", (0, 8, 32), (42,)),
    ("pedal", (0, 32), (44,)),
    ("open", (0, 8, 32), (46,)),
    ("tom", (0, 8, 16, 32, 40), (41, 45, 47, 50)),
    ("ride", (0, 32, 40), (51, 59)),
    ("bell", (0,), (53,)),
    ("crash", (0,), (49, 57, 52, 55)),
    ("stick", (0, 32), (37,)),
    ("clap", (0,), (39,)),
    ("other", (0,), (54, 56, 56, 60, 61, 62, 63, 67, 75, 76, 81)),
]
FLUID_ELECTRONIC: Presets = [
    ("kick", (24, 25), (35, 36)),
    ("snare", (24, 25), (38, 40)),
    ("closed", (25,), (42,)),
    ("pedal", (25,), (44,)),
    ("open", (25,), (46,)),
    ("tom", (24, 25), (41, 45, 48)),
    ("crash", (25,), (49,)),
    ("stick", (25,), (37,)),
    ("clap", (25,), (39,)),
]
MUSESCORE_DRUMLINE: Presets = [
    ("snare", (56,), (50, 52)),
    ("closed", (58,), (88,)),
    ("pedal", (58,), (76,)),
    ("open", (58,), (77,)),
    ("ride", (58,), (81,)),
    ("bell", (58,), (84,)),
    ("crash", (58,), (72, 74)),
]
CSOUND_KITS: Presets = [
    ("kick", (0, 16, 32), (35, 36)),
    ("snare", (0, 16, 32), (38, 40)),
    ("closed", (0, 32), (42,)),
    ("pedal", (0,), (44,)),
    ("open", (0, 32), (46,)),
    ("tom", (0,), (41, 45, 48)),
    ("ride", (0,), (51, 59)),
    ("bell", (0,), (53,)),
    ("crash", (0,), (49, 52)),
    ("stick", (0,), (37,)),
    ("clap", (0,), (39,)),
    ("other", (0,), (54, 56)),
]


def read_drum(voice: str, folder: Path, pattern: str, microphones: tuple[str, ...] = ("",)) -> Drum:
    """The takes whose paths match `pattern`, in which `{}` stands for each microphone's name."""
    before, _, after = pattern.partition("{}")
    name = re.compile(f"({before}){microphones[0]}({after})\\.(?:wav|flac|aif)")
    paths = (path.relative_to(folder).as_posix() for path in sorted(folder.rglob("*")))
    found = [match for path in paths if (match := name.fullmatch(path))]
    if not found:
        raise SystemExit(f"{folder} has no recording that matches {pattern}")
    found.sort(key=lambda match: rms(fit_length(read_mono(folder / match[0], 0.3), RATE // 4)))
    takes = []
    for index in np.unique(np.linspace(0, len(found) - 1, TAKES + 1).round().astype(int)):
        match = found[index]
        files = [f"{match[1]}{each}{match[2]}{Path(match[0]).suffix}" for each in microphones]
        seconds = 1.2 * SECONDS[voice]
        rows = [
            fit_length(read_mono(folder / file, seconds), int(seconds * RATE)) for file in files
        ]
        takes.append(from_attack(np.stack(rows)))
    hardest = takes[-1]
    levels = f32([[rms(row[: RATE // 5])] for row in hardest])
    return [take / levels for take in takes if rms(take[0]) > SOFTEST * rms(hardest[0])]


def library(folder: Path, drums: list[tuple[str, str, tuple[str, ...]]]) -> Library:
    found: Library = defaultdict(list)
    for voice, pattern, microphones in drums:
        found[voice].append(read_drum(voice, folder, pattern, microphones))
    return dict(found)


def single_microphone(folder: Path, patterns: dict[str, list[str]]) -> Library:
    return library(folder, [(voice, each, ("",)) for voice in patterns for each in patterns[voice]])


def muldjord(sources: Path) -> Library:
    drums = [
        ("kick", "KdrumL", "KdrumL"),
        ("kick", "KdrumR", "KdrumR"),
        ("snare", "Snare", "Snare_top"),
        ("closed", "HihatClosed", "Hihat"),
        ("open", "HihatOpen", "Hihat"),
        *(("tom", f"Tom{number}", f"Tom{number}") for number in (1, 2, 3, 4)),
        *(("ride", f"Ride{side}", f"Ride{side}") for side in "LR"),
        *(("bell", f"Ride{side}Bell", f"Ride{side}") for side in "LR"),
        *(("crash", name, "AmbR") for name in ("CrashL", "CrashR", "China")),
    ]
    return library(
        sources / "DrumGizmo.MuldjordKit/DrumGizmo/MuldjordKit/Samples",
        [(voice, f"{name}/.*-{{}}", (close, "OHL", "OHR", "AmbL")) for voice, name, close in drums],
    )


def gogodze(sources: Path) -> Library:
    codes = {
        "kick": "ks",
        "snare": "sc se",
        "stick": "ss",
        "closed": "ht hc",
        "pedal": "hf",
        "open": "hl hh ho",
        "tom": "th tm tl",
    }
    close = {"kick": ("kick",), "snare": ("snare",), "stick": ("snare",)}
    around = ("oh", "front", "side", "wndw")
    return library(
        sources / "karoryfer.gogodze-phu-vol-ii/Samples",
        [
            (voice, f"{{}}_mic/{code}_.*", close.get(voice, ()) + around)
            for voice in codes
            for code in codes[voice].split()
        ],
    )


def frankensnare(sources: Path) -> Library:
    sizes = "10 12 13b 14a 14d 14p 14s 14t 16".split()
    snares = [f"{size}_basic/{{}}/sn" for size in sizes]
    snares += ["10_brush/{}/sb", "14d_brush/{}/sb", "20_brush/{}/sn", "14p_muted/{}/sm"]
    snares += ["13b_rimshot/{}/sn", "14a_rimshot/{}/sr"]
    drums = [("snare", snare) for snare in snares]
    drums += [("stick", f"{size}_basic/{{}}/ss") for size in sizes]
    drums += [("sweep", f"{size}_brush/{{}}/stir") for size in ("14d", "20")]
    folder = sources / "karoryfer.frankensnare/Samples"
    claps = [f"xtra_claps/clap_{who}_.*" for who in ("person1", "person2", "person3", "stack")]
    return library(
        folder, [(voice, f"{name}_.*", ("top", "oh", "btm")) for voice, name in drums]
    ) | single_microphone(folder, {"clap": claps, "other": ["xtra_tamb/.*"]})


def open_source_kit(sources: Path) -> Library:
    return single_microphone(
        sources / "the-open-source-drumkit",
        {
            "kick": ["kick/.*"],
            "snare": [r"snare/snare-top\d+", r"snare/snare-top-off\d+", r"rimshot/rimshot\d+"],
            "stick": [r"sidestick/sidestick\d+"],
            "closed": ["hihat/closed-hihat/.*"],
            "pedal": ["hihat/foot-hihat/.*"],
            "open": ["hihat/half-closed-hihat/.*", "hihat/half-open-hihat/.*"],
            "tom": [rf"toms/{size}-tom\d+" for size in ("small", "medium", "large")],
            "ride": [r"ride/ride-mid-in\d+", r"ride/ride-mid-out\d+"],
            "bell": ["ride/ride-bell.*", "crash/crash-bell.*"],
            "crash": [r"crash/crash\d+", "crash/crash-edge.*", "ride/ride-edge.*"],
        },
    )


def discord_kit(sources: Path) -> Library:
    return single_microphone(
        sources / "Discord-SFZ-GM-Bank/Discord GM/Drums/001-Standard Kit",
        {
            "kick": ["Kick .*"],
            "snare": [r"SML Snare \d.*", "SML Snare RS.*"],
            "stick": ["Snare4_Xstick.*"],
            "clap": ["Clap_.*"],
            "closed": ["CL SH Hat.*", "CL Tip Hat.*"],
            "pedal": ["STMP Hat.*"],
            "open": ["OP SH Hat.*", "OP TIP Hat.*"],
            "tom": ["M Tom.*", "F Tom.*"],
            # A crash cymbal that is tapped with the stick's tip serves as a light ride.
            "ride": ["PL MID.*", "PL EDG.*", "A CST crash Tip.*", "SAB crash Tip.*"],
            "bell": ["PL BELL.*"],
            "crash": ["PL crash.*", "A CST crash SH.*", "SAB crash SH.*", "ZLC crash SH.*"],
            "other": ["Cowbell1.*", "Agogo_Low.*", "Tamb1.*", "Claves1.*", "BongoH.*"],
        },
    )


def sonic_pi() -> Library:
    return single_microphone(
        SONIC_PI,
        {
            "kick": ["drum_bass_.*", "drum_heavy_kick"],
            "snare": ["drum_snare_.*"],
            "closed": ["drum_cymbal_closed"],
            "pedal": ["drum_cymbal_pedal"],
            "open": ["drum_cymbal_open"],
            "tom": [f"drum_tom_{size}_.*" for size in ("hi", "mid", "lo")],
            "ride": ["drum_cymbal_(?:soft|hard)"],
            "crash": ["drum_splash_.*"],
            "other": ["drum_cowbell"],
        },
    )


def sound_font(font: Path, presets: Presets) -> Library:
    slot = 4
    plan = [
        (voice, program, key)
        for voice, programs, keys in presets
        for program in programs
        for key in keys
    ]
    events = []
    for index, (_, program, key) in enumerate(plan):
        time = float(index * slot)
        velocity = 127 - 15 * (index % 4)
        events.append((time, mido.Message("program_change", channel=9, program=program)))
        events.append((time + 0.1, mido.Message("note_on", channel=9, note=key, velocity=velocity)))
        events.append((time + slot - 0.1, mido.Message("control_change", channel=9, control=120)))
    audio = render(font, events, len(plan) * slot, RATE).reshape(len(plan), -1)
    found: Library = defaultdict(list)
    for (voice, _, _), stroke in zip(plan, audio, strict=True):
        if np.abs(stroke).max() > 1e-3:
            found[voice].append([from_attack(stroke[None, : -RATE // 5])])
    return dict(found)


def acoustic_libraries(sources: Path) -> list[tuple[Library, float]]:
    """Each with how often it is drawn from, which goes with the variety that it has."""
    claps = single_microphone(
        sources / "body_percussion/Samples/body", {"clap": ["handclap_.*", "fingerclap_.*"]}
    )
    return [
        (muldjord(sources), 3),
        (gogodze(sources), 3),
        (frankensnare(sources), 9),
        (open_source_kit(sources), 2.5),
        (discord_kit(sources), 2.5),
        (claps, 2),
        (sonic_pi(), 1),
        (sound_font(FLUID, FLUID_ACOUSTIC), 3),
        (sound_font(MUSESCORE, MUSESCORE_DRUMLINE), 0.7),
        (sound_font(CSOUND, CSOUND_KITS), 1),
    ]


def electronic_libraries() -> list[tuple[Library, float]]:
    def names(*patterns: str) -> list[str]:
        return [path.stem for pattern in patterns for path in sorted(SONIC_PI.glob(pattern))]

    samples = {"kick": names("bd_*"), "snare": names("sn_*", "elec_*snare*")}
    return [(single_microphone(SONIC_PI, samples), 3), (sound_font(FLUID, FLUID_ELECTRONIC), 1)]
