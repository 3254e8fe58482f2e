"""The options for reading rows, and a look at their columns."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from subsum import _arguments, _core
from subsum._advice import warn

if TYPE_CHECKING:
    import pyarrow as pa


class ReadOptions(TypedDict, total=False):
    """The command's options for reading rows, under the same names."""

    input_format: Literal["csv", "jsonl", "parquet", "arrow", "log", "lines", "json", "logfmt"]
    encoding: str
    delimiter: str
    decimal: Literal["point", "comma"]
    dates: Literal["ymd", "dmy", "mdy", "epoch", "serial"]
    header: bool
    skip_lines: int
    keep_blank_rows: bool
    keep_odd_rows: bool
    nan_is_null: bool
    skip_bad_rows: bool
    log_format: str
    quoting: Literal["csv", "none", "backslash"]
    pad_short_rows: bool
    first_table: bool
    where: str
    derive: Mapping[str, str] | Iterable[str] | str


def reading_from(options: ReadOptions, sketch: _core.Sketch | None = None) -> _core.ReadOptions:
    """What is not given comes from the recipe of the sketch that the rows are for."""
    if unknown := options.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"unknown option {unknown.pop()!r}")
    derive = options.get("derive") or ()
    if isinstance(derive, Mapping):
        derive = [f"{name}={expression}" for name, expression in derive.items()]
    reading = _core.ReadOptions()
    if sketch is None:
        reading.shaping = _core.Shaping(options.get("where") or "", _arguments.names(derive))
    else:
        # The format that is given replaces the stored one, under either name.
        for name in options.keys() & {"input_format", "log_format"}:
            setattr(reading, name, options.get(name))
        reading = reading.continuing(sketch)
        reading.continues = sketch.rows > 0
        reading.shaping = _core.Shaping.continuing(
            sketch, options.get("where"), _arguments.names(derive)
        )
    for name, value in options.items():
        if name not in ("where", "derive") and value is not None:
            setattr(reading, name, value)
    return reading


def files_input(paths: Any, reading: _core.ReadOptions) -> _core.Input:
    """The rows of one path, or of a list of them."""
    listed = paths if isinstance(paths, list | tuple) else [paths]
    return _core.Input(list(map(os.fspath, listed)), reading)


def columns(source: Any, **options: Unpack[ReadOptions]) -> pa.Table:
    """Describes the columns in the first rows of files, or of data with named columns.

    The table has `column`, `type`, `values`, `nulls` and `examples`. Its schema's metadata has the
    `format`, the `rows` that were read, and suggested `keys` and `metrics` as JSON lists.
    """
    import pyarrow as pa

    from subsum._frames import as_stream, is_list_of, is_path

    reading = reading_from(options)
    rows = (
        files_input(source, reading)
        if is_path(source) or is_list_of(source, is_path)
        else _core.Input.from_stream(as_stream(source, None), "the data", reading)
    )
    found_format, count, found, keys, metrics = _core.columns(rows)
    for note in rows.take_notes():
        warn(note)
    names = ("column", "type", "values", "nulls", "examples")
    return pa.table(
        {name: [column[at] for column in found] for at, name in enumerate(names)},
        metadata={
            "format": found_format,
            "rows": str(count),
            "keys": json.dumps(keys),
            "metrics": json.dumps(metrics),
        },
    )
