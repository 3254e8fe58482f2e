"""Filters and derived columns agree with DuckDB on the same rows; odd frames give right keys."""

import datetime
import uuid

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset
import pytest
import subsum

ROWS = 3000


@pytest.fixture(scope="module")
def events():
    draw = np.random.default_rng(1)
    return pa.table(
        {
            "id": 2**60 + np.arange(ROWS),
            "status": pa.array(draw.choice([200, 404, 500], ROWS), mask=draw.random(ROWS) < 0.1),
            "path": pa.array(
                draw.choice(["/API/a", "/b", "/b/api"], ROWS), mask=draw.random(ROWS) < 0.1
            ),
            "price": pa.array(draw.integers(0, 40, ROWS) / 4, mask=draw.random(ROWS) < 0.1),
            "n": draw.integers(-3, 9, ROWS),
            "ts": pa.array(1710000000 + 60 * np.arange(ROWS), pa.timestamp("s")),
        }
    )


@pytest.fixture(scope="module", params=["table", "csv"])
def source(request, events, tmp_path_factory):
    path = tmp_path_factory.mktemp("shaping") / "events.csv"
    pyarrow.csv.write_csv(events, path)
    return path if request.param == "csv" else events


def theirs(events, sql):
    connection = duckdb.connect()
    connection.register("events", events)
    return connection.sql(
        sql.replace(" LIKE", " ILIKE").replace("status / 100", "status // 100")
    ).fetchall()


def totals(sketch, sql):
    return [tuple(row.values())[:2] for row in sketch.query(sql).to_pylist()]


@pytest.mark.parametrize(
    "where",
    [
        "status >= 404",
        "price > 2.5 AND NOT status = 200",
        "price IS NULL OR status <> 500 OR path IS NULL",
        "NOT (price < 3 AND status IN (200, 404))",
        "path LIKE '/api%' OR path LIKE '%PI'",
        "path NOT LIKE '%b/%' AND path <> '/API/a'",
        "price * n > -n + 4 AND price / 2 < 3.3",
        "status / 100 = 4 AND id % 10 = 3",
        "id > 1152921504606847000 AND price / nullif(n, 0) BETWEEN 1 AND 2",
        "ts >= '2024-03-10 02:00' AND hour(ts) < 7",
        "length(path) = 2 AND coalesce(status, 0) < 300",
    ],
)
def test_a_filter(events, source, where):
    sketch = subsum.build(source, "n", "price", where=where)
    sql = "SELECT n, count(*) FROM {} GROUP BY 1 ORDER BY 1"
    assert totals(sketch, sql.format("sketch")) == theirs(
        events, sql.format(f"events WHERE {where}")
    )
    assert 0 < sketch.rows < ROWS


@pytest.mark.parametrize(
    ("key", "metric"),
    [
        ("upper(path)", "price * n"),
        ("status / 100", "price / 4 - 1"),
        ("CASE WHEN price > 5 THEN 'dear' ELSE path END", "CASE WHEN n > 0 THEN price / 2 END"),
        ("id % 7", "CAST(status >= 500 AS INTEGER)"),
    ],
)
def test_derived_columns(events, source, key, metric):
    derive = {"k": key, "half": metric, "v": "2 * half"}
    sketch = subsum.build(source, "k", "v", derive=derive, where="k IS NOT NULL")
    sql = (
        f"SELECT {key} k, sum(2 * ({metric})) FROM events WHERE k IS NOT NULL GROUP BY 1 ORDER BY 1"
    )
    assert totals(sketch, "SELECT k, sum(v) FROM sketch GROUP BY 1") == theirs(events, sql)


def test_a_condition_as_a_key_and_a_metric():
    rows = {"ip": ["10.0.0.1", "10.0.0.2"], "ms": [0.5, 2]}
    derive = ["ip=subnet(ip, 24)", "slow=ms > 1"]
    sketch = subsum.build(rows, ["ip", "slow"], "slow", derive=derive, where="ip <> '10.0.0.0/24'")
    sql = "SELECT ip || slow, sum(slow) FROM sketch GROUP BY 1"
    assert totals(sketch, sql) == [("10.0.0.0/24false", 0), ("10.0.0.0/24true", 1)]


def test_columns_of_text_compare_by_value():
    rows = {"a": ["10"], "b": ["4"], "s": ["2024-11-03T10:30+05:00"], "t": ["2024-11-03T06:30Z"]}
    where = "greatest(a, b) = 10 AND s < t AND s < '2024-11-03T06:00Z' AND t > '2024-11-03T06:00Z'"
    assert subsum.build(rows, "a", where=where, time_zone="America/New_York").rows == 1


