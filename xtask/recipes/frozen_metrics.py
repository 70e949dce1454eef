"""Synthesises the signals and onsets of unbraid-eval's tests, and freezes mir_eval's scores.

Needs numpy, scipy and mir_eval 0.8.
"""

import warnings
from pathlib import Path

import mir_eval
import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter

FOLDER = Path(__file__).resolve().parents[2] / "crates/eval/tests/eval/frozen"
SAMPLES = 9000


def signals(random: np.random.Generator) -> NDArray[np.int16]:
    """Three sources, then an estimate of each with echo, leakage and artefacts."""
    time = np.arange(SAMPLES)
    tone = sum(np.sin(0.07 * k * time) / k for k in range(1, 6)) * np.hanning(SAMPLES)
    rumble = 4 * lfilter(*butter(8, 0.1), random.normal(size=SAMPLES))
    clicks = random.normal(size=SAMPLES) * np.exp(-(time % 1500) / 200)
    sources = np.array([tone, rumble, clicks])
    echo = np.zeros(700)
    echo[[0, 40, 699]] = 0.8, 0.3, 0.05
    leakage = np.array([[0, 0.1, 0.3], [0.02, 0, 0.01], [0.3, 0.2, 0]])
    noise = random.normal(size=sources.shape) * np.array([[0.05], [0.002], [0.1]])
    estimates = lfilter(echo, 1, sources) + leakage @ sources + noise
    both = np.vstack([sources, estimates])
    return np.asarray(np.round(10000 * both / np.abs(both).max()), dtype="<i2")


def separation_rows(both: NDArray[np.float64]) -> list[str]:
    """Rows of: sources, permuted, reference, estimate, SDR, SIR, SAR, NSDR."""
    rows = []
    for count, permute in [(2, False), (3, False), (3, True)]:
        references, estimates = both[:count], both[3 : 3 + count]
        if permute:
            estimates = np.roll(estimates, 1, axis=0)
        mixture = np.tile(references.sum(axis=0), (count, 1))
        score = mir_eval.separation.bss_eval_sources
        sdr, sir, sar, order = score(references, estimates, permute)
        nsdr = sdr - score(references, mixture, False)[0]
        for i in range(count):
            figures = " ".join(f"{x[i]:.5f}" for x in (sdr, sir, sar, nsdr))
            rows.append(f"{count} {int(permute)} {i} {order[i]} {figures}")
    return rows


def onset_rows(random: np.random.Generator) -> list[str]:
    """Three rows a case: true times, detected times, and F, precision and recall."""
    rows = []
    for count in (5, 30, 60, 90):
        # A 10 ms grid puts many pairs exactly on the window's edge.
        true, found = (np.sort(random.integers(0, 300, n)) / 100 for n in (count, 40))
        scores = mir_eval.onset.f_measure(true, found, window=0.05)
        rows += [" ".join(str(float(x)) for x in row) for row in (true, found, scores)]
    return rows


def main() -> None:
    warnings.simplefilter("ignore", FutureWarning)
    random = np.random.default_rng(1)
    both = signals(random)
    both.tofile(FOLDER / "signals.i16")
    tables = {
        "separation.txt": separation_rows(both.astype(np.float64)),
        "onsets.txt": onset_rows(random),
    }
    for name, rows in tables.items():
        (FOLDER / name).write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    main()
