"""Answers as Arrow tables. pyarrow is imported late, so that the command starts without it."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from subsum import _core
from subsum._errors import Error

if TYPE_CHECKING:
    import pyarrow as pa

_TRUTHS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}
_MICROSECONDS_PER_DAY = 86_400_000_000
_FINER_THAN_MICROSECONDS = re.compile(r"\.\d{6}0*[1-9]")
_OFFSET = re.compile("[Z+-]")


def to_table(answer: _core._Answer, typed: bool = False, whole_columns: int = 0) -> pa.Table:
    """Estimates are doubles, but for the last `whole_columns`."""
    import pyarrow as pa

    columns, notes = answer
    arrays = {}
    for place, (name, is_estimate, type_name, values) in enumerate(columns):
        array = _typed_array(values, type_name) if typed else None
        is_real = is_estimate and place < len(columns) - whole_columns
        arrays[name] = _plain_array(values, is_estimate, is_real) if array is None else array
    return pa.table(arrays, metadata={"notes": "\n".join(notes)} if notes else None)


def _plain_array(values: list[_core._Cell], is_estimate: bool, is_real: bool) -> pa.Array:
    """Its type follows the values."""
    import pyarrow as pa

    kinds = set(map(type, values)) - {type(None)}
    if bytes in kinds:
        return pa.array(
            [value if isinstance(value, bytes | None) else str(value).encode() for value in values],
            pa.binary(),
        )
    if not (kinds or is_estimate):
        return pa.nulls(len(values))
    if str in kinds:
        return pa.array([None if value is None else str(value) for value in values], pa.string())
    if float in kinds or is_real:
        return pa.array([None if value is None else float(value) for value in values], pa.float64())
    return pa.array(values, pa.int64())


def _typed_array(values: list[_core._Cell], type_name: str) -> pa.Array | None:
    """None unless the column has booleans or times, and every value is one."""
    import pyarrow as pa

    if type_name not in ("boolean", "date", "timestamp"):
        return None
    texts = [None if value is None else str(value) for value in values]
    if any(text and _FINER_THAN_MICROSECONDS.search(text) for text in texts):
        return None  # Two keys must not become one.
    try:
        if type_name == "boolean":
            truths = [None if text is None else _TRUTHS[text.lower()] for text in texts]
            return pa.array(truths, pa.bool_())
        times = [None if text is None else _core.microseconds(text) for text in texts]
    except (KeyError, Error):
        return None
    if type_name == "timestamp":
        zones = {"UTC" if _OFFSET.search(text, 10) else None for text in texts if text} or {"UTC"}
        return pa.array(times, pa.timestamp("us", *zones)) if len(zones) == 1 else None
    days = [None if time is None else time // _MICROSECONDS_PER_DAY for time in times]
    return pa.array(days, pa.date32())


def to_html(table: pa.Table) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{_cell_html(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row.values()) for row in table.to_pylist())
    return f"<table>{line('th', table.column_names)}{body}</table>"


def _cell_html(cell: object) -> str:
    if isinstance(cell, float):
        return format(cell, ",.6g" if abs(cell) < 1e5 else ",.0f")
    return html.escape(str(cell))
