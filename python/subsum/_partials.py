"""What Spark's executors do: sketch a partition, and merge partial sketches.

A partial is a row of a group's columns, then PART (its place in the tree), then SKETCH (its bytes).
"""

from collections.abc import Iterator
from dataclasses import dataclass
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

    def accumulator(self, *place: int) -> _core.Accumulator:
        """For one place in the tree; the root has none."""
        return _core.Accumulator(
            _arguments.settings(self.keys, self.metrics, **self.options), place
        )


class _Leaf:
    """The sketch of one group's rows in one partition."""

    def __init__(self, job: Job, *place: int) -> None:
        self._accumulator = job.accumulator(0, *place)
        self.sketch = Sketch._of(self._accumulator.sketch)

    def to_bytes(self) -> bytes:
        self._accumulator.sketch = self.sketch._sketch
        return self._accumulator.to_bytes(_PARTIAL_FACTOR)


def sketch_groups(
    batches: Iterator[pa.RecordBatch], by: list[str], job: Job, partition: int
) -> Iterator[pa.Table]:
    if not by:
        leaf = _Leaf(job, partition)
        leaf.sketch.update(batches)
        if leaf.sketch.rows:
            yield pa.table({PART: [partition], SKETCH: [leaf.to_bytes()]})
        return

    groups: dict[str, tuple[pa.Table, _Leaf]] = {}

    def flush() -> Iterator[pa.Table]:
        for label, leaf in groups.values():
            yield label.append_column(PART, [[partition]]).append_column(
                SKETCH, [[leaf.to_bytes()]]
            )
        groups.clear()

    opened = 0
    for batch in batches:
        for rows in _split(pa.table(batch), by):
            label = rows.select(by).take([0])
            name = repr(label.to_pylist())
            if name not in groups:
                if len(groups) == _MOST_OPEN_GROUPS:
                    yield from flush()
                opened += 1
                groups[name] = (label, _Leaf(job, partition, opened))
            groups[name][1].sketch.update(rows)
    yield from flush()


def merge_partials(partials: pa.Table, job: Job, level: int, is_root: bool) -> pa.Table:
    """One partial from several of one group and place. The root's is a finished sketch."""
    if len(partials) == 1 and not is_root:
        return partials
    merged = job.accumulator() if is_root else job.accumulator(level + 1, partials[PART][0].as_py())
    # A shuffle has no order, and the result should not depend on it.
    for stored in sorted(partials[SKETCH].to_pylist()):
        merged.merge(_core.Accumulator.from_bytes(stored))
    data = merged.finish().to_bytes() if is_root else merged.to_bytes(_PARTIAL_FACTOR)
    return partials.slice(0, 1).set_column(
        partials.num_columns - 1, SKETCH, pa.array([data], partials[SKETCH].type)
    )


def _split(rows: pa.Table, by: list[str]) -> Iterator[pa.Table]:
    labels = pa.table({str(place): rows[name] for place, name in enumerate(by)})
    numbered = labels.append_column("row", pc.indices_nonzero(pa.repeat(True, len(rows))))
    grouped = numbered.group_by(labels.column_names, use_threads=False).aggregate([("row", "list")])
    for positions in grouped["row_list"]:
        yield rows.take(positions.values)
