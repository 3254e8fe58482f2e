"""Builds sketches on Spark's executors, which need subsum installed.

Each partition is sketched where it is, and only sketches are shuffled. They are merged in a tree of
ordinary stages, so Spark's own retries count every row exactly once.
"""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pyarrow as pa

from subsum import _arguments
from subsum._arguments import Names
from subsum._errors import UsageError
from subsum._partials import (
    FAN_IN,
    PART,
    SKETCH,
    Job,
    merge_partials,
    sketch_groups,
    with_times_in_utc,
)
from subsum._sketch import Sketch

try:
    from pyspark import TaskContext
    from pyspark.sql import Column, DataFrame, functions, types
except ImportError as error:
    raise ImportError("subsum.spark needs PySpark, which the 'spark' extra installs") from error

__all__ = ["build", "build_by", "merge", "merge_by"]

Groups = str | Column | Iterable[str | Column]

# The options for reading rows that bear on typed columns.
_READING = ("dates", "decimal", "nan_is_null")

# The rounds of merging below the root.
_ROOT_LEVEL = 2


def build(
    df: DataFrame,
    keys: Names,
    metrics: Names = (),
    bins: int | None = None,
    seed: int | None = None,
    **options: Any,
) -> Sketch:
    """One sketch of all the rows.

    The other arguments are those of `subsum.Sketch`, and `dates`, `decimal` and `nan_is_null`.
    """
    keys, metrics = _arguments.names(keys), _arguments.names(metrics)
    rows = build_by(df, (), keys, metrics, bins, seed, **options).collect()
    if rows:
        return Sketch.from_bytes(rows[0][0])
    _take_reading(options)
    return Sketch(keys, metrics, bins, seed, **options)


def build_by(
    df: DataFrame,
    by: Groups,
    keys: Names,
    metrics: Names = (),
    bins: int | None = None,
    seed: int | None = None,
    *,
    column: str = "sketch",
    **options: Any,
) -> DataFrame:
    """One row for each group of the columns `by`, with its sketch as the binary `column`."""
    reading = _take_reading(options)
    options |= {"bins": bins, "seed": _fixed(seed)}
    job = Job(_arguments.names(keys), _arguments.names(metrics), options, reading)
    needed = Sketch(job.keys, job.metrics, **options)._input_columns()
    # A key such as "load:5m" may be a column's own name.
    needed[: len(job.keys)] = [
        key if key in df.columns and name not in df.columns else name
        for key, name in zip(job.keys, needed, strict=False)
    ]
    columns = {name: _column(df, name) for name in needed}
    return _sketches_by(df, _groups(df, by), columns, job, column)


def merge(
    df: DataFrame,
    column: str = "sketch",
    bins: int | None = None,
    seed: int | None = None,
    *,
    margins: int | None = None,
    keys: Names | None = None,
    metrics: Names | None = None,
) -> Sketch:
    """The merge of a binary column of sketches, skipping NULLs."""
    merged = merge_by(df, (), column, bins, seed, margins=margins, keys=keys, metrics=metrics)
    rows = merged.collect()
    if not rows:
        raise UsageError("there is no sketch to merge")
    return Sketch.from_bytes(rows[0][0])


def merge_by(
    df: DataFrame,
    by: Groups,
    column: str = "sketch",
    bins: int | None = None,
    seed: int | None = None,
    *,
    margins: int | None = None,
    keys: Names | None = None,
    metrics: Names | None = None,
) -> DataFrame:
    """One row for each group of the columns `by`, with the merge of its sketches in `column`."""
    limits = {"bins": bins, "seed": _fixed(seed), "margins": margins}
    job = Job([], [], {**limits, "kept_keys": keys, "kept_metrics": metrics})
    sketch = _column(df, column)
    return _sketches_by(
        df.where(sketch.isNotNull()), _groups(df, by), {SKETCH: sketch}, job, column
    )


def _take_reading(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options.pop(name) for name in _READING if name in options}


def _groups(df: DataFrame, by: Groups) -> list[Column]:
    return [
        _column(df, group).alias(group) if isinstance(group, str) else group
        for group in ([by] if isinstance(by, str | Column) else by)
    ]


def _fixed(seed: int | None) -> int:
    """Chosen on the driver, so that a task draws the same when it is run again."""
    return secrets.randbits(64) if seed is None else seed


def _column(df: DataFrame, name: str) -> Column:
    """A column of that very name, or else a field by its dotted path."""
    return functions.col("`" + name.replace("`", "``") + "`" if name in df.columns else name)


def _sketches_by(
    df: DataFrame, groups: list[Column], columns: dict[str, Column], job: Job, result: str
) -> DataFrame:
    """A partial's place is its partition's number, which a retry cannot change."""
    rows = df.select(*groups, *columns.values())
    group_names = rows.columns[: len(groups)]
    # Spark's Arrow functions read a dot in a name as a path, so it sees only stand-ins.
    stand_ins = [f"subsum_column_{place}" for place in range(len(rows.columns))]
    rows, labels = rows.toDF(*stand_ins), stand_ins[: len(groups)]
    names = [*labels, *columns]
    fields = [types.StructField(label, rows.schema[label].dataType) for label in labels]
    schema = types.StructType(fields).add(PART, types.LongType()).add(SKETCH, types.BinaryType())

    def sketch_partition(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        context = TaskContext.get()
        named = (batch.rename_columns(names) for batch in batches)
        for partial in sketch_groups(named, labels, job, context.partitionId() if context else 0):
            yield from with_times_in_utc(partial).to_batches()

    return _merge_tree(rows.mapInArrow(sketch_partition, schema), labels, job).toDF(
        *group_names, result
    )


def _merging(job: Job, level: int) -> Callable[[pa.Table], pa.Table]:
    return lambda own: with_times_in_utc(merge_partials(own, job, level, level == _ROOT_LEVEL))


def _merge_tree(partials: DataFrame, labels: list[str], job: Job) -> DataFrame:
    schema = partials.schema
    for level in range(_ROOT_LEVEL + 1):
        parent = (
            functions.lit(0).cast("long")
            if level == _ROOT_LEVEL
            else functions.floor(functions.col(PART) / FAN_IN)
        )
        by_parent = partials.withColumn(PART, parent).groupBy(*labels, PART)
        partials = by_parent.applyInArrow(_merging(job, level), schema)
    return partials.drop(PART)
