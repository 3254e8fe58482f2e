"""Spark from Python, and what holds for its SQL functions too."""

import collections
import datetime
import json
import os
import signal
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
import subsum
from pyspark.errors import PythonException
from pyspark.sql import functions


def build_in_sql(rows, keys, metrics=(), **options):
    arguments = (
        functions.struct(*keys),
        functions.struct(*metrics),
        functions.lit(json.dumps(options)),
    )
    [[data]] = rows.agg(functions.call_function("subsum_build", *arguments)).collect()
    return subsum.Sketch.from_bytes(data)


either_way = pytest.mark.parametrize("build", [subsum.spark.build, build_in_sql])


def answer(sketch, sql):
    return [tuple(row.values()) for row in sketch.query(sql).to_pylist()]


def test_no_rows_and_two_rows_over_eight_partitions(spark):
    empty = subsum.spark.build(spark.range(0), keys=["id"], bins=9)
    assert (empty.rows, empty.keys, empty.bins) == (0, ["id"], 9)
    two = subsum.spark.build(spark.range(0, 2, 1, 8), keys=["id"], metrics=["id"], bins=9, seed=4)
    assert answer(two, "SELECT id, count(*) FROM sketch GROUP BY id") == [
        (0, 1, 1, 1),
        (1, 1, 1, 1),
    ]
    assert (two.bins, two.info()["seed"]) == (9, 4)


def test_null_keys_nested_fields_and_time_buckets(spark):
    rows = spark.range(0, 1000, 1, 3).selectExpr(
        "CAST(NULL AS STRING) AS k",
        "NULL AS `a.b`",
        "named_struct('n', 7) AS s",
        "timestamp_seconds(id) AS ts",
    )
    sketch = subsum.spark.build(rows, keys=["k", "a.b", "s.n", "ts:day"])
    assert answer(sketch, 'SELECT k, "a.b", "s.n", ts, count(*) FROM sketch GROUP BY 1') == [
        (None, None, 7, "1970-01-01", 1000, 1000, 1000)
    ]


def test_partitions_with_the_same_rows_draw_independently(spark):
    rows = spark.range(0, 8000, 1, 4).selectExpr("id % 2000 AS k")
    sketches = [subsum.spark.build(rows, keys=["k"], bins=25, seed=1) for _ in range(2)]
    assert sketches[0].to_bytes() == sketches[1].to_bytes()
    assert sum(sketches[0].to_arrow()["count"].to_pylist()) == pytest.approx(8000)
    parts = subsum.spark.build_by(
        rows.selectExpr("k", "spark_partition_id() AS p"), "p", "k", bins=25, seed=1
    ).collect()
    kept = collections.Counter(
        key
        for part in parts
        for key in subsum.Sketch.from_bytes(part.sketch).to_arrow()["k"].to_pylist()
    )
    assert len(kept) > 80  # Shared draws would keep the same 25 keys four times.


@either_way
@pytest.mark.parametrize("fault", ["task", "executor"])
def test_a_failure_neither_loses_nor_repeats_a_row(spark, tmp_path, fault, build):
    marker = tmp_path / "failed"

    def fail_once(batches):
        for batch in batches:
            yield batch
            if batch["id"][0].as_py() >= 85_000 and not marker.exists():
                marker.touch()
                if fault == "executor":
                    process = os.getpid()
                    while (
                        b"CoarseGrainedExecutorBackend"
                        not in Path(f"/proc/{process}/cmdline").read_bytes()
                    ):
                        process = int(
                            Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[1]
                        )
                    os.kill(process, signal.SIGKILL)
                    time.sleep(1)
                raise RuntimeError("on purpose")

    rows = (
        spark.range(0, 100_000, 1, 4)
        .mapInArrow(fail_once, "id long")
        .selectExpr("id % 4 AS k", "id")
    )
    sketch = build(rows, keys=["k"], metrics=["id"])
    assert marker.exists()
    assert answer(sketch, "SELECT k, count(*), sum(id) FROM sketch GROUP BY k") == [
        (k, *[25_000] * 3, *[sum(range(k, 100_000, 4))] * 3) for k in range(4)
    ]


@either_way
def test_error_is_close_to_that_of_one_machine(spark, build):
    draw = np.random.default_rng(1)
    size = 200_000
    table = pa.table(
        {"a": draw.integers(0, 40, size), "b": draw.integers(0, 40, size), "id": np.arange(size)}
    )
    rows = spark.createDataFrame(table).repartition(40).cache()

    def squared_errors(sketch):
        bins = sketch.to_arrow()
        for label in (
            lambda t: t["a"].to_numpy(),
            lambda t: t["b"].to_numpy(),
            lambda t: t["id"].to_numpy() * 2654435761 % 2**32 % 400,
        ):
            truth = np.bincount(label(table))
            yield np.mean((np.bincount(label(bins), bins["count"], len(truth)) - truth) ** 2)

    options = {"keys": ["a", "b", "id"], "bins": 1024}
    spread = np.mean(
        [list(squared_errors(build(rows, seed=seed, **options))) for seed in range(2)],
        axis=0,
    )
    single = np.mean(
        [
            list(squared_errors(subsum.build(table, seed=seed, threads=1, **options)))
            for seed in range(10)
        ],
        axis=0,
    )
    assert max(np.sqrt(spread / single)) < 1.3


