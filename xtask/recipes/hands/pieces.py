"""Piano music whose notes have hands: a note's staff is its hand."""

import csv
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
from numpy.typing import NDArray

REPOSITORIES = {"Lieder": "OpenScore", "MutopiaProject": "MutopiaProject"}
# A row for each note, in order of start. Times are in seconds.
Notes = NDArray[np.float64]
START, END, PITCH, PART = range(4)
LEFT, RIGHT, SINGER = range(3)

# No piece of these composers is trained on.
HELD_OUT = re.compile("Mozart|Schubert|Haydn|Debussy")
# Works that have performances in (n)ASAP or the Vienna 4x22 Piano Corpus, which measure unbraid.
MEASURED = re.compile(
    r"BachJS/BWV(84[6-9]|8[5-8]\d|89[0-3]|971)/|ChopinFF/O(10|23|25|3[1589]|47|5[2478]|60)/"
    r"|BeethovenLv/O(2|7|1[034]|2[2678]|31|5[347]|7[89]|81a?|90|10[169]|11[01])/"
    r"|BrahmsJ/O118/|SchumannR/O(7|16|18)/|Liszt|Rachmanin|Scriabin"
)
KEYBOARD = re.compile(r'mutopiainstrument\s*=\s*"((Piano|Harpsichord|Clavichord)[, ]*)+"')
PUBLIC_DOMAIN = re.compile(r'^\s*(license|copyright)\s*=\s*"Public Domain"', re.MULTILINE)
FEWEST_NOTES = 200


@dataclass
class Piece:
    path: str
    notes: Notes

    @property
    def is_held_out(self) -> bool:
        return HELD_OUT.search(self.path) is not None


def usable(path: Path, rows: list[tuple[float, float, int, int]]) -> list[Piece]:
    """The piece, unless it is very short or one of its hands is idle or misplaced."""
    notes = np.array(sorted(rows)).reshape(-1, 4)
    left, right = (notes[notes[:, PART] == hand, PITCH] for hand in (LEFT, RIGHT))
    total = len(left) + len(right)
    if total < FEWEST_NOTES or min(len(left), len(right)) < total / 10:
        return []
    return [Piece(path.as_posix(), notes)] if left.mean() < right.mean() else []


def songs(repository: Path, unbraid: Path, work: Path) -> list[Piece]:
    """The OpenScore Lieder, each with its piano and its singers."""
    pieces, listing = [], work / "song.csv"
    hands = ["--stem", "left=hand:left", "--stem", "right=hand:right"]
    for path in sorted(repository.glob("scores/**/*.mxl")):
        command = [str(unbraid), "notes", str(path), *hands, "-o", str(listing)]
        listing.unlink(missing_ok=True)
        # A few songs have no piano.
        if subprocess.run(command, capture_output=True, check=False).returncode == 0:
            parts = {"left": LEFT, "right": RIGHT, "other": SINGER}
            rows = [
                (float(row["start"]), float(row["end"]), int(row["pitch"]), parts[row["part"]])
                for row in csv.DictReader(listing.read_text().splitlines())
            ]
            pieces += usable(path.relative_to(repository), rows)
    return pieces


def two_staves(path: Path) -> list[tuple[float, float, int, int]]:
    """The notes of LilyPond's MIDI, which has a track for each staff, if there are two."""
    midi = mido.MidiFile(path)
    staves = [track for track in midi.tracks if any(event.type == "note_on" for event in track)]
    if len(staves) != 2:
        return []
    for hand, staff in zip((RIGHT, LEFT), staves, strict=True):
        for event in staff:
            if event.type == "note_on":
                event.channel = hand
    rows, time = [], 0.0
    struck: dict[tuple[int, int], float] = {}
    for event in midi:
        time += event.time
        if event.type == "note_on":
            key = (event.note, event.channel)
            if key in struck:
                rows.append((struck.pop(key), time, *key))
            if event.velocity:
                struck[key] = time
    return rows


def is_free_solo(path: Path) -> bool:
    text = path.read_text(errors="replace")
    return bool(KEYBOARD.search(text) and PUBLIC_DOMAIN.search(text))


def solos(repository: Path, work: Path) -> list[Piece]:
    """The Mutopia Project's pieces for one keyboard whose editions are in the public domain."""
    settings = Path(__file__).resolve().with_name("performances.ily")
    lilypond = ["lilypond", f"-dinclude-settings={settings}", "-dno-strip-output-dir"]
    for composer in sorted(repository.glob("ftp/*/")):
        paths = [path for path in sorted(composer.rglob("*.ly")) if is_free_solo(path)]
        sources = [path for path in paths if not MEASURED.search(path.as_posix())]
        if sources:
            folder = work / composer.name
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(composer, folder, symlinks=True)
            names = [source.relative_to(composer) for source in sources]
            beside = {file for name in names for file in (folder / name.parent).glob("*ly")}
            # Some editions are too old to convert, and give no MIDI.
            for command in (["convert-ly", "--edit", *beside], [*lilypond, *names]):
                subprocess.run([*map(str, command)], cwd=folder, capture_output=True, check=False)
    movements = sorted(work.rglob("*.midi"))
    return [one for path in movements for one in usable(path.relative_to(work), two_staves(path))]
