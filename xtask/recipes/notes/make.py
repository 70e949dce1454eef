"""Trains the note network.

Needs `pip install mido numpy scipy soundfile torch`; Debian's `fluidsynth`, `flite`,
`fluid-soundfont-gm`, `musescore-general-soundfont-lossless` and `timgm6mb-soundfont`; and a folder
with clones of the sample libraries and scores, which the recipe names if they are missing.
`crates/transcribe/README.md` credits their authors.
"""

import argparse
import copy
import pickle
import shutil
from functools import partial
from pathlib import Path

import command_line
import examples
import music
import numpy as np
import sources
import torch
import train
import training
from examples import Material
from network import Network, features
from signals import f32
from spectrum import HOP, RATE, magnitudes
from torch import Tensor
from training import Trainer, cached

STEPS_PER_SHARD = 100
SHARDS_IN_USE = 20
STEPS_PER_VALIDATION = 1000


def parse_arguments() -> argparse.Namespace:
    parser = command_line.parser_for(
        __doc__,
        work="note-network",
        holds="examples and the checkpoint (3 GB)",
        output="crates/transcribe/src/weights.safetensors",
        steps=7000,
    )
    add = parser.add_argument
    add("--unbraid", type=Path, default=shutil.which("unbraid"), help="reads the scores")
    add("--clips", type=int, default=80, help="in each shard of examples")
    arguments = command_line.parse(parser, sources.REPOSITORIES)
    if not arguments.unbraid:
        parser.error("install unbraid, or give its path with --unbraid")
    return arguments


def read_material(arguments: argparse.Namespace) -> tuple[Material, Material]:
    """For training and for validation, which has its own instruments and every tenth piece."""

    def pieces(name: str) -> list[music.Piece]:
        paths = sorted((arguments.sources / name).rglob("*.mxl"), key=lambda path: path.name)
        found = (music.read_piece(arguments.unbraid.resolve(), path) for path in paths)
        return [piece for piece in found if len(piece) > 1]

    def write_scores(path: Path) -> None:
        path.write_bytes(pickle.dumps([pieces("Lieder"), pieces("StringQuartets")]))

    def write_libraries(path: Path) -> None:
        folder = arguments.sources
        path.write_bytes(pickle.dumps([sources.for_training(folder), sources.held_out(folder)]))

    scores = pickle.loads(cached(arguments.work / "scores.pickle", write_scores).read_bytes())
    own, held_out = pickle.loads(
        cached(arguments.work / "libraries.pickle", write_libraries).read_bytes()
    )
    songs, quartets = ([piece for n, piece in enumerate(each) if n % 10] for each in scores)
    for_validation = Material(held_out, scores[0][::10], scores[1][::10], invention=0)
    return Material(own, songs, quartets, invention=0.3), for_validation


def probe(network: torch.nn.Module) -> Tensor:
    """What the stored weights make of a low and a high tone, for the test of the Rust code."""
    time = np.arange(20 * HOP) / RATE
    tones = (
        np.sin(2 * np.pi * number * hertz * time) / number * (time >= start)
        for hertz, start in ((110, 0.1), (587.33, 0.2))
        for number in range(1, 6)
    )
    views = features(torch.from_numpy(magnitudes(f32(sum(tones)))).double())
    outputs: Tensor = copy.deepcopy(network).bfloat16().double()(views)
    return outputs


def main() -> None:
    arguments = parse_arguments()
    arguments.work.mkdir(parents=True, exist_ok=True)
    training.prepare_thread()
    torch.manual_seed(0)
    material, held_out = read_material(arguments)
    write_validation = partial(examples.write_examples, held_out, 80, np.random.default_rng(0))
    validation = np.load(cached(arguments.work / "validation.npy", write_validation))
    network = Network()
    trainer = Trainer(network, outer=("output", "register"))
    for _ in training.train_on_shards(
        trainer,
        partial(train.learn, trainer, network, arguments.steps),
        partial(examples.write_examples, material, arguments.clips),
        work=arguments.work,
        steps=arguments.steps,
        steps_per_shard=STEPS_PER_SHARD,
        shards_in_use=SHARDS_IN_USE,
    ):
        tensors = trainer.average.state_dict() | {"probe": probe(trainer.average)}
        training.replace(arguments.output, partial(training.save, tensors))
        if trainer.step % STEPS_PER_VALIDATION == 0 or trainer.step == arguments.steps:
            print(f"held out: {train.validate(trainer.average, validation)}", flush=True)


if __name__ == "__main__":
    main()
