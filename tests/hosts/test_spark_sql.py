import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import format_reader
import pytest
import subsum
from conftest import ROOT, sql_examples
from py4j.protocol import Py4JJavaError
from pyspark.errors import AnalysisException


def rows_of(spark, sql, *parameters):
    return [tuple(row) for row in spark.sql(sql, args=list(parameters)).collect()]


def asked(aggregate, sql="SELECT count(*) AS n, sum(id) AS total FROM sketch"):
    """SQL for the count and the sum that a sketch gives."""
    answer = f"subsum_query_json({aggregate}, '{sql}')"
    return f"from_json({answer}, 'array<struct<n: long, total: long>>')[0]"


STORED = ROOT / "tests/stored/v1/sampled.subsum"
BUILT = asked("subsum_build(struct(k), struct(id))")
EXACT = "struct(count(*) AS n, sum(id) AS total)"
EVENTS = "(SELECT id, id % 300 AS g, nullif(id % 7, 0) AS k, 'x' AS a FROM range(0, 9000, 1, 3))"


@pytest.mark.parametrize(
    "rest",
    [
        "",
        "WHERE id < 2",
        "GROUP BY k",
        "GROUP BY ROLLUP (k, a)",
        "GROUP BY g",  # Past 128 groups, Spark sorts.
    ],
)
def test_groups_have_their_own_rows(spark, rest):
    found = rows_of(spark, f"SELECT {BUILT}, {EXACT} FROM {EVENTS} {rest}")
    assert found
    assert all(ours == exact for ours, exact in found)


@pytest.mark.parametrize(
    "frame", ["", "ORDER BY id", "ORDER BY id ROWS BETWEEN 3 PRECEDING AND 1 FOLLOWING"]
)
def test_windows(spark, frame):
    over = f"OVER (PARTITION BY k {frame})"
    found = rows_of(
        spark,
        f"""SELECT {asked(f"subsum_build(struct(k), struct(id)) {over}")},
            {asked(f"subsum_merge(own) {over}")}, struct(count(*) {over}, sum(id) {over})
        FROM (SELECT id, k, subsum_build(struct(k), struct(id)) AS own FROM {EVENTS}
            WHERE id < 60 GROUP BY id, k)""",
    )
    assert len(found) == 60
    assert all(built == merged == exact for built, merged, exact in found)


def test_nulls_distinct_filters_and_no_rows(spark):
    calls = {
        "subsum_build(DISTINCT struct(k), struct(k AS id))": (7, 21),
        "subsum_build(struct(k), struct(id)) FILTER (WHERE id < 4)": (4, 6),
        "subsum_build(IF(id < 4, struct(k), NULL), IF(id < 3, struct(id), NULL))": (4, 3),
        "subsum_build(struct(k), struct(id)) FILTER (WHERE id < 0)": None,
        "subsum_merge(NULL)": None,
    }
    assert rows_of(spark, f"SELECT {', '.join(map(asked, calls))} FROM {EVENTS}") == [
        tuple(calls.values())
    ]
    assert rows_of(spark, "SELECT subsum_build(struct(id)) FROM range(0)") == [(None,)]


