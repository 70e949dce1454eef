"""What the jobs give."""

import html
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _arrays, _native
from ._audio import Sound, channels_of
from ._notes import NOTE_FIELDS, with_part_names
from ._pickled import Pickled
from ._types import PathLike, Samples, Table
from .errors import _warn

_CONFIDENCE_FIELDS: Mapping[str, DTypeLike] = dict.fromkeys(["start", "end", "confidence"], float)
_PITCH_FIELDS: Mapping[str, DTypeLike] = {
    "start": float,
    "end": float,
    "pitch": np.int32,
    "part": str,
    "cents": float,
    "ensemble_cents": float,
    "spread_cents": float,
}
# A notebook holds the sound of what it shows: about 3.6 bytes a sample, over all stems.
_NOTEBOOK_SAMPLES = 4_000_000


@dataclass(repr=False, eq=False, kw_only=True)
class _Result(Pickled):
    notes: Table
    rate: int
    confidence: Table
    settings: dict[str, Any]
    warnings: list[str]
    _title: str
    _inputs: list[str]
    _explanation: _native.Explanation

    def _sounds(self) -> Mapping[str, Samples]:
        raise NotImplementedError

    def _sources(self, frames: int | None = None) -> "list[tuple[str, _native._Sound]]":
        sounds = self._sounds().items()
        return [(name, (self.rate, channels_of(x)[0][:, :frames])) for name, x in sounds]

    def to_html(self, seconds: float | None = None) -> str:
        """Give the report, which plays the sound and draws the model, as one page.

        Parameters
        ----------
        seconds : float, optional
            How much of the recording the page holds. By default all, up to ten minutes.
        """
        frames = None if seconds is None else max(1, round(seconds * self.rate))
        return _native.report_html(self._sources(frames), self._title, self._explanation)

    def _repr_html_(self) -> str:
        shapes = [channels_of(sound)[0].shape for sound in self._sounds().values()]
        seconds = _NOTEBOOK_SAMPLES / self.rate / max(1, sum(shape[0] for shape in shapes))
        page = html.escape(self.to_html(seconds))
        style = "width:100%;height:46em;border:0;resize:vertical"
        frame = f'<iframe title="unbraid report" style="{style}" srcdoc="{page}"></iframe>'
        if shapes[0][1] <= seconds * self.rate:
            return frame
        return f"{frame}<p>The first {seconds:.0f} s. <code>to_html()</code> gives it whole.</p>"


@dataclass(repr=False, eq=False, kw_only=True)
class Separation(_Result):
    """Stems, and what was found out on the way to them.

    A long recording is fitted in segments. The stems and notes cover all of it; the templates,
    activations and losses are those of the first segment, and are empty for silence.

    Attributes
    ----------
    stems : dict of str to float32 array
        Each in the shape of the audio that was given. They add up to it.
    rate : int
        Samples per second.
    notes : structured array
        As `read_score` gives them, at the recording's times and pitches. Empty for `blind`.
    confidence : structured array
        ``start``, ``end`` and the alignment's ``confidence`` from 0 to 1, for each passage.
    pitches : structured array
        For each sung, bowed or blown note: ``start``, ``end``, ``pitch``, ``part``, its mean
        ``cents`` above that pitch (NaN if it is not heard), the ``ensemble_cents`` of all parts
        around that time, and ``spread_cents``.
    templates : float32 array
        W: bins × components, with a third axis if a template lasts several frames.
    activations : float32 array
        H: components × frames.
    labels : list of str
        What each component stands for, such as ``E4 onset``.
    frequencies, times : float64 array
        Hertz for each row of W, and seconds for each column of H.
    trace : dict of str to float64 array
        The ``loss`` after each iteration, and any diagnostics that were asked for.
    settings : dict
        Every setting that was used.
    warnings : list of str
        What was also given to `warnings.warn`.
    """

    stems: dict[str, Samples]
    pitches: Table
    templates: Samples
    activations: Samples
    labels: list[str]
    frequencies: NDArray[np.float64]
    times: NDArray[np.float64]
    trace: dict[str, NDArray[np.float64]]
    _job: str
    _files: dict[str, bytes]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self._title!r}: stems {list(self.stems)}>"

    def _sounds(self) -> Mapping[str, Samples]:
        return self.stems

    def _migrate_version_1(self) -> None:
        self._job = "blind" if "components" in self.settings else "separate"
        self._files = {}

    def write(self, folder: PathLike, *, report: bool = False) -> list[Path]:
        """Write each stem as a WAV file of floats, as the command does: all or nothing.

        Any measured `pitches` go to ``pitches.csv``.

        Parameters
        ----------
        folder : path
            Earlier results of the same job are replaced. No input and no file of yours is lost.
        report : bool
            Also write ``report.html``.

        Returns
        -------
        list of Path
            The files.
        """
        paths, warnings = _native.write_folder(
            os.fspath(folder),
            self._job,
            self._sources(),
            list(self._files.items()),
            (self._title, self._explanation) if report else None,
            self._inputs,
        )
        _warn(warnings)
        return paths


