"""Builds sketches on Spark's executors, which need subsum installed.

Each partition is sketched where it is, and only sketches are shuffled. They are merged in a tree of
ordinary stages, so Spark's own retries count every row exactly once.
"""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa

from subsum import _arguments
from subsum._arguments import Names
from subsum._errors import UsageError
from subsum._partials import FAN_IN, PART, SKETCH, Job, merge_partials, sketch_groups
from subsum._sketch import Sketch

try:
    from pyspark import TaskContext
    from pyspark.sql import Column, DataFrame, functions, types
except ImportError as error:
    raise ImportError("subsum.spark needs PySpark, which the 'spark' extra installs") from error

__all__ = ["build", "build_by", "merge", "merge_by"]


def build(
    df: DataFrame,
    keys: Names,
    metrics: Names = (),
    bins: int | None = None,
    seed: int | None = None,
    **options: Any,
) -> Sketch:
    """One sketch of all the rows. The other arguments are those of `subsum.Sketch`."""
    keys, metrics = _arguments.names(keys), _arguments.names(metrics)
    rows = build_by(df, (), keys, metrics, bins, seed, **options).collect()
    return Sketch.from_bytes(rows[0][0]) if rows else Sketch(keys, metrics, bins, seed, **options)


def build_by(
    df: DataFrame,
    by: Names,
    keys: Names,
    metrics: Names = (),
    bins: int | None = None,
    seed: int | None = None,
    *,
    column: str = "sketch",
    **options: Any,
) -> DataFrame:
    """One row for each group of the columns `by`, with its sketch as the binary `column`."""
    groups = _arguments.names(by)
    options |= {"bins": bins, "seed": _fixed(seed)}
    job = Job(_arguments.names(keys), _arguments.names(metrics), options)
    needed = Sketch(job.keys, job.metrics, **options)._input_columns()
    # A key such as "load:5m" may be a column's own name.
    needed[: len(job.keys)] = [
        key if key in df.columns and name not in df.columns else name
        for key, name in zip(job.keys, needed, strict=False)
    ]
    names = list(dict.fromkeys(groups + needed))
    rows = df.select(*(_column(df, name) for name in names)).toDF(*_plain(names))

    def sketch_partition(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        context = TaskContext.get()
        named = (batch.rename_columns(names) for batch in batches)
        for partial in sketch_groups(named, groups, job, context.partitionId() if context else 0):
            yield from partial.rename_columns([*_plain(groups), PART, SKETCH]).to_batches()

    fields = [rows.schema[name] for name in _plain(groups)]
    schema = types.StructType(fields).add(PART, types.LongType()).add(SKETCH, types.BinaryType())
    return _merge_tree(rows.mapInArrow(sketch_partition, schema), groups, column, job, 2)


def merge(
    df: DataFrame, column: str = "sketch", bins: int | None = None, seed: int | None = None
) -> Sketch:
    """The merge of a binary column of sketches, skipping NULLs."""
    rows = merge_by(df, (), column, bins, seed).collect()
    if not rows:
        raise UsageError("there is no sketch to merge")
    return Sketch.from_bytes(rows[0][0])


def merge_by(
    df: DataFrame,
    by: Names,
    column: str = "sketch",
    bins: int | None = None,
    seed: int | None = None,
) -> DataFrame:
    """One row for each group of the columns `by`, with the merge of its sketches in `column`."""
    groups = _arguments.names(by)
    sketch = _column(df, column)
    # Spread by their bytes, since one partition may hold very many.
    part = functions.pmod(functions.xxhash64(sketch), functions.lit(FAN_IN**2))
    partials = df.where(sketch.isNotNull()).select(
        *(_column(df, name) for name in groups), part.alias(PART), sketch.alias(SKETCH)
    )
    return _merge_tree(
        partials, groups, column, Job([], [], {"bins": bins, "seed": _fixed(seed)}), 1
    )


def _fixed(seed: int | None) -> int:
    """Chosen on the driver, so that a task draws the same when it is run again."""
    return secrets.randbits(64) if seed is None else seed


def _column(df: DataFrame, name: str) -> Column:
    """A column of that very name, or else a field by its dotted path."""
    return functions.col("`" + name.replace("`", "``") + "`" if name in df.columns else name)


def _plain(names: list[str]) -> list[str]:
    """Stand-ins for names, since Spark's Arrow functions read a dot in one as a path."""
    return [f"column_{place}" for place in range(len(names))]


def _merging(job: Job, level: int, is_root: bool) -> Callable[[pa.Table], pa.Table]:
    return lambda partials: merge_partials(partials, job, level, is_root)


def _merge_tree(
    partials: DataFrame, groups: list[str], column: str, job: Job, levels: int
) -> DataFrame:
    plain = _plain(groups)
    partials = partials.toDF(*plain, PART, SKETCH)
    schema = partials.schema
    for level in range(levels + 1):
        is_root = level == levels
        parent = (
            functions.lit(0).cast("long")
            if is_root
            else functions.floor(functions.col(PART) / FAN_IN)
        )
        merging = _merging(job, level, is_root)
        partials = (
            partials.withColumn(PART, parent).groupBy(*plain, PART).applyInArrow(merging, schema)
        )
    return partials.drop(PART).toDF(*groups, column)
