"""Whole processes beside another build of unbraid, beside one thread, and two at a time.

The commands take turns, so that a noisy run of the machine meets them all, and the fastest run of
each counts.
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf
from pathlib import Path

import nae_cases
import nmf_cases
from harness import Bench, chosen
from inputs import FIXTURE, Piece

Command = Callable[[Path], list[object]]
"""The arguments of a run that writes to the given folder."""


@dataclass(frozen=True)
class Job:
    command: Command
    loss_in: Callable[[Path], float] | None = None
    set_up: Command | None = None
    """A run whose time is taken off."""
    epochs: int = 1


def factorize(make: Callable[[Bench], nmf_cases.Problem], bench: Bench) -> Job:
    problem = make(bench)
    command = problem.command(bench.folder)
    return Job(lambda output: [*command, "-o", output], problem.loss_in)


def deep_epoch(bench: Bench) -> Job:
    """Builds may draw other random weights, so their losses are not compared."""
    network = nae_cases.DEEP
    nae_cases.write_piece(network, bench)

    def command(epochs: int, output: Path) -> list[object]:
        return [*network.command(bench.folder, epochs), "-o", f"{output}.safetensors"]

    return Job(partial(command, network.epochs), None, partial(command, 0), network.epochs)


def separate(arguments: argparse.Namespace, _: Bench) -> Job:
    recording = arguments.recording if arguments.score else FIXTURE / "mix.flac"
    score = arguments.score or FIXTURE / "score.mid"
    return Job(lambda output: ["separate", recording, "--score", score, "-o", output])


def seconds_of(commands: list[list[object]]) -> float:
    """Runs them all at once."""
    start = time.perf_counter()
    lines = [[*map(str, command), "--quiet"] for command in commands]
    running = [subprocess.Popen(line, stdout=subprocess.DEVNULL) for line in lines]
    for process in running:
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, process.args)
    return time.perf_counter() - start


def row(job: Job, bench: Bench, other: Path) -> str:
    ours = [bench.binary]
    programs: dict[str, list[list[object]]] = {
        "other": [[other]],
        "ours": [[*ours]],
        "one": [[*ours, "--threads", 1]],
        "two": [[*ours, "--threads", 2]],
        "pair": [[*ours], [*ours]],
    }
    commands = [command for command in (job.command, job.set_up) if command]
    fastest = {name: [inf] * len(commands) for name in programs}
    for _ in range(bench.repeats):
        for name, starts in programs.items():
            for index, command in enumerate(commands):
                outputs = [bench.folder / f"{name}{copy}" for copy in range(len(starts))]
                lines = [[*start, *command(to)] for start, to in zip(starts, outputs, strict=True)]
                fastest[name][index] = min(fastest[name][index], seconds_of(lines))
    took = {name: (whole - sum(rest)) / job.epochs for name, (whole, *rest) in fastest.items()}
    loss = ""
    if job.loss_in:
        losses = [job.loss_in(bench.folder / name) for name in ("ours0", "other0")]
        loss = f"{losses[0] / losses[1] - 1:+.4%}"
    ratios = [took["other"] / took["ours"], took["one"] / took["two"]]
    ratios.append(2 * took["ours"] / took["pair"])
    times = [f"{took[name]:.3g}" for name in ("other", "ours")]
    return " | ".join([*times, *(f"{ratio:.2f}×" for ratio in ratios), loss])


def run(arguments: argparse.Namespace) -> int:
    jobs: dict[str, Callable[[Bench], Job]] = {
        **{name: partial(factorize, make) for name, (make, _, _) in nmf_cases.PROBLEMS.items()},
        "deep-nae": deep_epoch,
        "separate": partial(separate, arguments),
    }
    names = chosen(jobs, arguments.cases)
    piece = Piece.load(arguments.bin, arguments.recording, arguments.notes)
    print(
        "| Case | Other build, s | This build, s | Ratio | Two threads beside one "
        "| Two at once beside in turn | Loss against the other |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(arguments.bin, Path(folder), piece, arguments.repeats)
            figures = row(jobs[name](bench), bench, arguments.beside.resolve())
        print(f"| {name} | {figures} |", flush=True)
    return 0
