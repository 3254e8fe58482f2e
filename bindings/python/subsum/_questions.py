from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from subsum import _arguments, _core
from subsum._advice import warn
from subsum._arguments import Names, Parameters, quoted
from subsum._reading import files_input
from subsum._results import to_table

if TYPE_CHECKING:
    import pyarrow as pa


class Questions:
    """What sketches and snapshots both answer. Each result's notes, such as which groups may be
    missing, are in its schema's metadata under b"notes"."""

    def _core_snapshot(self) -> _core.Snapshot:
        raise NotImplementedError

    def query(
        self,
        sql: str,
        parameters: Parameters | None = None,
        *,
        tables: Mapping[str, Any] | None = None,
        confidence: float = 0.95,
        typed: bool = False,
    ) -> pa.Table:
        """Answers one SELECT over the table `sketch`.

        An aggregate selected `AS x` gives the columns x, x_low and x_high. `parameters` are bound
        to `?` or `:name`. `tables` are lookup tables by name: paths, or data with named columns.
        With `typed`, dates, timestamps (in UTC) and booleans come back as those types.
        """
        return to_table(
            snapshot_of(self).query(
                sql, confidence, lookup_tables(tables), _arguments.parameters(parameters)
            ),
            typed,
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
        typed: bool = False,
    ) -> pa.Table:
        """The `k` heaviest groups, by rows or by `metric`.

        `by` has key columns (default: all), coarser buckets such as "ts:day", or SQL expressions.
        `where` is an SQL filter, and `typed` is as in `query`. The columns are those of `by`, the
        estimate with its bounds, and rank, rank_low and rank_high.
        """
        _arguments.whole("k", k, least=0)
        answer = snapshot_of(self).top(
            k,
            _arguments.names(by),
            metric,
            where,
            confidence,
            lookup_tables(tables),
            _arguments.parameters(parameters),
        )
        return to_table(answer, typed, whole_columns=3)

    def join_size(
        self,
        right: Questions,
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
            snapshot_of(self).join_size(
                snapshot_of(right), list(pairs), left_where, right_where, confidence
            )
        )

    def to_arrow(self, confidence: float = 0.95, *, typed: bool = False) -> pa.Table:
        """The bins: each key, with the estimates and bounds of its count and its metrics.

        Estimates may be added up over any keys without bias. Bounds may not. `typed` is as in
        `query`.
        """
        snapshot = snapshot_of(self)
        keys = ", ".join(map(quoted, snapshot.keys))
        sums = "".join(f", total({name}) AS {name}" for name in map(quoted, snapshot.metrics))
        return to_table(
            snapshot.query(
                f"SELECT {keys}, count(*) AS count{sums} FROM sketch GROUP BY {keys}",
                confidence,
                [],
                _core.Parameters(),
            ),
            typed,
        )


def snapshot_of(asked: Questions) -> _core.Snapshot:
    """Its snapshot, for a question. Notes are easily lost, so grave ones are warnings too."""
    if not isinstance(asked, Questions):
        raise TypeError(
            f"expected a Sketch or a Snapshot, not {type(asked).__name__}; subsum.load reads a file"
        )
    snapshot = asked._core_snapshot()
    for warning in snapshot.warnings:
        warn(warning)
    return snapshot


def lookup_tables(tables: Mapping[str, Any] | None) -> list[_core.Table]:
    from subsum._frames import as_stream, is_path

    found = []
    for name, data in (tables or {}).items():
        rows = (
            files_input(data, _core.ReadOptions())
            if is_path(data)
            else _core.Input.from_stream(as_stream(data, None), name, _core.ReadOptions())
        )
        found.append(_core.Table.read(name, rows))
        for note in rows.take_notes():
            warn(note)
    return found
