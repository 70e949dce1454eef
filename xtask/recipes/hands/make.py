"""Trains the network that guesses a pianist's hands.

Needs `pip install mido numpy torch`, LilyPond 2.24, the `unbraid` command, and a folder with clones
of the scores, which the recipe names if they are missing. `crates/score/README.md` credits them.
"""

import argparse
import copy
import pickle
from functools import partial
from pathlib import Path

import command_line
import numpy as np
import pieces
import playing
import torch
import training
from network import Network, Passages
from numpy.random import Generator
from pieces import Notes, Piece
from torch import Tensor
from torch.nn import functional

PASSAGES = 24
NOTES = 128
RATE_OF_LEARNING = 5e-3
# The solos are far fewer than the songs, but they are what users bring.
SOLO_SHARE = 0.35
STEPS_PER_SHARD = 500


def parse_arguments() -> argparse.Namespace:
    parser = command_line.parser_for(
        __doc__,
        work="hands-network",
        holds="the notes and the checkpoint",
        output="crates/score/src/hands/weights.safetensors",
        steps=4500,
    )
    parser.add_argument(
        "--unbraid", type=Path, default="unbraid", help="the command that reads the songs"
    )
    return command_line.parse(parser, pieces.REPOSITORIES)


def read_pieces(arguments: argparse.Namespace) -> tuple[list[Piece], list[Piece]]:
    def write(path: Path) -> None:
        solos = pieces.solos(arguments.sources / "MutopiaProject", arguments.work)
        songs = pieces.songs(arguments.sources / "Lieder", arguments.unbraid, arguments.work)
        path.write_bytes(pickle.dumps((solos, songs)))

    path = training.cached(arguments.work / "pieces.pickle", write)
    solos, songs = pickle.loads(path.read_bytes())
    return solos, songs


def draw(rng: Generator, music: list[Piece], count: int, heard_share: float) -> Notes:
    """Passages, of which a long piece gives more than a short one, but not in proportion."""
    chances = np.cumsum(np.sqrt([len(piece.notes) for piece in music]))
    passages: list[Notes] = []
    while len(passages) < count:
        piece = music[np.searchsorted(chances, rng.uniform(0, chances[-1]))]
        passage = playing.passage(rng, piece.notes, NOTES, rng.random() < heard_share)
        passages += [] if passage is None else [passage]
    return np.stack(passages)


def loss(network: Network, passages: Notes) -> Tensor:
    notes, hands = playing.batch(passages)
    # A long note in the wrong stem is heard more than a short one.
    weights = (notes.end - notes.start).clamp(0.1, 1.5).sqrt()
    weights = weights / weights.mean(1, keepdim=True)
    return functional.binary_cross_entropy_with_logits(network(notes), hands, weights)[None]


def accuracy(network: Network, passages: Notes) -> float:
    notes, hands = playing.batch(passages)
    return float(((network(notes) > 0) == hands).float().mean())


def probe(network: Network) -> Tensor:
    """What the stored weights make of 80 notes by a formula, for the test of the Rust code."""
    index = np.arange(80)
    start = 0.17 * (index * 3 // 7) + 0.01 * (index % 2)
    notes = np.stack([start, start + 0.1 + 0.13 * (index % 5), 45 + index * 17 % 37, index], 1)
    rows = torch.from_numpy(
        np.stack([playing.in_chords(notes, heard) for heard in (False, True)], 1)
    )
    log_odds: Tensor = copy.deepcopy(network).bfloat16().float()(Passages(*rows[:-1].float()))
    return log_odds


def main() -> None:
    arguments = parse_arguments()
    arguments.work.mkdir(parents=True, exist_ok=True)
    training.prepare_thread()
    torch.manual_seed(0)
    solos, songs = read_pieces(arguments)
    held_out = {
        f"{name} {manner}": draw(
            np.random.default_rng(0), [piece for piece in music if piece.is_held_out], 200, share
        )
        for name, music in (("solos", solos), ("songs", songs))
        for manner, share in (("played", 0), ("heard", 1))
    }
    network = Network()
    trainer = training.Trainer(network, outer=("output",))

    def write_shard(rng: Generator, path: Path) -> None:
        shard = []
        for music, share in ((solos, SOLO_SHARE), (songs, 1 - SOLO_SHARE)):
            count = round(share * STEPS_PER_SHARD * PASSAGES)
            shard.append(draw(rng, [piece for piece in music if not piece.is_held_out], count, 0.5))
        np.save(path, rng.permutation(np.concatenate(shard)).astype(np.float32))

    def learn(_: Generator, shards: list[training.Shard]) -> Tensor:
        first = trainer.step % STEPS_PER_SHARD * PASSAGES
        passages = np.array(shards[0][first : first + PASSAGES])
        schedule = min(
            (trainer.step + 1) / 50, 1, 1.3 * (1 - trainer.step / arguments.steps) + 0.02
        )
        return trainer.learn([partial(loss, network, passages)], RATE_OF_LEARNING * schedule)

    for _ in training.train_on_shards(
        trainer,
        learn,
        write_shard,
        work=arguments.work,
        steps=arguments.steps,
        steps_per_shard=STEPS_PER_SHARD,
        shards_in_use=1,
    ):
        shares = {name: accuracy(trainer.average, each) for name, each in held_out.items()}
        print("held out:", ", ".join(f"{name} {share:.1%}" for name, share in shares.items()))
    tensors = trainer.average.state_dict() | {"probe": probe(trainer.average)}
    training.save(tensors, arguments.output)


if __name__ == "__main__":
    main()
