"""Makes `fixtures/chorale`: bars 1-7 of Bach's BWV 269 on four instruments, playing simulated."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
from render import FIXTURES, FLUID_R3, Note, Track, pitch, render, write_notes, write_stems

RATE = 22050
UPBEAT = 1
BEATS_PER_BAR = 3
# The beats on which the two phrases come to rest, each for a minim.
FERMATAS = (10, 19)
FERMATA_SECONDS = 0.6
BREATH_SECONDS = 0.25


@dataclass(frozen=True)
class Player:
    """`line` lists sounding notes, each with its length in crotchets unless that is 1."""

    name: str
    program: int
    clef: str
    velocity: int
    cents: float
    line: str


PLAYERS = [
    Player(
        "violin",
        40,
        "G2",
        88,
        6.0,
        "G4 G4:2 D5 B4:1.5 A4:0.5 G4 G4:1.5 A4:0.5 B4 A4:2 B4 D5:2 C5 B4 A4:2 G4:2",
    ),
    Player(
        "clarinet",
        71,
        "G2",
        72,
        -4.0,
        "D4 D4 E4 D4 D4:2 B3 E4:0.5 D4:0.5 E4:0.5 F#4:0.5 G4 F#4:2 G4 D4 E4 F#4 G4:2 F#4 D4:2",
    ),
    Player(
        "saxophone",
        66,
        "F4",
        72,
        3.0,
        "B3 B3 C4:0.5 B3:0.5 A3 G3 F#3 G3 C4:0.5 B3:0.5 C4 D4 D4:2"
        " D4 A3 B3 C4 D4 E4 D4:0.5 C4:0.5 B3:2",
    ),
    Player(
        "bassoon",
        70,
        "F4",
        80,
        0.0,
        "G2 G3 E3 F#3 G3 D3 E3 C3 B2:0.5 A2:0.5 G2 D3:2 G2 F#2 G2 A2 B2 C3 D3 G2:2",
    ),
]
NOTE_TYPES = {
    0.5: "<type>eighth</type>",
    1.0: "<type>quarter</type>",
    1.5: "<type>quarter</type><dot/>",
    2.0: "<type>half</type>",
}


def written(player: Player) -> Iterator[tuple[float, float, str]]:
    """Each note's first beat, length and name."""
    beat = 0.0
    for word in player.line.split():
        name, _, length = word.partition(":")
        yield beat, float(length or 1), name
        beat += float(length or 1)


def seconds(beat: float) -> float:
    """A swaying tempo of about 95 that slows at the end, with time for each fermata."""
    held = sum(FERMATA_SECONDS for fermata in FERMATAS if beat > fermata)
    slowing = 0.02 * max(beat - 16, 0) ** 2
    return 0.5 + 0.62 * beat + 0.12 * math.sin(math.tau * beat / 12) + slowing + held


def perform(player: Player, chance: random.Random) -> Track:
    """The players are not quite together, and breathe after a fermata."""
    notes = []
    for beat, length, name in written(player):
        start = seconds(beat) + chance.gauss(0, 0.015)
        end = seconds(beat + length) - (BREATH_SECONDS if beat in FERMATAS else 0.05)
        velocity = round(player.velocity + chance.gauss(0, 4))
        notes.append(Note(round(start, 3), round(end, 3), pitch(name), velocity))
    return Track(player.name, notes, program=player.program)


def note_xml(beat: float, length: float, name: str) -> str:
    alter = "<alter>1</alter>" if "#" in name else ""
    fermata = "<notations><fermata/></notations>" if beat in FERMATAS else ""
    return (
        f"<note><pitch><step>{name[0]}</step>{alter}<octave>{name[-1]}</octave></pitch>"
        f"<duration>{round(2 * length)}</duration>{NOTE_TYPES[length]}{fermata}</note>"
    )


def part_xml(player: Player) -> Iterator[str]:
    yield f'<part id="{player.name}">'
    bars = groupby(written(player), lambda note: int((note[0] - UPBEAT) // BEATS_PER_BAR) + 1)
    for bar, notes in bars:
        yield f'<measure number="{bar}"' + (' implicit="yes">' if bar in (0, 7) else ">")
        if bar == 0:
            yield (
                "<attributes><divisions>2</divisions><key><fifths>1</fifths></key>"
                f"<time><beats>{BEATS_PER_BAR}</beats><beat-type>4</beat-type></time>"
                f"<clef><sign>{player.clef[0]}</sign><line>{player.clef[1]}</line></clef>"
                '</attributes><sound tempo="66"/>'
            )
        yield from (note_xml(*note) for note in notes)
        if bar == 7:
            yield '<barline location="right"><repeat direction="backward"/></barline>'
        yield "</measure>"
    yield "</part>"


def write_score(path: Path) -> None:
    """Writes the score at concert pitch, with Bach's repeat and at a wrong tempo."""
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<score-partwise version="4.0">',
        "<work><work-title>Aus meines Herzens Grunde, BWV 269</work-title></work>",
        "<part-list>",
    ]
    for channel, player in enumerate(PLAYERS, start=1):
        name = player.name
        lines.append(
            f'<score-part id="{name}"><part-name>{name}</part-name>'
            f'<score-instrument id="{name}-1"><instrument-name>{name}</instrument-name>'
            f'</score-instrument><midi-instrument id="{name}-1">'
            f"<midi-channel>{channel}</midi-channel>"
            f"<midi-program>{player.program + 1}</midi-program></midi-instrument></score-part>"
        )
    lines.append("</part-list>")
    lines += [line for player in PLAYERS for line in part_xml(player)]
    path.write_text("\n".join([*lines, "</score-partwise>"]) + "\n")


def main() -> None:
    folder, chance = FIXTURES / "chorale", random.Random(269)
    tracks = [perform(player, chance) for player in PLAYERS]
    length = tracks[0].notes[-1].end + 0.7
    fade = np.minimum(1, np.linspace(4 * length, 0, round(length * RATE)))[:, None]
    stems = {}
    for player, track in zip(PLAYERS, tracks, strict=True):
        sound = fade * render(track, FLUID_R3, RATE, length, player.cents).mean(1, keepdims=True)
        stems[player.name] = sound / sound.std()
    write_stems(folder, stems, RATE, peak=0.18)
    write_notes(folder / "notes.csv", tracks)
    write_score(folder / "score.musicxml")


if __name__ == "__main__":
    main()
