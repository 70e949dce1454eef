"""Runs the chosen cases and prints one table."""

import argparse
import os
import tempfile
from importlib.metadata import version
from pathlib import Path

import nae_cases
import nmf_cases
import transcription_cases
from harness import Bench, Case, chosen
from inputs import Piece

CASES: dict[str, Case] = {**nmf_cases.CASES, **nae_cases.CASES, **transcription_cases.CASES}
PEERS = ("scikit-learn", "torch", "torchnmf", "basic-pitch", "onnxruntime")


def run(arguments: argparse.Namespace) -> int:
    """Returns 1 if a case falls short of its speed or misses the peer's loss."""
    names = chosen(CASES, arguments.cases)
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        piece = Piece.load(arguments.bin, arguments.recording, arguments.notes)
        bench = Bench(arguments.bin, Path(folder), piece, arguments.repeats)
        peers = ", ".join(f"{name} {version(name)}" for name in PEERS)
        print(f"{bench.unbraid('--version').strip()}; {peers}; {os.cpu_count()} cores\n")
        print(
            "| Case | Size | Peer | Peer, s | unbraid, s | Ratio | Required | Loss against peer |"
        )
        print("| --- | --- | --- | --- | --- | --- | --- | --- |")
        for name in names:
            for row in CASES[name](bench):
                passed &= row.passes()
                print(f"| {name} | {row} |{'' if row.passes() else ' FALLS SHORT'}", flush=True)
    return 0 if passed else 1
