"""The jobs that take a recording."""

import os
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from . import _arrays, _native
from ._audio import Sound
from ._model import Model
from ._notes import HIT_FIELDS, NOTE_FIELDS, hit_source, score_source, with_part_names
from ._results import Alignment, Separation, Transcription, common_fields, separation_fields
from ._settings import to_toml
from ._types import AudioLike, PathLike, Progress, Table, TableLike
from .errors import SettingsError, _warn

_BEAT_FIELDS = {"time": float, "beat": int, "beats_per_bar": int}


def separate(
    audio: AudioLike,
    score: PathLike | TableLike | None = None,
    *,
    rate: float | None = None,
    model: Model | PathLike | Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **settings: object,
) -> Separation:
    """Split a recording into the parts of its score, or a solo piano into its hands.

    Parameters
    ----------
    audio : path or array
        An array has any float or integer type, and is samples, channels × samples or samples ×
        channels. Integers are scaled to a full scale of 1.
    score : path or table, optional
        MusicXML, MIDI or a note list. A table is a structured array, data frame or dictionary with
        ``start``, ``end``, ``pitch`` and optionally ``velocity`` and ``part``, or rows of those.
        It may lack parts, down to one line: what else is heard goes to the stem ``rest``.
        Without a score the recording must be of a solo piano, whose notes are then heard.
    rate : int, optional
        The sample rate of an array. A file keeps its own.
    model : Model, path or dict, optional
        A model from `train`, used in place of a new one. A dictionary is the table of settings
        called ``model``.
    progress : callable, optional
        Called on this thread with the stage's name and the fraction done. An exception that it
        raises stops the job.
    **settings
        As in configs, such as ``aligned=True``, ``method="nmf"``, ``two_stems="viola"``, and
        ``nmf={"iterations": 50}`` or ``nmf__iterations=50``.

    Returns
    -------
    Separation

    Raises
    ------
    MismatchError
        If the score seems to be of another piece or, without one, the recording is no solo piano.
    InputError, SettingsError
        If an input or a setting cannot be used.
    """
    sound = Sound.of(audio, rate)
    trained = Model.read(model) if isinstance(model, str | os.PathLike) else model
    file = trained.to_bytes() if isinstance(trained, Model) else None
    chosen = to_toml(settings if file else {"model": model, **settings})
    if file and score is None:
        raise SettingsError("a model is used with a score; give one, such as `transcribe`'s notes")
    notes = None if score is None else score_source(score)
    found = _native.separate(sound.request(chosen), notes, file, progress)
    _warn(_warnings(found, rate))
    return Separation(**separation_fields(found, sound, score, model), _job="separate")


def transcribe(
    audio: AudioLike, *, rate: float | None = None, progress: Progress | None = None
) -> Table:
    """Write down the notes that are heard in a recording.

    Parameters
    ----------
    audio, rate, progress
        As for `separate`.

    Returns
    -------
    structured array
        A row for each note, with the fields of `read_score`. A note ends when it stops sounding.
        A solo piano's parts are ``left`` and ``right``. Other music has a part for each kind of
        instrument: ``piano``, ``plucked``, ``strings or winds`` and ``voice``. `write_midi` and
        `separate` with ``aligned=True`` take the notes as they are.
    """
    notes, warnings = _native.transcribe(Sound.of(audio, rate).source, progress)
    _warn(warnings)
    return with_part_names(NOTE_FIELDS, *notes)