def test_a_sketch_for_each_group_and_merging_them(spark):
    rows = spark.range(0, 7000, 1, 3).selectExpr(
        "IF(id % 70 = 0, NULL, date_add(DATE '2024-01-01', INT(id % 70))) AS day",
        "id % 50 AS k",
        "id % 2 AS odd",
    )
    daily = subsum.spark.build_by(rows, ["day", "odd"], keys=["k"], bins=60).cache()
    sizes = {row.day: subsum.Sketch.from_bytes(row.sketch).rows for row in daily.collect()}
    assert len(sizes) == 70
    assert sizes[None] == sizes[datetime.date(2024, 1, 2)] == 100

    merged = subsum.spark.merge(
        daily.unionByName(spark.sql("SELECT 1 AS odd"), allowMissingColumns=True)
    )
    assert (merged.bins, merged.info()["exact"]) == (60, True)
    assert set(merged.to_arrow()["count"].to_pylist()) == {140}
    halves = subsum.spark.merge_by(daily, "odd", bins=5).collect()
    assert [subsum.Sketch.from_bytes(row.sketch).info()["bins_used"] for row in halves] == [5, 5]


def test_a_version_1_sketch_merges_with_a_new_one(spark):
    old = (Path(__file__).parents[1] / "stored/v1/sampled.subsum").read_bytes()
    new = subsum.build([("a", 1, 2.5, 1)], ["kind", "id"], ["amount", "units"]).to_bytes()
    merged = subsum.spark.merge(spark.createDataFrame([(old,), (new,)], "sketch binary"))
    assert merged.rows == 3001
    stored = spark.createDataFrame([(new,)], "sketch binary")
    assert subsum.spark.merge(stored, margins=7).info()["margins"] == 7


@either_way
def test_margins_and_strata_survive_the_merge_tree(spark, build):
    rows = spark.range(0, 60_000, 1, 6).selectExpr("id", "IF(id % 6000 = 0, 9, id % 3) AS kind")
    sketch = build(rows, ["kind", "id"], bins=256, seed=1, stratify="kind")
    assert answer(sketch, "SELECT count(*) FROM sketch WHERE kind = 1") == [(20_000,) * 3]
    assert answer(sketch, "SELECT count(*) FROM sketch WHERE kind = 9 AND id > 0") == [(9,) * 3]


@either_way
def test_a_named_margin_survives_the_merge_tree(spark, build):
    rows = spark.range(0, 60_000, 1, 6).selectExpr("id", "id % 3 a", "id % 4 b", "id % 5 c")
    sketch = build(rows, ["a", "b", "c", "id"], bins=256, exact=["a+b+c"])
    assert answer(sketch, "SELECT count(*) FROM sketch WHERE a + b + c = 0") == [(1000,) * 3]


def test_groups_may_be_timestamps_windows_and_arrays(spark):
    rows = spark.range(0, 40, 1, 2).selectExpr(
        "timestamp_seconds(id % 4 * 1800) AS ts", "array(id % 2) AS odd", "id"
    )
    parts = subsum.spark.build_by(rows, ["ts", "odd"], keys="id").cache()
    assert sorted(parts.selectExpr("unix_seconds(ts)", "odd").collect()) == [
        (1800 * n, [n % 2]) for n in range(4)
    ]
    [[_, data]] = subsum.spark.build_by(rows, functions.lit(0).alias("id"), keys="id").collect()
    assert len(subsum.Sketch.from_bytes(data).to_arrow()) == 40
    hours = subsum.spark.merge_by(parts, functions.window("ts", "1 hour"))
    found = hours.selectExpr("unix_seconds(window.start)", "sketch").collect()
    assert {start: subsum.Sketch.from_bytes(data).rows for start, data in found} == {
        0: 20,
        3600: 20,
    }


def test_errors_advise_arguments_that_it_takes(spark):
    rows = spark.sql("SELECT '01/02/2024' AS day, double('NaN') AS x")
    with pytest.raises(PythonException, match="give nan_is_null=True"):
        subsum.spark.build(rows, "day", "x")
    sketch = subsum.spark.build(rows, "day:month", "x", nan_is_null=True, dates="dmy")
    assert answer(sketch, "SELECT day, count(x) FROM sketch GROUP BY day") == [("2024-02", 0, 0, 0)]


def test_a_merge_is_not_shuffled_by_bytes_that_a_retry_may_change(spark):
    def fresh_sketches(batches):
        for batch in batches:
            data = [subsum.build([n], "k").to_bytes() for n in batch["id"].to_pylist()]
            yield pa.record_batch({"sketch": data})

    sketches = spark.range(0, 50, 1, 3).mapInArrow(fresh_sketches, "sketch binary")
    merged = subsum.spark.merge_by(sketches, [])
    assert "hash" not in merged._jdf.queryExecution().analyzed().toString()
    [[data]] = merged.collect()
    assert sorted(subsum.Sketch.from_bytes(data).to_arrow()["k"].to_pylist()) == list(range(50))