def test_every_scalar_type_is_a_key(spark):
    keys = {
        "true": "true",
        "tinyint(-3)": "-3",
        "smallint(-300)": "-300",
        "-70000": "-70000",
        "-9223372036854775808": "-9223372036854775808",
        "float(0.1)": "0.1",
        "double('-inf')": "-inf",
        "-2.50": "-2.5",
        "-12345678901234567890.120": "-12345678901234567890.12",
        "CAST(128 AS DECIMAL(30))": "128",
        "''": "",
        "'nine byte'": "nine byte",
        "'twelve bytes'": "twelve bytes",
        "'é' || repeat('x', 300)": "é" + "x" * 300,
        "'Ab' COLLATE UTF8_LCASE": "Ab",
        "x'00ff'": "\\x00ff",
        "DATE '1969-12-31'": "1969-12-31",
        "TIMESTAMP '2024-03-01 01:00:00.25'": "2024-02-29T16:00:00.25Z",
        "TIMESTAMP_NTZ '2024-03-01 01:00:00'": "2024-03-01 01:00:00",
        "TIME '02:30:00.25'": "02:30:00.25",
        "INTERVAL '1 00:00:01.5' DAY TO SECOND": "86401.5",
        "INTERVAL '1-2' YEAR TO MONTH": "P14M",
        "make_interval(0, 1, 0, 1)": "P1MT86400S",
        "NULL": None,
    }
    fields = ", ".join(f"IF(id = 0, {value}, NULL) AS k{n}" for n, value in enumerate(keys))
    # The second call takes the rows of its input as they are.
    rows = f"(SELECT /*+ REPARTITION(1) */ {fields} FROM range(2))"
    spark.conf.set("spark.sql.timeType.enabled", "true")
    [sketches] = rows_of(
        spark,
        f"""SELECT (SELECT subsum_build(struct({fields})) FROM range(2)),
            (SELECT subsum_build(struct(*)) FROM {rows})""",
    )
    for data in sketches:
        assert set(format_reader.read(data)) == {tuple(keys.values()), (None,) * len(keys)}


def test_buckets_decay_and_inner_structs(spark):
    [[data]] = rows_of(
        spark,
        """SELECT subsum_build(struct(ts AS `ts:day`, struct(7 AS n) AS s), struct(ts, 1.5 AS x), ?)
        FROM (SELECT timestamp_seconds(id * 86400 + 60000) AS ts FROM range(2))""",
        '{"time": "ts", "half_life": "1d", "time_zone": "Asia/Tokyo"}',
    )
    found = subsum.Sketch.from_bytes(data).query(
        'SELECT ts, "s.n", sum(x) x FROM sketch GROUP BY 1, 2'
    )
    assert [tuple(row.values())[:3] for row in found.to_pylist()] == [
        ("1970-01-02", 7, pytest.approx(0.75)),
        ("1970-01-03", 7, pytest.approx(1.5)),
    ]


def test_equal_groups_draw_independently_from_one_seed(spark):
    found = rows_of(
        spark,
        """SELECT subsum_build(struct(id % 2000 AS k), NULL, '{"bins": 25, "seed": 1}')
        FROM range(0, 8000, 1, 2) GROUP BY id DIV 2000""",
    )
    kept = {key for [data] in found for key in format_reader.read(data)}
    assert len(kept) > 80  # Shared draws would keep the same 25 keys four times.


def test_a_streaming_window_goes_on_from_its_checkpoint(spark, tmp_path):
    def run_with(*seconds):
        lines = [json.dumps({"second": second, "k": second % 3}) for second in seconds]
        (tmp_path / "in").mkdir(exist_ok=True)
        (tmp_path / f"in/{seconds[0]}.json").write_text("\n".join(lines))
        events = spark.readStream.schema("second long, k int").json(str(tmp_path / "in"))
        timed = events.selectExpr("*", "timestamp_seconds(second) AS ts")
        windows = spark.sql(
            """SELECT unix_seconds(window.start) AS start,
                subsum_build(struct(k), struct(second AS id)) s
            FROM {timed} GROUP BY window(ts, '100 seconds')""",
            timed=timed.withWatermark("ts", "10 seconds"),
        )
        writer = windows.writeStream.option("checkpointLocation", str(tmp_path / "checkpoint"))
        writer.trigger(availableNow=True).start(str(tmp_path / "out")).awaitTermination()

    run_with(*range(150))
    run_with(*range(150, 200), 400)
    assert sorted(
        spark.read.parquet(str(tmp_path / "out")).selectExpr("start", asked("s")).collect()
    ) == [(start, (100, sum(range(start, start + 100)))) for start in (0, 100)]


def test_a_pivot_with_options(spark):
    [sketches] = rows_of(
        spark,
        """SELECT * FROM (SELECT id, id % 3 AS p FROM range(10))
        PIVOT (subsum_build(struct(id), NULL, '{"bins": 64}') FOR p IN (0, 1))""",
    )
    assert [(own.rows, own.bins) for own in map(subsum.Sketch.from_bytes, sketches)] == [
        (4, 64),
        (3, 64),
    ]


