"""Makes data like Ewert and Sandler's: each hand of a written score, played alone by a sampler.

`cargo xtask synthesise PIECES OUT` reads every `PIECES/*/score.mid`, whose tracks are the hands.
There is no pedal and no reverb, so a note sounds only where its label says.
"""

import argparse
from pathlib import Path

import mido
from render import MUSESCORE_GENERAL, Note, Track, render, write_notes, write_stems

RATE = 22050
# For the last notes to die away.
TAIL_SECONDS = 1.0


def notes_of(score: mido.MidiFile, track: mido.MidiTrack) -> list[Note]:
    tempi = [
        mido.MidiTrack(
            it if it.type == "set_tempo" else mido.MetaMessage("text", time=it.time) for it in other
        )
        for other in score.tracks
    ]
    alone = mido.MidiFile(ticks_per_beat=score.ticks_per_beat, tracks=[*tempi, track])
    notes = []
    held: dict[int, tuple[float, int]] = {}
    now = 0.0
    for message in alone:
        now += message.time
        if message.type not in ("note_on", "note_off"):
            continue
        if message.note in held:
            start, velocity = held.pop(message.note)
            notes.append(Note(start, now, message.note, velocity))
        if message.type == "note_on" and message.velocity:
            held[message.note] = (now, message.velocity)
    return [note for note in notes if note.end > note.start]


def synthesise(path: Path, folder: Path) -> None:
    score = mido.MidiFile(path)
    played = [(track.name.lower(), notes_of(score, track)) for track in score.tracks]
    hands = [Track(name.removesuffix(" hand"), notes) for name, notes in played if notes]
    if sorted(hand.name for hand in hands) != ["left", "right"]:
        raise SystemExit(f"error: {path} must have two tracks of notes, Left hand and Right hand")
    seconds = max(note.end for hand in hands for note in hand.notes) + TAIL_SECONDS
    stems = {
        hand.name: render(hand, MUSESCORE_GENERAL, RATE, seconds, reverb=False).mean(1)[:, None]
        for hand in hands
    }
    write_stems(folder, stems, RATE)
    write_notes(folder / "notes.csv", hands)


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask synthesise", description=__doc__)
    parser.add_argument("pieces", type=Path, help="a folder of pieces, each with a score.mid")
    parser.add_argument("out", type=Path, help="a new folder")
    arguments = parser.parse_args()
    scores = sorted(arguments.pieces.glob("*/score.mid"))
    if not scores:
        parser.error(f"no folder in {arguments.pieces} has a score.mid")
    if arguments.out.exists():
        parser.error(f"{arguments.out} exists; name a new folder")
    for path in scores:
        synthesise(path, arguments.out / path.parent.name)


if __name__ == "__main__":
    main()
