"""What Spark's executors do: sketch a partition, and merge partial sketches.

A partial is a row of a group's columns, then PART (its place in the tree), then SKETCH (its bytes).
"""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from subsum._sketch import Sketch, merge

PART = "subsum_part"
SKETCH = "subsum_sketch"

# The most sketches that a merge below the root takes.
FAN_IN = 32

# Partial sketches keep this many times the final bins, so that the tree adds little error.
_PARTIAL_FACTOR = 8
_MOST_BINS = 2**26

# A task sends its sketches on once it has this many groups, which bounds its memory.
_MOST_OPEN_GROUPS = 64

# A partial that was merged on the way starts with this, and then the bin limit to end with.
_WIDENED = struct.Struct("<4sQ")
_WIDENED_MARK = b"WIDE"


@dataclass(frozen=True)
class Recipe:
    """What the caller asked for. Without keys, the sketches that are merged decide."""

    keys: list[str]
    metrics: list[str]
    bins: int | None
    seed: int
    options: dict[str, Any]

    def final(self) -> Sketch:
        return Sketch(self.keys, self.metrics, self.bins, self.seed, **self.options)

    def partial(self, *place: int) -> Sketch:
        options = dict(self.options)
        bins = _widened(self.final().bins)
        if options.get("workspace"):
            bins = min(bins, options["workspace"] // 2)
        if options.get("resolution"):
            options["resolution"] /= _PARTIAL_FACTOR
        return Sketch(self.keys, self.metrics, bins, self.seed_at(*place), **options)

    def seed_at(self, *place: int) -> int:
        """Partitions must draw independently even if they hold the very same rows."""
        return int.from_bytes(hashlib.sha256(repr((self.seed, place)).encode()).digest()[:8])


def sketch_groups(
    batches: Iterator[pa.RecordBatch], by: list[str], recipe: Recipe, partition: int
) -> Iterator[pa.Table]:
    if not by:
        sketch = recipe.partial(0, partition)
        sketch.update(batches)
        if sketch.rows:
            yield pa.table({PART: [partition], SKETCH: [sketch.to_bytes()]})
        return

    groups: dict[str, tuple[pa.Table, Sketch]] = {}

    def flush() -> Iterator[pa.Table]:
        for label, sketch in groups.values():
            yield label.append_column(PART, [[partition]]).append_column(
                SKETCH, [[sketch.to_bytes()]]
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
                groups[name] = (label, recipe.partial(0, partition, opened))
            groups[name][1].update(rows)
    yield from flush()


def merge_partials(partials: pa.Table, recipe: Recipe, level: int, is_root: bool) -> pa.Table:
    """One partial from several of one group and place. The root's is a finished sketch."""
    if len(partials) == 1 and not is_root:
        return partials
    # A shuffle has no order, and the result should not depend on it.
    stored = sorted(partials[SKETCH].to_pylist())
    limit = 0

    def unpacked() -> Iterator[Sketch]:
        nonlocal limit
        for data in stored:
            is_widened = data.startswith(_WIDENED_MARK)
            sketch = Sketch.from_bytes(data[_WIDENED.size :] if is_widened else data)
            limit = max(limit, _WIDENED.unpack_from(data)[1] if is_widened else sketch.bins)
            yield sketch

    seed = recipe.seed if is_root else recipe.seed_at(level + 1, partials[PART][0].as_py())
    merged = merge(unpacked(), seed=seed, reduction=recipe.options.get("reduction"))
    limit = recipe.final().bins if recipe.keys else recipe.bins or limit
    if is_root and recipe.keys:
        merged._sketch.set_limits(limit, recipe.options.get("resolution"))
    else:
        merged.resize(limit if is_root else _widened(limit))
    data = (b"" if is_root else _WIDENED.pack(_WIDENED_MARK, limit)) + merged.to_bytes()
    return partials.slice(0, 1).set_column(
        partials.num_columns - 1, SKETCH, pa.array([data], partials[SKETCH].type)
    )


def _widened(bins: int) -> int:
    return min(_PARTIAL_FACTOR * bins, _MOST_BINS)


def _split(rows: pa.Table, by: list[str]) -> Iterator[pa.Table]:
    labels = pa.table({str(place): rows[name] for place, name in enumerate(by)})
    numbered = labels.append_column("row", pc.indices_nonzero(pa.repeat(True, len(rows))))
    grouped = numbered.group_by(labels.column_names, use_threads=False).aggregate([("row", "list")])
    for positions in grouped["row_list"]:
        yield rows.take(positions.values)