def test_sql_that_needs_more_stack_than_a_task_has(spark):
    sql = f"SELECT sum({' + '.join(['x'] * 950)}) AS total FROM sketch"
    call = asked("subsum_build(struct(id), struct(id AS x))", sql)
    assert rows_of(spark, f"SELECT {call} FROM range(3)") == [((None, 2850),)]


def test_a_cancelled_query_is_stopped(spark):
    slow = """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1e9)
        SELECT max(i) FROM n"""
    tracker = spark.sparkContext._jsc.sc().statusTracker()

    def wait_until(has_tasks):
        deadline = time.monotonic() + 60
        while any(own.numRunningTasks() for own in tracker.getExecutorInfos()) != has_tasks:
            assert time.monotonic() < deadline
            time.sleep(0.1)

    sql = "SELECT subsum_query_json(?, ?) FROM range(0, 1, 1, 1)"
    wait_until(False)
    with ThreadPoolExecutor() as background:
        running = background.submit(rows_of, spark, sql, STORED.read_bytes(), slow)
        wait_until(True)
        time.sleep(1)
        spark.sparkContext.cancelAllJobs()
        assert "cancelled" in str(running.exception())
    wait_until(False)


def test_it_uses_the_libraries_in_its_jar(spark):
    spark.sql("SELECT subsum_build(struct(1))")
    pid = spark._jvm.java.lang.ProcessHandle.current().pid()
    loaded = re.findall(
        r"\S+/lib(?:re2|fmt|cctz|sqlite3|hwy)\.so.*", Path(f"/proc/{pid}/maps").read_text()
    )
    assert loaded
    assert all(re.search(r"/subsum\d+/.* \(deleted\)", path) for path in loaded)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("subsum_build()", "takes keys"),
        ("subsum_build(id)", "keys must be a struct"),
        ("subsum_build(struct())", "at least one key"),
        ("subsum_build(struct(id), '{}')", "the options come third"),
        ("subsum_build(struct(array(id) AS a))", "'a' has the type ARRAY<BIGINT>"),
        ("subsum_build(struct(id), struct(current_date AS d))", "cannot be summed"),
        ("subsum_build(struct(id), NULL, string(id))", "options as constant text"),
        ("""subsum_build(struct(id), NULL, '{"bins": 0}')""", "bins"),
        ("subsum_merge(id)", "takes a BINARY sketch"),
        ("subsum_merge(x'00', 'é')", "must be a JSON object"),
        ("subsum_query_json(x'00')", "and SQL as text"),
        ("subsum_info_json('a')", "takes a BINARY sketch"),
    ],
)
def test_a_wrong_call_fails_before_it_runs(spark, call, message):
    with pytest.raises(AnalysisException, match="subsum: .*" + message):
        spark.sql(f"SELECT {call} FROM range(1)")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("subsum_merge(substr(?, 1, 99))", "truncated"),
        ("subsum_query_json(overlay(? PLACING x'00' FROM 99), 'SELECT 1')", "checksum"),
        ("subsum_query_json(?, 'SELECT é FROM sketch')", "unknown column 'é'"),
        ("subsum_query_json(?, 'SELECT ' || repeat('(', 99999))", "nests more than"),
        ("subsum_build(struct(? AS k), struct(double('NaN')))", '{"nan_is_null": true}'),
    ],
)
def test_damage_and_bad_data_are_errors(spark, call, message):
    with pytest.raises(Py4JJavaError, match="subsum: .*" + message):
        rows_of(spark, f"SELECT {call} FROM range(1)", STORED.read_bytes())


def test_the_manuals_examples_run(spark):
    for block in sql_examples("spark.md"):
        for statement in filter(str.strip, block.split(";\n")):
            result = spark.sql(statement)
            assert not result.columns or result.first()[-1] is not None