def align(
    audio: AudioLike,
    score: PathLike | TableLike,
    *,
    rate: float | None = None,
    sounding_pitch: bool = False,
    progress: Progress | None = None,
    **settings: object,
) -> Alignment:
    """Find when each note of a score is played in a recording.

    Parameters
    ----------
    audio, score, rate, progress
        As for `separate`.
    sounding_pitch : bool
        Give the recording's pitches, if it is in another key than the score.
    **settings
        Those of the table ``align``: ``force=True`` goes on even if the score seems to be of
        another piece, and ``transposition`` gives the semitones instead of having them found.

    Returns
    -------
    Alignment
    """
    sound = Sound.of(audio, rate)
    # The table's name may be given too, as for `separate`.
    chosen = re.sub(r'^"align"\.', "", to_toml(settings), flags=re.MULTILINE)
    request = sound.request(chosen)
    aligned = _native.align(request, score_source(score), sounding_pitch, progress)
    found = aligned["findings"]
    _warn(_warnings(found, rate))
    return Alignment(
        **common_fields(found, sound) | {"settings": found["settings"]["align"]},
        score_starts=aligned["score_starts"],
        overall_confidence=aligned["confidence"],
        transposition=aligned["transposition"],
        tuning=aligned["tuning"],
        _recording=sound.layout.restore(found["stems"][0][1]),
    )


def drums(
    audio: AudioLike,
    *,
    rate: float | None = None,
    kit: PathLike | Mapping[str, AudioLike] | None = None,
    onsets: PathLike | TableLike | None = None,
    chart: bool = False,
    progress: Progress | None = None,
    **settings: object,
) -> Transcription:
    """Split drums into kick, snare, hi-hat and more, and find what was played.

    Parameters
    ----------
    audio, rate, progress
        As for `separate`. The audio is drums alone, or a whole song.
    kit : path or dict, optional
        Your own drums: a folder of single strokes, a saved kit, or recordings of strokes by drum,
        such as ``{"kick": "kick.wav", "snare": samples}``. Arrays have the sample rate `rate`.
    onsets : path or table, optional
        The hits, if they are known, as `read_hits` takes them.
    chart : bool
        Also follow the beats, and make a drum chart.
    **settings
        As in configs, such as ``hits__threshold=0.3`` or ``beats__follow=True``.

    Returns
    -------
    Transcription
    """
    sound = Sound.of(audio, rate)
    strokes: _native._Strokes | None = None
    if isinstance(kit, Mapping):
        strokes = [(drum, Sound.of(x, rate, f"the {drum}").source) for drum, x in kit.items()]
    elif kit is not None:
        strokes = os.fspath(kit)
    known = None if onsets is None else hit_source(onsets)
    title = PurePath(sound.path or "").stem if chart else None
    played = _native.drums(sound.request(to_toml(settings)), strokes, known, title, progress)
    _warn(_warnings(played["findings"], None if isinstance(kit, Mapping) else rate))
    beats = played["beats"]
    kit_files = kit.values() if isinstance(kit, Mapping) else [kit]
    return Transcription(
        **separation_fields(played["findings"], sound, onsets, *kit_files),
        hits=_arrays.table_of_rows(HIT_FIELDS, played["hits"]),
        tempo=played["tempo"],
        midi=played["midi"],
        beats=None if beats is None else _arrays.table(_BEAT_FIELDS, list(beats.T)),
        chart=played["chart"],
        drum_activations=dict(played["curves"]),
        drum_activation_times=played["times"],
        _job="drums",
    )


def blind(
    audio: AudioLike,
    *,
    rate: float | None = None,
    progress: Progress | None = None,
    **settings: object,
) -> Separation:
    """Split a recording into components, knowing nothing about it.

    Parameters
    ----------
    audio, rate, progress
        As for `separate`.
    **settings
        As in configs, such as ``components=8``, or ``sources=2`` to group them by their sound.

    Returns
    -------
    Separation
    """
    sound = Sound.of(audio, rate)
    found = _native.blind(sound.request(to_toml(settings)), progress)
    _warn(_warnings(found, rate))
    return Separation(**separation_fields(found, sound), _job="blind")


def _warnings(found: "_native._Findings", rate: float | None) -> list[str]:
    if rate not in (None, found["rate"]):
        found["warnings"].append(
            f"`rate` is {rate}, but a file is not resampled; the results are at {found['rate']} Hz"
        )
    return found["warnings"]
