from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from subsum import _arguments, _core
from subsum._arguments import Moment, Names, Parameters

if TYPE_CHECKING:
    import pyarrow as pa

    from subsum._sketch import Sketch


class Questions:
    """What sketches and snapshots both answer. Each result's notes, such as which groups may be
    missing, are in its schema's metadata under b"notes"."""

    def _view(self) -> _core.Snapshot:
        raise NotImplementedError

    def query(
        self,
        sql: str,
        parameters: Parameters | None = None,
        *,
        tables: Mapping[str, Any] | None = None,
        confidence: float = 0.95,
    ) -> pa.Table:
        """Answers one SELECT over the table `sketch`.

        An aggregate selected `AS x` gives the columns x, x_low and x_high. `parameters` are bound
        to `?` or `:name`. `tables` are lookup tables by name: paths, or data with named columns.
        """
        return to_table(
            self._view().query(sql, confidence, _lookups(tables), _arguments.parameters(parameters))
        )

    def top(
        self,
        k: int = 10,
        *,
        by: Names = (),
        metric: str | None = None,
        where: str = "",
        parameters: Parameters | None = None,
        tables: Mapping[str, Any] | None = None,
        confidence: float = 0.95,
    ) -> pa.Table:
        """The `k` heaviest groups of the key columns `by` (default: all), by rows or by `metric`.

        `where` is an SQL filter. The columns are the keys, the estimate with its bounds, and rank,
        rank_low and rank_high.
        """
        _arguments.whole("k", k, least=0)
        answer = self._view().top(
            k,
            _arguments.names(by),
            metric,
            where,
            confidence,
            _lookups(tables),
            _arguments.parameters(parameters),
        )
        return to_table(answer, whole_columns=3)

    def join_size(
        self,
        right: Sketch | Snapshot,
        on: Names | Mapping[str, str],
        *,
        left_where: str = "",
        right_where: str = "",
        confidence: float = 0.95,
    ) -> pa.Table:
        """The size of the equi-join with an independently built sketch, as `count` with its bounds.

        `on` names key columns that both have, or maps this one's to those of `right`.
        """
        pairs = (
            on.items()
            if isinstance(on, Mapping)
            else ((name, name) for name in _arguments.names(on))
        )
        return to_table(
            self._view().join_size(right._view(), list(pairs), left_where, right_where, confidence)
        )

    def to_arrow(self, confidence: float = 0.95) -> pa.Table:
        """The bins: each key, with the estimates and bounds of its count and its metrics.

        Estimates may be added up over any keys without bias. Bounds may not.
        """
        view = self._view()
        keys = ", ".join(map(_quoted, view.keys))
        sums = "".join(f", total({name}) AS {name}" for name in map(_quoted, view.metrics))
        return to_table(
            view.query(
                f"SELECT {keys}, count(*) AS count{sums} FROM sketch GROUP BY {keys}",
                confidence,
                [],
                _core.Parameters(),
            )
        )


class Snapshot(Questions):
    """One or more sketches as they are now, read as their union with no further sampling.

    With decay, answers are those at the time `at` (default: that of the newest row).
    """

    def __init__(self, sketches: Sketch | Iterable[Sketch], *, at: Moment | None = None) -> None:
        parts = (
            sketches
            if isinstance(sketches, Iterable) and not isinstance(sketches, str)
            else [sketches]
        )
        self._snapshot = _core.Snapshot(list(map(copy_of, parts)), _arguments.moment(at))

    def _view(self) -> _core.Snapshot:
        return self._snapshot


def copy_of(sketch: Sketch) -> _core.Sketch:
    if not hasattr(sketch, "_copy"):
        raise TypeError(f"expected a Sketch, not {type(sketch).__name__}; subsum.load reads a file")
    return sketch._copy()


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _lookups(tables: Mapping[str, Any] | None) -> list[_core.Table]:
    from subsum._frames import as_stream, is_path

    return [
        _core.Table.read(
            name,
            _core.Input([os.fspath(data)], _core.ReadOptions())
            if is_path(data)
            else _core.Input.from_stream(as_stream(data, None), name, _core.ReadOptions()),
        )
        for name, data in (tables or {}).items()
    ]


def to_table(answer: _core._Answer, whole_columns: int = 0) -> pa.Table:
    """Estimates are doubles, but for the last `whole_columns`. Other types follow the values."""
    import pyarrow as pa  # Here, so that starting the command does not wait for it.

    columns, notes = answer
    arrays = {}
    for place, (name, is_estimate, values) in enumerate(columns):
        kinds = set(map(type, values)) - {type(None)}
        if bytes in kinds:
            arrays[name] = pa.array(
                [
                    value if isinstance(value, bytes | None) else str(value).encode()
                    for value in values
                ],
                pa.binary(),
            )
        elif not (kinds or is_estimate):
            arrays[name] = pa.nulls(len(values))
        elif str in kinds:
            arrays[name] = pa.array(
                [None if value is None else str(value) for value in values], pa.string()
            )
        elif float in kinds or (is_estimate and place < len(columns) - whole_columns):
            arrays[name] = pa.array(
                [None if value is None else float(value) for value in values], pa.float64()
            )
        else:
            arrays[name] = pa.array(values, pa.int64())
    return pa.table(arrays, metadata={"notes": "\n".join(notes)} if notes else None)
