"""Training one model on many recordings."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._audio import Sound
from ._notes import score_source
from ._pickled import Pickled
from ._settings import to_toml
from ._types import AudioLike, PathLike, Progress, TableLike
from .errors import InputError, _warn


class Model(Pickled):
    """A trained autoencoder or set of templates, for ``separate(..., model=...)``.

    Parameters
    ----------
    contents : bytes
        Those of a model file. `train` and `Model.read` are the usual ways to get a model.

    Attributes
    ----------
    settings : dict
        What it was trained with.
    epochs : int
        The epochs done.
    is_finished : bool
        False for a checkpoint.
    trace : dict of str to float64 array
        The ``loss`` in each epoch of the call that trained it. A file does not keep it.
    """

    settings: dict[str, Any]
    epochs: int
    is_finished: bool
    trace: dict[str, NDArray[np.float64]]

    def __init__(self, contents: bytes) -> None:
        self.settings, self.epochs, self.is_finished = _native.describe_model(contents)
        self.trace = {}
        self._contents = contents

    def __repr__(self) -> str:
        state = "" if self.is_finished else ", unfinished"
        return f"<Model: {self.settings['method']}, {self.epochs} epochs{state}>"

    @classmethod
    def read(cls, path: PathLike) -> "Model":
        """Read a file from `write` or from ``unbraid train``."""
        return cls(_native.read_model(os.fspath(path)))

    def write(self, path: PathLike) -> None:
        """Write the safetensors file that the command reads too, whole or not at all.

        It replaces only another model.
        """
        _native.write_file(os.fspath(path), True, self._contents, [])

    def to_bytes(self) -> bytes:
        """Give the contents of that file."""
        return self._contents


def train(
    pieces: Iterable[tuple[AudioLike, PathLike | TableLike]],
    *,
    rate: float | None = None,
    checkpoint: Model | None = None,
    progress: Progress | None = None,
    **settings: object,
) -> Model:
    """Train one model on many recordings.

    Parameters
    ----------
    pieces : iterable of (audio, score)
        Each as `separate` takes them. Files are opened one at a time.
    rate, progress
        As for `separate`.
    checkpoint : Model, optional
        Go on from here, with the same pieces. If Ctrl-C or `progress` stops the training, the
        exception has such a model as its attribute ``checkpoint``.
    **settings
        Those of `separate`. ``method`` is ``"nae"``, or else ``"cae"``, ``"deep-nae"``,
        ``"stacked-nae"``, ``"nmf"`` or ``"nmfd"``.

    Returns
    -------
    Model
    """
    sources = []
    for piece in pieces:
        if not isinstance(piece, tuple | list) or len(piece) != 2:
            raise InputError("`pieces` must hold pairs: [(audio, score), (audio, score), ...]")
        sources.append((Sound.of(piece[0], rate).source, score_source(piece[1])))
    chosen = to_toml(settings if checkpoint else {"method": "nae", **settings})
    try:
        file, trace, warnings = _native.train(
            sources, chosen, checkpoint.to_bytes() if checkpoint else None, progress
        )
    except BaseException as stop:
        if isinstance(vars(stop).get("checkpoint"), bytes):
            vars(stop)["checkpoint"] = Model(vars(stop)["checkpoint"])
        raise
    _warn(warnings)
    model = Model(file)
    model.trace = dict(trace)
    return model
