"""Trains the drums' onset network and makes the built-in strokes.

Needs `pip install mido numpy scipy soundfile torch`; Debian's `fluidsynth`, `flite`,
`fluid-soundfont-gm`, `musescore-general-soundfont-lossless`, `csound-soundfont` and
`sonic-pi-samples`; and a folder with clones of the sample libraries, which the recipe names if they
are missing. `docs/drum-detection.md` credits their authors.
"""

import argparse
import pickle
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import examples
import numpy as np
import sources
import torch
import weights
from strokes import Libraries, Store
from train import Trainer

WORKSPACE = Path(__file__).resolve().parents[3]
# Examples are made as training goes: a shard for every so many steps, which draw on the latest few.
STEPS_PER_SHARD = 400
SHARDS_IN_USE = 12


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("sources", type=Path, help="the folder of sample libraries")
    add(
        "--work",
        type=Path,
        default=WORKSPACE / "target/drum-network",
        help="for examples and the checkpoint (5 GB); a run resumes from what is there",
    )
    add("--output", type=Path, default=WORKSPACE / "crates/drums/src/detect/weights.safetensors")
    add("--steps", type=int, default=8400)
    add("--performances", type=int, default=300, help="in each shard of examples")
    add("--takes", type=int, default=12, help="of each accompanying instrument; an even number")
    arguments = parser.parse_args()
    missing = [
        f"  git clone https://github.com/{owner}/{name}"
        for name, owner in sources.REPOSITORIES.items()
        if not (arguments.sources / name).is_dir()
    ]
    if missing:
        parser.error("\n".join([f"libraries are missing; in {arguments.sources}, run", *missing]))
    return arguments


def replace(path: Path, write: Callable[[Path], object]) -> None:
    """Writes a file whole or not at all, so that a run may be stopped at any time."""
    unfinished = path.with_stem("unfinished")
    write(unfinished)
    unfinished.replace(path)


def cached(path: Path, write: Callable[[Path], object]) -> Path:
    if not path.exists():
        replace(path, write)
    return path


def read_libraries(folder: Path, work: Path) -> tuple[Libraries, Libraries]:
    def write(path: Path) -> None:
        path.write_bytes(
            pickle.dumps((sources.acoustic_libraries(folder), sources.electronic_libraries()))
        )

    acoustic, electronic = pickle.loads(cached(work / "libraries.pickle", write).read_bytes())
    return acoustic, electronic


def train(
    trainer: Trainer, libraries: tuple[Libraries, Libraries], arguments: argparse.Namespace
) -> None:
    work: Path = arguments.work
    band = cached(
        work / "band.npy",
        lambda path: examples.write_band(
            np.random.default_rng(0), path, arguments.takes, arguments.sources
        ),
    )

    def shard(index: int) -> examples.Bytes:
        write = partial(
            examples.write_examples,
            np.random.default_rng([1, index]),
            libraries,
            band,
            arguments.performances,
        )
        clips: examples.Bytes = np.load(cached(work / f"examples{index}.npy", write), mmap_mode="r")
        return clips

    while trainer.step < arguments.steps:
        latest = trainer.step // STEPS_PER_SHARD + 1
        (work / f"examples{latest - SHARDS_IN_USE}.npy").unlink(missing_ok=True)
        shards = [shard(index) for index in range(max(0, latest - SHARDS_IN_USE + 1), latest + 1)]
        rng = np.random.default_rng([2, trainer.step])
        torch.manual_seed(trainer.step)
        steps = range(trainer.step, min(latest * STEPS_PER_SHARD, arguments.steps))
        losses = torch.stack([trainer.learn(rng, shards, arguments.steps) for _ in steps]).mean(0)
        replace(work / "checkpoint.pt", partial(torch.save, trainer.state()))
        terms = " ".join(f"{loss:.5f}" for loss in losses)
        print(f"step {trainer.step}, {time.process_time():.0f} s: losses {terms}", flush=True)


def main() -> None:
    arguments = parse_arguments()
    arguments.work.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    trainer = Trainer()
    if (arguments.work / "checkpoint.pt").exists():
        trainer.resume(arguments.work / "checkpoint.pt")
    libraries = read_libraries(arguments.sources, arguments.work)
    train(trainer, libraries, arguments)
    rng = np.random.default_rng(3)
    templates = examples.templates(rng, Store(rng, *libraries, 60))
    tensors = {"templates": torch.from_numpy(templates), "probe": weights.probe(trainer.average)}
    weights.save(trainer.average.state_dict() | tensors, arguments.output)


if __name__ == "__main__":
    main()