def test_a_column_may_be_named_like_current_date():
    rows = {"k": ["a", "b"], "current_price": [1, 9]}
    where = "current_price > 5 AND current_date > DATE '2020-01-01'"
    assert subsum.build(rows, "k", where=where).rows == 1


def test_a_word_among_numbers():
    rows = {"k": ["a", "b"], "ms": ["timeout", "3"]}
    assert subsum.build(rows, "k", "ms", where="ms <> 'timeout'").rows == 1
    assert subsum.build(rows, "k", where="ms = 'timeout' OR ms > 1").rows == 2
    with pytest.warns(UserWarning, match="the filter"):
        assert subsum.build(rows, "k", where="ms > 1").rows == 1
    with pytest.raises(subsum.Error, match="row 1: deriving twice: 'timeout'"):
        subsum.build(rows, "k", "twice", derive="twice=2 * ms")


def test_a_late_fraction_is_never_divided_in_two_ways():
    with pytest.raises(subsum.Error, match="began with integers"):
        subsum.build({"x": ["1"] * 2000 + ["1.5"]}, "k", derive="k=x / 2", threads=1)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"where": "sum(k) > 1"}, "no aggregate"),
        ({"where": "k IN (SELECT 1)"}, "no subquery"),
        ({"where": "j > 1"}, "no column 'j'"),
        ({"derive": "k + 1"}, "NAME=EXPR"),
        ({"derive": ["a=1", "A=2"]}, "derived twice"),
    ],
)
def test_wrong_expressions(options, reason):
    with pytest.raises(subsum.UsageError, match=reason):
        subsum.build({"k": [1]}, "k", **options)


ID = uuid.UUID(int=1)
DAY = datetime.date(2024, 1, 1)


@pytest.mark.parametrize(
    ("rows", "keys"),
    [
        (lambda: pd.DataFrame({"k": pd.period_range("2024-01", periods=1, freq="M")}), ["2024-01"]),
        (lambda: pd.DataFrame({"k": pd.cut([1], [0, 2])}), ["(0, 2]"]),
        (lambda: pl.DataFrame({"k": pl.Series([ID], dtype=pl.Object)}), [str(ID)]),
        (lambda: duckdb.sql("SELECT '101'::BIT AS k"), [101]),
        (lambda: duckdb.sql("SELECT 1 AS k, 2 AS num_rows"), [1]),
        (lambda: np.array(["2024-01"], "datetime64[M]"), ["2024-01"]),
        (lambda: [DAY, datetime.datetime(2024, 1, 1, 5)], ["2024-01-01", "2024-01-01 05:00:00"]),
        (lambda: (pa.record_batch({"k": part}) for part in ([True], [5, 7])), ["5", "7", "true"]),
        (lambda: (pd.DataFrame({"k": [one]}) for one in (1, 2)), [1, 2]),
        (lambda: pa.RunEndEncodedArray.from_arrays([2, 3], ["a", "b"]), ["a", "b"]),
        (lambda: pyarrow.dataset.dataset(pa.table({"k": [1], "j": [2]})), [1]),
    ],
)
def test_unusual_frames(rows, keys):
    assert subsum.build(rows(), "k").query("SELECT DISTINCT k FROM sketch")["k"].to_pylist() == keys


def test_an_unknown_extension_is_not_read_as_its_storage():
    field = pa.field("k", pa.int64(), metadata={"ARROW:extension:name": "fortnights"})
    with pytest.raises(subsum.UsageError, match="extension type 'fortnights'"):
        subsum.build(pa.table([[1]], schema=pa.schema([field])), "k")


def test_columns(events):
    found = subsum.columns(events.append_column("tags", pa.array([[1]] * ROWS)))
    assert found["type"].to_pylist() == [
        "integer",
        "integer",
        "text",
        "real",
        "integer",
        "time",
        "unreadable",
    ]
    assert found.schema.metadata[b"metrics"] == b'["price"]'


@pytest.mark.parametrize(
    "where",
    [
        "f <= 0.1",
        "f >= 0.7",
        "f = 0.1",
        "b = 1",
        "b <> 0",
        "b = 0",
        "g / 2 > 1",
        "m = 1",
        "m IN (2, 3)",
    ],
)
def test_a_filter_respects_the_types_of_a_table(where):
    rows = pa.table(
        {
            "k": ["a", "b"],
            "f": pa.array([0.1, 0.7], pa.float32()),
            "b": [True, False],
            "g": [3.0, 2.0],
            "m": ["01", "02"],
        }
    )
    [(key,)] = theirs(rows, f"SELECT k FROM events WHERE {where}")
    assert subsum.build(rows, "k", where=where).top(5)["k"].to_pylist() == [key]
