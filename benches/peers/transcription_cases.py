"""`unbraid transcribe` beside Basic Pitch (Bittner et al., 2022) on ONNX Runtime."""

import contextlib
import io

import soundfile
from harness import Bench, Case, Row
from inputs import RATE


def transcribe(bench: Bench) -> list[Row]:
    """Basic Pitch's call, with its model loaded, against our whole process. The file has Basic
    Pitch's own sample rate, so only unbraid resamples."""
    from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
    from basic_pitch.inference import Model, predict

    recording = bench.folder / "recording.wav"
    soundfile.write(recording, bench.piece.samples, RATE, "FLOAT")
    model = Model(build_icassp_2022_model_path(FilenameSuffix.onnx))
    with contextlib.redirect_stdout(io.StringIO()):
        # The first call also imports and compiles parts of librosa.
        predict(recording, model)
        peer_seconds, _ = bench.fastest(lambda: predict(recording, model))
    our_seconds, _ = bench.fastest(lambda: bench.unbraid("--quiet", "transcribe", recording))
    size = f"{len(bench.piece.samples) / RATE:.0f} s of piano"
    return [Row(size, "Basic Pitch", peer_seconds, our_seconds, required=3, loss_ratio=None)]


CASES: dict[str, Case] = {"transcribe": transcribe}
