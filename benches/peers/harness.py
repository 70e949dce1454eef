"""What every case needs: timing, running unbraid, and a row of the table."""

import subprocess
import sys
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from inputs import Piece

T = TypeVar("T")

LOSS_TOLERANCE = 0.02


@dataclass(frozen=True)
class Bench:
    binary: Path
    folder: Path
    """For scratch files."""
    piece: Piece
    repeats: int

    def unbraid(self, *arguments: object) -> str:
        """Runs a whole process, and returns its standard output."""
        command = [str(self.binary), *map(str, arguments)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def fastest(self, work: Callable[[], T]) -> tuple[float, T]:
        """The seconds that the fastest of the repeats took, and what it returned."""
        runs = []
        for _ in range(self.repeats):
            start = time.perf_counter()
            result = work()
            runs.append((time.perf_counter() - start, result))
        return min(runs, key=lambda run: run[0])


@dataclass(frozen=True)
class Row:
    size: str
    peer: str
    peer_seconds: float
    our_seconds: float
    required: float
    """How many times as fast as the peer unbraid must be."""
    loss_ratio: float | None
    """Our final loss over the peer's, where the two run the same arithmetic."""

    def passes(self) -> bool:
        same_loss = self.loss_ratio is None or abs(self.loss_ratio - 1) <= LOSS_TOLERANCE
        return same_loss and self.peer_seconds >= self.required * self.our_seconds

    def __str__(self) -> str:
        loss = "" if self.loss_ratio is None else f"{self.loss_ratio - 1:+.3%}"
        times = f"{self.peer_seconds:.3g} | {self.our_seconds:.3g}"
        ratio = self.peer_seconds / self.our_seconds
        return f"{self.size} | {self.peer} | {times} | {ratio:.1f}× | {self.required:g}× | {loss}"


Case = Callable[[Bench], list[Row]]


def chosen(names: Collection[str], words: list[str]) -> list[str]:
    """The cases whose names contain one of `words`; all if there are no words."""
    found = [name for name in names if any(word in name for word in words or [""])]
    if not found:
        print(f"error: no such case; choose from {', '.join(names)}", file=sys.stderr)
        sys.exit(2)
    return found
