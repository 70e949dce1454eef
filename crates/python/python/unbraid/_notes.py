"""Notes and drum hits as structured arrays."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _arrays, _native
from ._types import PathLike, Table, TableLike
from .errors import InputError, _warn

NOTE_FIELDS: Mapping[str, DTypeLike] = {
    "start": np.float64,
    "end": np.float64,
    "pitch": np.int32,
    "velocity": np.int32,
    "part": str,
    "pedal": np.float64,
    "track": np.int32,
    "channel": np.int32,
    "program": np.int32,
    "voice": np.int32,
    "bar": np.int64,
    "is_grace": bool,
    "is_ornamented": bool,
    "is_drum": bool,
    "is_sustained": bool,
}
HIT_FIELDS: Mapping[str, DTypeLike] = {
    "time": np.float64,
    "part": str,
    "velocity": np.int32,
    "key": np.int32,
    "articulation": str,
}


def with_part_names(
    fields: Mapping[str, DTypeLike], rows: NDArray[np.float64], parts: Sequence[str]
) -> Table:
    """`rows` has a column for each of `fields`, and that of the part holds indices."""
    names = np.array(parts, str)
    columns = zip(fields, rows.T, strict=True)
    return _arrays.table(fields, [names[c.astype(int)] if f == "part" else c for f, c in columns])


def score_source(score: TableLike) -> "_native._Notes":
    """Our own arrays are taken field for field, and any other table as a note list is."""
    if isinstance(score, str | os.PathLike):
        return os.fspath(score)
    columns = _columns(score, list(NOTE_FIELDS)[:5])
    if not columns.keys() >= NOTE_FIELDS.keys():
        return _to_csv(columns)
    parts, columns["part"] = np.unique(columns["part"].astype(str), return_inverse=True)
    try:
        rows = np.column_stack([columns[name].astype(np.float64) for name in NOTE_FIELDS])
    except (TypeError, ValueError) as error:
        raise InputError(f"every field of the notes but `part` holds numbers: {error}") from None
    return rows, parts.tolist()


def hit_source(hits: TableLike) -> "_native._Notes":
    if isinstance(hits, str | os.PathLike):
        return os.fspath(hits)
    return _to_csv(_columns(hits, list(HIT_FIELDS)))


def _columns(table: TableLike, unnamed: Sequence[str]) -> dict[str, NDArray[Any]]:
    """The columns by name. Those of plain rows are called `unnamed`, in order."""
    names = getattr(getattr(table, "dtype", None), "names", None)
    names = list(table) if isinstance(table, Mapping) else getattr(table, "columns", names)
    if names is not None:
        columns = {str(name): np.asarray(table[name]) for name in names}
    else:
        rows = np.array(table, object)
        rows = rows.reshape(0, len(unnamed)) if rows.shape == (0,) else rows
        if rows.ndim != 2 or not 0 < rows.shape[1] <= len(unnamed):
            raise InputError(
                f"give a path, a table with named columns, or rows of {', '.join(unnamed)}; "
                f"this {type(table).__name__} has the shape {rows.shape}"
            )
        columns = dict(zip(unnamed, rows.T, strict=False))
    shapes = {column.shape for column in columns.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise InputError("the columns of a table must be lists of the same length")
    return columns


def _to_csv(columns: Mapping[str, NDArray[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))
    return text.getvalue().encode()


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        # A whole velocity must not look like a share of 1, nor a missing value like a name.
        return "" if np.isnan(value) else np.format_float_positional(value, trim="-")
    return value.decode() if isinstance(value, bytes) else value


def read_score(score: PathLike | TableLike) -> Table:
    """Read a score as it is understood, with every repeat played.

    Parameters
    ----------
    score : path or table
        MusicXML, MIDI or a note list, or a table as `separate` takes it.

    Returns
    -------
    structured array
        A row for each note, by ``start``: ``start`` and ``end`` in seconds, the MIDI ``pitch`` and
        ``velocity``, the ``part``'s name, the seconds that the ``pedal`` holds it beyond its end,
        its ``track``, ``channel``, ``program``, ``voice`` and ``bar`` (−1 if unknown), and the
        flags ``is_grace``, ``is_ornamented``, ``is_drum`` and ``is_sustained``.
    """
    notes, warnings = _native.read_score(score_source(score))
    _warn(warnings)
    return with_part_names(NOTE_FIELDS, *notes)


def read_hits(hits: PathLike | TableLike) -> Table:
    """Read drum hits.

    Parameters
    ----------
    hits : path or table
        Text, CSV, Audacity labels, IDMT-SMT-Drums XML, General MIDI or MusicXML; or a table with
        ``time`` and ``part``.

    Returns
    -------
    structured array
        A row for each hit: ``time`` in seconds, the drum's name as ``part``, ``velocity``, the
        General MIDI ``key``, and the ``articulation`` (such as ``open``) or an empty string.
    """
    rows, warnings = _native.read_hits(hit_source(hits))
    _warn(warnings)
    return _arrays.table_of_rows(HIT_FIELDS, rows)


def write_midi(path: PathLike, notes: TableLike, *, tempo: float = 120.0) -> None:
    """Write notes as a Standard MIDI File, with a track for each part.

    Parameters
    ----------
    path : path
        It is written whole or not at all.
    notes : table
        Such as those of `read_score` or `align`.
    tempo : float
        Beats per minute. It changes no note's time.
    """
    source = score_source(notes)
    contents, warnings = _native.to_midi(source, tempo)
    _warn(warnings)
    inputs = [source] if isinstance(source, str) else []
    _native.write_file(os.fspath(path), False, contents, inputs)
