"""Trains the drums' onset network and makes the built-in strokes.

Needs `pip install mido numpy scipy soundfile torch`; Debian's `fluidsynth`, `flite`,
`fluid-soundfont-gm`, `musescore-general-soundfont-lossless`, `csound-soundfont` and
`sonic-pi-samples`; and a folder with clones of the sample libraries, which the recipe names if they
are missing. `docs/drum-detection.md` credits their authors.
"""

import argparse
import pickle
from functools import partial
from pathlib import Path

import command_line
import examples
import numpy as np
import sources
import torch
import train
import training
import weights
from network import Network
from strokes import Libraries, Store
from training import Trainer, cached

# Examples are made as training goes: a shard for every so many steps, which draw on the latest few.
STEPS_PER_SHARD = 400
SHARDS_IN_USE = 12


def parse_arguments() -> argparse.Namespace:
    parser = command_line.parser_for(
        __doc__,
        work="drum-network",
        holds="examples and the checkpoint (5 GB)",
        output="crates/drums/src/detect/weights.safetensors",
        steps=8400,
    )
    add = parser.add_argument
    add("--performances", type=int, default=300, help="in each shard of examples")
    add("--takes", type=int, default=12, help="of each accompanying instrument; an even number")
    return command_line.parse(parser, sources.REPOSITORIES)


def read_libraries(folder: Path, work: Path) -> tuple[Libraries, Libraries]:
    def write(path: Path) -> None:
        path.write_bytes(
            pickle.dumps((sources.acoustic_libraries(folder), sources.electronic_libraries()))
        )

    acoustic, electronic = pickle.loads(cached(work / "libraries.pickle", write).read_bytes())
    return acoustic, electronic


def main() -> None:
    arguments = parse_arguments()
    work: Path = arguments.work
    work.mkdir(parents=True, exist_ok=True)
    training.prepare_thread()
    torch.manual_seed(0)
    trainer = Trainer(Network(), outer=("output", "detail"))
    libraries = read_libraries(arguments.sources, work)
    band = cached(
        work / "band.npy",
        lambda path: examples.write_band(
            np.random.default_rng(0), path, arguments.takes, arguments.sources
        ),
    )

    def write_shard(rng: np.random.Generator, path: Path) -> None:
        examples.write_examples(rng, libraries, band, arguments.performances, path)

    for _ in training.train_on_shards(
        trainer,
        partial(train.learn, trainer, arguments.steps),
        write_shard,
        work=work,
        steps=arguments.steps,
        steps_per_shard=STEPS_PER_SHARD,
        shards_in_use=SHARDS_IN_USE,
    ):
        pass
    rng = np.random.default_rng(3)
    templates = examples.templates(rng, Store(rng, *libraries, 60))
    tensors = {"templates": torch.from_numpy(templates), "probe": weights.probe(trainer.average)}
    training.save(trainer.average.state_dict() | tensors, arguments.output)


if __name__ == "__main__":
    main()
