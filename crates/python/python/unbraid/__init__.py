"""Takes a music recording apart using what you know about it.

>>> result = unbraid.separate("take.flac", "piece.musicxml")  # doctest: +SKIP
>>> result.stems["left"], result.notes  # doctest: +SKIP

Audio is a path, or an array with its ``rate``. Settings are keyword arguments under the names that
configs use; `settings` lists them. Times are in seconds.
"""

from . import _native, metrics
from ._audio import load
from ._experiment import Study, run_experiment
from ._factorize import Factorization, factorize
from ._jobs import align, blind, drums, separate, transcribe
from ._model import Model, train
from ._notes import read_hits, read_score, write_midi
from ._results import Alignment, Separation, Transcription
from ._settings import set_threads, settings
from ._stft import istft, stft
from .errors import (
    ComputationError,
    Error,
    InputError,
    InternalError,
    MismatchError,
    MissingFileError,
    OutputError,
    SettingsError,
    UnbraidWarning,
    UnknownSettingError,
)

__version__ = _native.VERSION

__all__ = [
    "Alignment",
    "ComputationError",
    "Error",
    "Factorization",
    "InputError",
    "InternalError",
    "MismatchError",
    "MissingFileError",
    "Model",
    "OutputError",
    "Separation",
    "SettingsError",
    "Study",
    "Transcription",
    "UnbraidWarning",
    "UnknownSettingError",
    "align",
    "blind",
    "drums",
    "factorize",
    "istft",
    "load",
    "metrics",
    "read_hits",
    "read_score",
    "run_experiment",
    "separate",
    "set_threads",
    "settings",
    "stft",
    "train",
    "transcribe",
    "write_midi",
]

_native.set_library_path(_native.__file__)
# Pickles and reprs then name the public place, which stays when a private module is renamed.
for _public in (Alignment, Factorization, Model, Separation, Study, Transcription):
    _public.__module__ = __name__
