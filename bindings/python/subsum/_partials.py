"""What Spark's executors do: sketch a partition, and merge partial sketches.

A partial is a row of a group's columns, then PART (its place in the tree), then SKETCH (its bytes).
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from subsum import _arguments, _core
from subsum._sketch import Sketch

PART = "subsum_part"
SKETCH = "subsum_sketch"

# The most sketches that a merge below the root takes.
FAN_IN = 32

# Partial sketches keep this many times the final bins, so that the tree adds little error.
_PARTIAL_FACTOR = 8

# A task sends its sketches on once it has this many groups, which bounds its memory.
_MOST_OPEN_GROUPS = 64


@dataclass(frozen=True)
class Job:
    """What the caller asked for. Without keys, the sketches that are merged decide."""

    keys: list[str]
    metrics: list[str]
    options: dict[str, Any]
    reading: dict[str, Any] = field(default_factory=dict)

    def accumulator(self, *place: int) -> _core.Accumulator:
        """For one place in the tree; the root has at most its group."""
        return _core.Accumulator(
            _arguments.settings(self.keys, self.metrics, **self.options), place
        )


class _RowsLeaf:
    """The sketch of one group's rows in one partition."""

    def __init__(self, job: Job, *place: int) -> None:
        self._accumulator = job.accumulator(0, *place)
        self._reading = job.reading
        self.sketch = Sketch._of(self._accumulator.sketch)

    def add(self, rows: pa.Table | Iterator[pa.RecordBatch]) -> None:
        self.sketch.update(rows, **self._reading)

    def to_bytes(self) -> bytes:
        self._accumulator.sketch = self.sketch._sketch
        return self._accumulator.to_bytes(_PARTIAL_FACTOR)


class _MergeLeaf:
    """The merge of one group's sketches in one partition."""

    def __init__(self, job: Job, *place: int) -> None:
        self._accumulator = job.accumulator(0, *place)

    def add(self, rows: pa.Table) -> None:
        for stored in rows[SKETCH]:
            self._accumulator.merge(_core.Accumulator.from_bytes(stored.as_py()))

    def to_bytes(self) -> bytes:
        return self._accumulator.to_bytes(_PARTIAL_FACTOR)


def sketch_groups(
    batches: Iterator[pa.RecordBatch], by: list[str], job: Job, partition: int
) -> Iterator[pa.Table]:
    """The partials of one partition: of its rows, or of its column SKETCH if the job is a merge."""
    if job.keys and not by:
        whole = _RowsLeaf(job, partition)
        whole.add(batches)
        if whole.sketch.rows:
            yield pa.table({PART: [partition], SKETCH: [whole.to_bytes()]})
        return

    new_leaf = _RowsLeaf if job.keys else _MergeLeaf
    groups: dict[str, tuple[pa.Table, _RowsLeaf | _MergeLeaf]] = {}

    def flush() -> Iterator[pa.Table]:
        for label, leaf in groups.values():
            columns = [*label.columns, [partition], [leaf.to_bytes()]]
            yield pa.table(columns, names=[*by, PART, SKETCH])
        groups.clear()

    opened = 0
    for batch in batches:
        for rows in _split(pa.table(batch), by):
            label = rows.take([0]).select(by)
            name = repr(label.to_pylist())
            if name not in groups:
                if len(groups) == _MOST_OPEN_GROUPS:
                    yield from flush()
                opened += 1
                groups[name] = (label, new_leaf(job, partition, opened))
            groups[name][1].add(rows)
    yield from flush()


def merge_partials(partials: pa.Table, job: Job, level: int, is_root: bool) -> pa.Table:
    """One partial from several of one group and place. The root's is a finished sketch."""
    if len(partials) == 1 and not is_root:
        return partials
    # Groups get seeds of their own, or equal ones would pass for copies of one sketch.
    label = partials.slice(0, 1).drop_columns([PART, SKETCH]).to_pylist()
    root = [zlib.crc32(repr(label).encode())] if partials.num_columns > 2 else []
    merged = job.accumulator(*(root if is_root else [level + 1, partials[PART][0].as_py()]))
    # A shuffle has no order, and the result should not depend on it.
    for stored in sorted(partials[SKETCH].to_pylist()):
        merged.merge(_core.Accumulator.from_bytes(stored))
    data = merged.finish().to_bytes() if is_root else merged.to_bytes(_PARTIAL_FACTOR)
    return partials.slice(0, 1).set_column(
        partials.num_columns - 1, SKETCH, pa.array([data], partials[SKETCH].type)
    )


def with_times_in_utc(partials: pa.Table) -> pa.Table:
    """Spark hands timestamps over in the session's zone, but takes them back only in UTC."""
    return partials.cast(pa.schema(map(_in_utc, partials.schema)))


def _in_utc(column: pa.Field) -> pa.Field:
    kind = column.type
    if pa.types.is_timestamp(kind) and kind.tz:
        return column.with_type(pa.timestamp(kind.unit, "UTC"))
    if pa.types.is_struct(kind):
        return column.with_type(pa.struct(map(_in_utc, kind)))
    if pa.types.is_list(kind):
        return column.with_type(pa.list_(_in_utc(kind.value_field)))
    return column


def _split(rows: pa.Table, by: list[str]) -> Iterator[pa.Table]:
    if not by:
        yield from [rows] if len(rows) else []
        return
    flat = [column for name in by for column in _flattened(rows[name].combine_chunks())]
    labels = pa.table({str(place): column for place, column in enumerate(flat)})
    numbered = labels.append_column("row", pc.indices_nonzero(pa.repeat(True, len(rows))))
    grouped = numbered.group_by(labels.column_names, use_threads=False).aggregate([("row", "list")])
    for positions in grouped["row_list"]:
        yield rows.take(positions.values)


def _flattened(column: pa.Array) -> list[pa.Array]:
    """Columns that tell the same values apart, in types that Arrow can group by."""
    if pa.types.is_struct(column.type):
        return [column.is_null(), *(part for own in column.flatten() for part in _flattened(own))]
    if pa.types.is_nested(column.type):
        return [pa.array(map(repr, column.to_pylist()), pa.string())]
    return [column]
