from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from subsum import _arguments, _core
from subsum._arguments import Moment, Names
from subsum._errors import UsageError
from subsum._questions import Questions, lookup_tables, snapshot_of
from subsum._results import to_table
from subsum._sketch import Sketch, copy_of

if TYPE_CHECKING:
    import pyarrow as pa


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

    def _core_snapshot(self) -> _core.Snapshot:
        return self._snapshot


def diff(
    first: Sketch | Snapshot,
    second: Sketch | Snapshot | None = None,
    /,
    *,
    before: str = "",
    after: str = "",
    where: str = "",
    metric: str | None = None,
    by: Names = (),
    k: int = 10,
    parameters: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    confidence: float = 0.95,
) -> pa.Table:
    """The segments that explain a change in rows, or in `metric`: from the first sketch to the
    second, or in one sketch from the rows that pass the SQL filter `before` to those that pass
    `after`.

    `where` filters both sides, and `by` names the key columns to search. `parameters` are bound to
    `:name` in any of the filters. The columns are `segment`, which is an SQL filter, and `before`,
    `after` and `change` with their bounds. The first note gives the overall change.
    """
    _arguments.whole("k", k, least=0)
    earlier = snapshot_of(first)
    later = earlier if second is None else snapshot_of(second)
    if second is None and not (before and after):
        raise UsageError("give two sketches, or one with both `before` and `after`")
    if parameters is not None and not isinstance(parameters, Mapping):
        raise TypeError("diff has several filters, so its parameters must be a mapping of names")
    answer = _core.diff(
        earlier,
        later,
        k,
        _arguments.names(by),
        metric,
        where,
        before,
        after,
        confidence,
        lookup_tables(tables),
        _arguments.parameters(parameters),
    )
    return to_table(answer)
