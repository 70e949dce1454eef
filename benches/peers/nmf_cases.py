"""`unbraid factorize`, as a whole process, beside the solver calls of scikit-learn and torchnmf.

Both sides get the same 32-bit matrix and start, and run the same number of multiplicative updates.
Templates are bins × rank × lags throughout.
"""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from harness import Bench, Case, Row
from inputs import Matrix
from scipy.special import xlogy
from sklearn.decomposition import non_negative_factorization

BETAS = {"euclidean": 2, "kl": 1}
# Where a start's zeros leave data unexplained, the KL divergence needs a floor under the model.
FLOOR = float(np.finfo(np.float32).eps)

# The peers' threads spin for a while after a call.
SETTLING_SECONDS = 0.3
# A peer that takes this many times as long as another is not run again.
OUTPACED = 2

T = TypeVar("T")
Factors = tuple[Matrix, Matrix]


@dataclass(frozen=True)
class Problem:
    v: Matrix
    w: Matrix
    h: Matrix
    loss: str
    iterations: int

    def loss_of(self, w: Matrix, h: Matrix) -> float:
        v, model = self.v.astype(np.float64), np.zeros(self.v.shape)
        for lag in range(w.shape[2]):
            model[:, lag:] += w[:, :, lag] @ h[:, : h.shape[1] - lag]
        if self.loss == "euclidean":
            return float(np.sum((v - model) ** 2))
        return float(np.sum(xlogy(v, v / np.maximum(model, FLOOR)) - v + model))

    def loss_in(self, output: Path) -> float:
        return self.loss_of(np.load(output / "W.npy"), np.load(output / "H.npy"))

    def command(self, folder: Path) -> list[object]:
        """Saves the matrices in `folder`, and returns the arguments that fit them."""
        for name, matrix in (("V", self.v), ("W0", self.w), ("H0", self.h)):
            np.save(folder / f"{name}.npy", matrix)
        start = ["--w0", folder / "W0.npy", "--h0", folder / "H0.npy"]
        solver = ["--loss", self.loss, "--solver", "mu", "--iterations", self.iterations]
        return ["factorize", folder / "V.npy", *start, *solver]

    def size(self) -> str:
        bins, rank, lags = self.w.shape
        lasting = f", {lags} frames" if lags > 1 else ""
        filled = f"H {np.mean(self.h > 0):.0%} full"
        return f"{bins} × {self.v.shape[1]}, rank {rank}{lasting}, {filled}"


def masked(loss: str, bench: Bench) -> Problem:
    w, h = bench.piece.informed_start(4096, 1024)
    return Problem(bench.piece.spectrogram(4096, 1024), w[:, :, None], h, loss, 100)


def with_random_start(v: Matrix, rank: int, lags: int, loss: str, iterations: int) -> Problem:
    rng = np.random.default_rng(0)
    w = 1 - rng.random((v.shape[0], rank, lags), np.float32)
    h = 1 - rng.random((rank, v.shape[1]), np.float32)
    # torchnmf has no activations whose templates would run over the end.
    h[:, v.shape[1] - lags + 1 :] = 0
    return Problem(v, w, h, loss, iterations)


def dense(loss: str, bench: Bench) -> Problem:
    return with_random_start(bench.piece.spectrogram(4096, 1024), 20, 1, loss, 100)


def convolutive(loss: str, bench: Bench) -> Problem:
    v = np.ascontiguousarray(bench.piece.spectrogram(2048, 512)[:, :3170])
    return with_random_start(v, 3, 8, loss, 30)


def scikit_learn(problem: Problem) -> Callable[[], Factors]:
    def solve() -> Factors:
        w, h, _ = non_negative_factorization(
            problem.v,
            problem.w[:, :, 0].copy(),
            problem.h.copy(),
            n_components=problem.h.shape[0],
            init="custom",
            solver="mu",
            beta_loss=BETAS[problem.loss],
            tol=0,
            max_iter=problem.iterations,
        )
        return w[:, :, None], h

    return solve


def torchnmf(problem: Problem) -> Callable[[], Factors]:
    import torch

    # torchnmf 0.3.5 decorates a few helpers with these, which newer versions of torch lack.
    for decorator in ("script", "ignore"):
        if not hasattr(torch.jit, decorator):
            setattr(torch.jit, decorator, lambda function: function)
    from torchnmf.nmf import NMF, NMFD

    lags = problem.w.shape[2]
    w, h = torch.from_numpy(problem.w), torch.from_numpy(problem.h)
    v = torch.from_numpy(problem.v[None] if lags > 1 else problem.v.T.copy())

    def solve() -> Factors:
        if lags > 1:
            model = NMFD(W=w, H=h[None, :, : 1 - lags])
        else:
            model = NMF(W=w[:, :, 0], H=h.T.contiguous())
        model.fit(v, beta=BETAS[problem.loss], tol=-np.inf, max_iter=problem.iterations)
        found_w, found_h = model.W.detach().numpy(), model.H.detach().numpy()
        if lags > 1:
            return found_w, np.pad(found_h[0], ((0, 0), (0, lags - 1)))
        return found_w[:, :, None], found_h.T

    return solve


PEERS = {"scikit-learn": scikit_learn, "torchnmf": torchnmf}


def compare(
    make: Callable[[Bench], Problem], required: float, peers: list[str], bench: Bench
) -> list[Row]:
    problem = make(bench)
    folder = bench.folder
    command = problem.command(folder)
    solvers = {peer: PEERS[peer](problem) for peer in peers}
    seconds = dict.fromkeys(["unbraid", *peers], np.inf)
    found: dict[str, Factors] = {}

    def timed(name: str, work: Callable[[], T]) -> T:
        time.sleep(SETTLING_SECONDS)
        start = time.perf_counter()
        result = work()
        seconds[name] = min(seconds[name], time.perf_counter() - start)
        return result

    # The sides take turns, so that a slow spell of the machine meets them all.
    for _ in range(bench.repeats):
        timed("unbraid", lambda: bench.unbraid(*command, "--quiet", "-o", folder / "fit"))
        with warnings.catch_warnings(action="ignore"):
            found |= {peer: timed(peer, solve) for peer, solve in solvers.items()}
        cutoff = OUTPACED * min(seconds[peer] for peer in peers)
        solvers = {peer: solve for peer, solve in solvers.items() if seconds[peer] < cutoff}
    our_loss = problem.loss_in(folder / "fit")
    ours, size = seconds["unbraid"], problem.size()
    return [
        Row(size, peer, seconds[peer], ours, required, our_loss / problem.loss_of(*found[peer]))
        for peer in peers
    ]


# Each case's problem, how many times as fast as its peers unbraid must be, and those peers.
PROBLEMS: dict[str, tuple[Callable[[Bench], Problem], float, list[str]]] = {
    "masked-kl": (partial(masked, "kl"), 10, list(PEERS)),
    "masked-euclidean": (partial(masked, "euclidean"), 4, list(PEERS)),
    "dense-kl": (partial(dense, "kl"), 4, list(PEERS)),
    "dense-euclidean": (partial(dense, "euclidean"), 1.3, list(PEERS)),
    "nmfd-kl": (partial(convolutive, "kl"), 4, ["torchnmf"]),
}
CASES: dict[str, Case] = {name: partial(compare, *case) for name, case in PROBLEMS.items()}
