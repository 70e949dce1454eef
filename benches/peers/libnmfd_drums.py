"""The job of `unbraid drums` done by libnmfd with its defaults: `libnmfd_drums.py AUDIO FOLDER`.

Time it as a whole process. libnmfd pins old versions, so `pip install --no-deps libnmfd` and
`pip install matplotlib numpy scipy soundfile tqdm`.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from libnmfd.core import nmfconv
from libnmfd.dsp.filters import alpha_wiener_filter
from libnmfd.dsp.transforms import forward_stft, inverse_stft

DRUMS = ("kick", "snare", "hihat")
TEMPLATE_FRAMES = 8


def main() -> None:
    recording, folder = map(Path, sys.argv[1:])
    samples, rate = soundfile.read(recording, always_2d=True)
    spectrum, magnitude, _ = forward_stft(samples.mean(axis=1), win=np.hanning(2048))
    # Its progress bar works only in a notebook.
    nmfconv.tnrange = lambda count, **_: range(count)
    bins, frames = magnitude.shape
    # The start does not change the work, and its drum templates are not in the package.
    rng = np.random.default_rng(0)
    templates = [rng.random((bins, TEMPLATE_FRAMES)) for _ in DRUMS]
    start = {"init_W": templates, "init_H": np.ones((len(DRUMS), frames))}
    models = nmfconv.nmfd(magnitude, num_frames=frames, num_bins=bins, **start)[2]
    folder.mkdir(parents=True, exist_ok=True)
    for drum, stem in zip(DRUMS, alpha_wiener_filter(spectrum, models, 1.0)[0], strict=True):
        signal = inverse_stft(stem, num_samp=len(samples))[0]
        soundfile.write(folder / f"{drum}.wav", signal, rate, "FLOAT")


if __name__ == "__main__":
    main()