@dataclass(repr=False, eq=False, kw_only=True)
class Transcription(Separation):
    """A `Separation` into drums, and what was played.

    `write` adds the hits, MIDI, beats and chart.

    Attributes
    ----------
    hits : structured array
        As `read_hits` gives them.
    tempo : float
        Beats per minute.
    midi : bytes
        The hits as a Standard MIDI File.
    beats : structured array or None
        ``time``, the ``beat`` counted from 1, and ``beats_per_bar``, if a ``beats`` setting or
        the chart asked for them.
    chart : str or None
        The drum chart as MusicXML, if it was asked for.
    drum_activations : dict of str to float32 array
        Each drum's activation over the whole recording.
    drum_activation_times : float64 array
        Their times in seconds.
    """

    hits: Table
    tempo: float
    midi: bytes
    beats: Table | None
    chart: str | None
    drum_activations: dict[str, Samples]
    drum_activation_times: NDArray[np.float64]

    def _migrate_version_1(self) -> None:
        self._job = "drums"
        self._files = {"onsets.csv": vars(self).pop("_onsets_csv").encode(), "drums.mid": self.midi}
        if self.chart is not None:
            self._files["drums.musicxml"] = self.chart.encode()


@dataclass(repr=False, eq=False, kw_only=True)
class Alignment(_Result):
    """A score at the times of a recording.

    Attributes
    ----------
    notes : structured array
        As `read_score` gives them, in the order played.
    score_starts : float64 array
        Each note's start in the score that was given.
    confidence : structured array
        ``start``, ``end`` and ``confidence`` from 0 to 1, for each passage.
    overall_confidence : float
        The same for the whole.
    transposition : int
        Semitones by which the recording lies above the score.
    tuning : float
        Cents by which it lies above that, at A = 440 Hz.
    rate, settings, warnings
        As in `Separation`.
    """

    score_starts: NDArray[np.float64]
    overall_confidence: float
    transposition: int
    tuning: float
    _recording: Samples

    def __repr__(self) -> str:
        figures = f"{len(self.notes)} notes, confidence {self.overall_confidence:.2f}"
        return f"<Alignment of {self._title!r}: {figures}>"

    def _sounds(self) -> Mapping[str, Samples]:
        return {"recording": self._recording}


def common_fields(found: "_native._Findings", sound: Sound, *inputs: object) -> dict[str, Any]:
    """`inputs` are whatever else was read; those that are paths are kept from being replaced."""
    rows, parts = found["notes"] or (np.empty((0, len(NOTE_FIELDS))), [])
    paths = [path for path in (sound.path, *inputs) if isinstance(path, str | os.PathLike)]
    return {
        "notes": with_part_names(NOTE_FIELDS, rows, parts),
        "rate": found["rate"],
        "confidence": _arrays.table(_CONFIDENCE_FIELDS, list(found["confidence"].T)),
        "settings": found["settings"],
        "warnings": found["warnings"],
        # A name that is not Unicode could not be shown.
        "_title": os.path.basename(sound.path or "audio").encode(errors="replace").decode(),
        "_inputs": [os.path.abspath(path) for path in paths],
        "_explanation": found["explanation"],
    }


def separation_fields(found: "_native._Findings", sound: Sound, *inputs: object) -> dict[str, Any]:
    nothing = np.empty((0, 0), np.float32)
    model = found["model"] or {
        "factors": (nothing, nothing),
        "labels": [],
        "trace": [],
        "bin_hz": 0.0,
        "hop": 0.0,
        "start": 0.0,
    }
    templates, activations = model["factors"]
    parts = found["notes"][1] if found["notes"] else []
    return common_fields(found, sound, *inputs) | {
        "stems": {name: sound.layout.restore(stem) for name, stem in found["stems"]},
        "pitches": with_part_names(_PITCH_FIELDS, found["pitches"], parts),
        "_files": dict(found["files"]),
        "templates": templates,
        "activations": activations,
        "labels": model["labels"],
        "frequencies": model["bin_hz"] * np.arange(len(templates)),
        "times": model["start"] + model["hop"] * np.arange(activations.shape[1]),
        "trace": dict(model["trace"]),
    }
