"""The arguments that the networks' recipes share."""

import argparse
from pathlib import Path

WORKSPACE = Path(__file__).resolve().parents[2]


def parser_for(
    description: str | None, *, work: str, holds: str, output: str, steps: int
) -> argparse.ArgumentParser:
    """The folder `target/<work>` `holds` a run's files, and `output` lies in the workspace."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("sources", type=Path, help="the folder of clones")
    add(
        "--work",
        type=Path,
        default=WORKSPACE / "target" / work,
        help=f"for {holds}; a run resumes from what is there",
    )
    add("--output", type=Path, default=WORKSPACE / output)
    add("--steps", type=int, default=steps)
    return parser


def parse(parser: argparse.ArgumentParser, repositories: dict[str, str]) -> argparse.Namespace:
    """Refuses a folder of sources that lacks any of `repositories`, given as names and owners."""
    arguments = parser.parse_args()
    missing = [
        f"  git clone https://github.com/{owner}/{name}"
        for name, owner in repositories.items()
        if not (arguments.sources / name).is_dir()
    ]
    if missing:
        parser.error("\n".join([f"sources are missing; in {arguments.sources}, run", *missing]))
    return arguments
