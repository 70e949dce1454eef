"""Aligns with the Sync Toolbox and separates with libfmp: the peer of `unbraid separate`.

    pip install synctoolbox libfmp
    unbraid notes SCORE -o notes.csv
    /usr/bin/time python sync_chain.py AUDIO notes.csv FOLDER

It is timed as a whole process, so it stands apart from the cases of `compare.py`.
"""

import sys
from pathlib import Path

import libfmp.c8 as fmp
import librosa
import numpy as np
import pandas as pd
import soundfile
from numpy.typing import NDArray
from synctoolbox.dtw.mrmsdtw import sync_via_mrmsdtw
from synctoolbox.dtw.utils import make_path_strictly_monotonic
from synctoolbox.feature.chroma import pitch_to_chroma, quantize_chroma
from synctoolbox.feature.csv_tools import df_to_pitch_features, df_to_pitch_onset_features
from synctoolbox.feature.dlnco import pitch_onset_features_to_DLNCO
from synctoolbox.feature.pitch import audio_to_pitch_features
from synctoolbox.feature.pitch_onset import audio_to_pitch_onset_features
from synctoolbox.feature.utils import estimate_tuning

RATE, FEATURE_RATE = 22050, 50
# The settings of Zunner's thesis.
WINDOW, HOP, ITERATIONS = 4096, 1024, 100

Signal = NDArray[np.float32]


def align(audio: Signal, notes: pd.DataFrame) -> pd.DataFrame:
    """The notes at the recording's times, by MrMsDTW on chroma and DLNCO features."""
    tuning = estimate_tuning(audio, RATE)
    pitches = [
        audio_to_pitch_features(audio, tuning_offset=tuning),
        df_to_pitch_features(notes, feature_rate=FEATURE_RATE),
    ]
    peaks = [
        audio_to_pitch_onset_features(audio, tuning_offset=tuning),
        df_to_pitch_onset_features(notes),
    ]
    chroma = [quantize_chroma(pitch_to_chroma(pitch)) for pitch in pitches]
    onsets = [
        pitch_onset_features_to_DLNCO(own, frames.shape[1])
        for own, frames in zip(peaks, chroma, strict=True)
    ]
    path = sync_via_mrmsdtw(*chroma, *onsets, step_weights=np.array([1.5, 1.5, 2.0]))
    heard, written = make_path_strictly_monotonic(path) / FEATURE_RATE
    start, end = (np.interp(notes[column], written, heard) for column in ("start", "end"))
    return notes.assign(start=start, end=end, duration=end - start)


def separate(audio: Signal, notes: pd.DataFrame, folder: Path) -> None:
    """Score-informed NMF with onset templates, then one soft mask for each part."""
    spectrum = librosa.stft(audio, n_fft=WINDOW, hop_length=HOP)
    bins, frames = spectrum.shape
    keys = np.unique(notes["pitch"])

    def allowed(some: pd.DataFrame) -> NDArray[np.float64]:
        rows = list(some[["start", "duration", "pitch"]].itertuples(index=False))
        mask = fmp.init_nmf_activation_score_onset(frames, rows, HOP / RATE, pitch_set=keys)[0]
        return np.asarray(mask)

    start = fmp.init_nmf_template_pitch_onset(bins, keys, RATE / WINDOW)
    rank = start.shape[1]
    w, h, *_ = fmp.nmf(np.abs(spectrum), rank, L=ITERATIONS, W=start, H=allowed(notes))
    models = {part: w @ (h * allowed(own)) + 1e-12 for part, own in notes.groupby("part")}
    total = sum(models.values())
    folder.mkdir(parents=True, exist_ok=True)
    for part, model in models.items():
        stem = librosa.istft(spectrum * model / total, hop_length=HOP, length=len(audio))
        soundfile.write(folder / f"{part}.wav", stem, RATE, "FLOAT")


def main() -> None:
    recording, score, folder = map(Path, sys.argv[1:])
    audio = librosa.load(recording, sr=RATE)[0]
    notes = pd.read_csv(score)
    notes = notes.assign(duration=notes["end"] - notes["start"], instrument="piano")
    separate(audio, align(audio, notes), folder)


if __name__ == "__main__":
    main()
