import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "VERSION",
    "Explanation",
    "align",
    "blind",
    "bss_eval",
    "describe_model",
    "drums",
    "elastic_net",
    "evaluate_activations",
    "evaluate_hits",
    "evaluate_stems",
    "factorize",
    "istft",
    "load",
    "plan_stft",
    "ratio",
    "read_hits",
    "read_model",
    "read_score",
    "report_html",
    "resolve_settings",
    "run_command",
    "run_experiment",
    "separate",
    "set_library_path",
    "set_threads",
    "stft",
    "to_midi",
    "train",
    "transcribe",
    "write_file",
    "write_folder",
]

_Path: TypeAlias = str | os.PathLike[str]
_F32: TypeAlias = NDArray[np.float32]
_F64: TypeAlias = NDArray[np.float64]
_Floats: TypeAlias = _F32 | _F64
_Sound: TypeAlias = str | tuple[int, _Floats]
_Request: TypeAlias = tuple[_Sound, bool, str]
_NoteRows: TypeAlias = tuple[_F64, list[str]]
_Notes: TypeAlias = str | bytes | _NoteRows
_Hit: TypeAlias = tuple[float, str, int, int, str]
_Strokes: TypeAlias = str | list[tuple[str, _Sound]]
_Series: TypeAlias = list[tuple[str, _F64]]
_Callback: TypeAlias = Callable[[str, float], object] | None
_Matrix: TypeAlias = _Floats | tuple[int, NDArray[np.uintp], NDArray[np.uint32], _F32]
_Figures: TypeAlias = tuple[list[tuple[str, dict[str, float]]], list[str]]

VERSION: str

@final
class Explanation:
    def __new__(cls, json: str, settings: str) -> Explanation: ...

@type_check_only
class _Model(TypedDict):
    factors: tuple[_F32, _F32]
    labels: list[str]
    trace: _Series
    bin_hz: float
    hop: float
    start: float

@type_check_only
class _Findings(TypedDict):
    stems: list[tuple[str, _F32]]
    rate: int
    notes: _NoteRows | None
    confidence: _F64
    pitches: _F64
    model: _Model | None
    settings: dict[str, Any]
    warnings: list[str]
    explanation: Explanation
    files: list[tuple[str, bytes]]

@type_check_only
class _Aligned(TypedDict):
    findings: _Findings
    score_starts: _F64
    confidence: float
    transposition: int
    tuning: float

@type_check_only
class _Transcribed(TypedDict):
    findings: _Findings
    hits: list[_Hit]
    times: _F64
    curves: list[tuple[str, _F32]]
    tempo: float
    midi: bytes
    beats: _F64 | None
    chart: str | None

@type_check_only
class _Options(TypedDict):
    beta: float
    coordinate_descent: bool
    shuffle_seed: int | None
    iterations: int
    tolerance: float
    template_weights: tuple[float, float]
    activation_weights: tuple[float, float]
    fixed_templates: bool

@type_check_only
class _Summary(TypedDict):
    text: str
    report: Path | None
    computed: int
    reused: int
    failures: list[str]
    warnings: list[str]

def set_library_path(path: _Path) -> None: ...
def set_threads(count: int) -> int: ...
def run_command(arguments: list[str]) -> int: ...
def resolve_settings(job: str, text: str) -> dict[str, Any]: ...
def load(sound: _Sound) -> tuple[_F32, int, list[str]]: ...
def read_score(notes: _Notes) -> tuple[_NoteRows, list[str]]: ...
def read_hits(hits: _Notes) -> tuple[list[_Hit], list[str]]: ...
def to_midi(notes: _Notes, tempo: float) -> tuple[bytes, list[str]]: ...
def separate(
    request: _Request, score: _Notes | None, model: bytes | None, progress: _Callback
) -> _Findings: ...
def transcribe(sound: _Sound, progress: _Callback) -> tuple[_NoteRows, list[str]]: ...
def blind(request: _Request, progress: _Callback) -> _Findings: ...
def align(
    request: _Request, score: _Notes, sounding_pitch: bool, progress: _Callback
) -> _Aligned: ...
def drums(
    request: _Request,
    kit: _Strokes | None,
    onsets: _Notes | None,
    chart_title: str | None,
    progress: _Callback,
) -> _Transcribed: ...
def train(
    pieces: list[tuple[_Sound, _Notes]],
    settings: str,
    checkpoint: bytes | None,
    progress: _Callback,
) -> tuple[bytes, _Series, list[str]]: ...
def read_model(path: _Path) -> bytes: ...
def describe_model(file: bytes) -> tuple[dict[str, Any], int, bool]: ...
def factorize(
    v: _Floats,
    templates: Sequence[_Floats] | None,
    activations: _Floats | None,
    settings: str,
    progress: _Callback,
) -> tuple[tuple[_F32, _F32], _Series, dict[str, Any]]: ...
def elastic_net(
    v: _Matrix, start: tuple[_Floats, _Floats], options: _Options, progress: _Callback
) -> tuple[tuple[_F32, _F32], int, float]: ...
def plan_stft(rate: int, settings: str) -> tuple[int, int]: ...
def stft(channels: _Floats, lengths: tuple[int, int]) -> list[NDArray[np.complex64]]: ...
def istft(frames: NDArray[np.complex64], lengths: tuple[int, int]) -> _F32: ...
def bss_eval(
    references: _Floats, estimates: _Floats, permute: bool
) -> list[tuple[float | None, float | None, float | None, int]]: ...
def ratio(reference: _Floats, estimate: _Floats, scale_invariant: bool) -> float | None: ...
def evaluate_stems(
    references: list[tuple[str, _Sound]],
    estimates: list[_Sound],
    mixture: _Sound | None,
    permute: bool,
) -> tuple[_Figures, list[int]]: ...
def evaluate_hits(
    reference: _Notes, estimate: _Notes, drums: Sequence[str], window: float
) -> _Figures: ...
def evaluate_activations(
    reference: _Notes, times: list[float], curves: list[tuple[str, list[float]]]
) -> _Figures: ...
def report_html(stems: list[tuple[str, _Sound]], title: str, explanation: Explanation) -> str: ...
def write_folder(
    folder: _Path,
    kind: str,
    stems: list[tuple[str, _Sound]],
    files: list[tuple[str, bytes]],
    report: tuple[str, Explanation] | None,
    inputs: list[str],
) -> tuple[list[Path], list[str]]: ...
def write_file(path: _Path, is_model: bool, contents: bytes, inputs: list[str]) -> None: ...
def run_experiment(
    config: _Path,
    changes: str,
    folder: _Path,
    shard: str | None,
    merge: list[Path] | None,
    progress: _Callback,
) -> _Summary: ...
