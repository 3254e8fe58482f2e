"""The command, Python, DuckDB, Spark and PostgreSQL agree on keys and on answers."""

import datetime
import json
from decimal import Decimal

import format_reader
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import subsum
from conftest import ROOT, check_stored_row, released_sketches
from engines import duckdb_with_extension
from server import running_server

# Each column's type in Arrow and in PostgreSQL, and its values besides NULL.
COLUMNS = {
    "name": (pa.string(), "text", ["", "NULL", 'a "long", café-sized\\ value', "007"]),
    "small": (pa.int16(), "int2", [-300, 0]),
    "large": (pa.int64(), "int8", [-(2**63), 17850, 2**63 - 1]),
    "single": (pa.float32(), "float4", [0.1, -0.0, 16777216.0]),
    "wide": (pa.float64(), "float8", [1e-7, 3.0, float("nan"), float("-inf"), 1e22]),
    "price": (pa.decimal128(22, 2), "numeric", [Decimal("-2.50"), Decimal("1" * 20 + ".00")]),
    "ok": (pa.bool_(), "bool", [True, False]),
    "raw": (pa.binary(), "bytea", [b"\x00\xff"]),
    "day": (pa.date32(), "date", [datetime.date(1969, 12, 31), datetime.date(2024, 2, 3)]),
    "wall": (pa.timestamp("us"), "timestamp", [datetime.datetime(2024, 3, 31, 2, 30, 0, 250_000)]),
    "instant": (
        pa.timestamp("us", "UTC"),
        "timestamptz",
        [datetime.datetime(2024, 10, 27, hour, 30, tzinfo=datetime.UTC) for hour in (0, 1, 23)],
    ),
}
KEYS = [*COLUMNS, "wall:hour", "instant:day", "day:month"]
METRICS = ["small", "price", "ok"]
OPTIONS = {"time_zone": "Europe/Berlin"}
ROWS = 120


@pytest.fixture(scope="module")
def postgres():
    with running_server(ROOT / "build") as server, server.connect() as connection:
        connection.execute("SET TimeZone = 'America/Lima'; SET DateStyle = 'German'")
        yield connection


@pytest.fixture(scope="module")
def duck():
    with duckdb_with_extension(ROOT / "build") as database:
        database.execute("SET TimeZone = 'Asia/Kolkata'")
        yield database


@pytest.fixture(scope="module")
def hosts(module_cli, duck, spark, postgres):
    """For each, a function that merges sketches, and one that answers SQL with JSON."""
    cli = module_cli

    def merge_files(sketches):
        names = [cli.write(f"{n}.subsum", data) for n, data in enumerate(sketches)]
        cli.run("merge", *names, "-o", "merged.subsum")
        return cli.read("merged.subsum")

    def first(rows):
        return rows[0][0]

    return {
        "command": (
            merge_files,
            lambda data, sql: cli.json("query", cli.write("asked.subsum", data), sql),
        ),
        "Python": (
            lambda sketches: subsum.merge(map(subsum.Sketch.from_bytes, sketches)).to_bytes(),
            lambda data, sql: subsum.Sketch.from_bytes(data).query(sql).to_pylist(),
        ),
        "DuckDB": (
            lambda sketches: first(
                duck.execute("SELECT subsum_merge(s) FROM unnest(?) t(s)", [sketches]).fetchall()
            ),
            lambda *both: json.loads(
                first(duck.execute("SELECT subsum_query_json(?, ?)", both).fetchall())
            ),
        ),
        "Spark": (
            lambda sketches: first(
                spark.sql("SELECT subsum_merge(col) FROM explode(?)", [sketches]).collect()
            ),
            lambda *both: json.loads(
                first(spark.sql("SELECT subsum_query_json(?, ?)", list(both)).collect())
            ),
        ),
        "PostgreSQL": (
            lambda sketches: first(
                postgres.execute(
                    "SELECT subsum_merge(s::subsum)::bytea FROM unnest(%s::bytea[]) s", [sketches]
                ).fetchall()
            ),
            lambda *both: first(
                postgres.execute("SELECT subsum_query_json(%s::subsum, %s)", both).fetchall()
            ),
        ),
    }


def sketches_of(table, cli, duck, spark, postgres):
    path = cli.directory / "rows.parquet"
    pq.write_table(table, path)
    columns = ["--key", ",".join(KEYS), "--sum", ",".join(METRICS)]
    cli.run("build", path, *columns, "--time-zone", OPTIONS["time_zone"], "-o", "s.subsum")
    yield cli.read("s.subsum")

    yield subsum.build(table, KEYS, METRICS, **OPTIONS).to_bytes()

    def struct(names, field):
        return ", ".join(field.format(name, name.partition(":")[0]) for name in names)

    options = f"'{json.dumps(OPTIONS)}'"
    keys, metrics = (struct(names, "'{}': {}") for names in (KEYS, METRICS))
    yield duck.execute(
        f"SELECT subsum_build({{{keys}}}, {{{metrics}}}, {options}) FROM '{path}'"
    ).fetchone()[0]

    keys, metrics = (struct(names, "{1} AS `{0}`") for names in (KEYS, METRICS))
    call = f"subsum_build(struct({keys}), struct({metrics}), {options})"
    yield spark.read.parquet(str(path)).repartition(3).selectExpr(call).first()[0]

    declared = ", ".join(f"{name} {kind}" for name, (_, kind, _) in COLUMNS.items())
    postgres.execute(f"CREATE TABLE events ({declared})")
    with postgres.cursor().copy("COPY events FROM STDIN") as copy:
        for row in table.to_pylist():
            copy.write_row(list(row.values()))
    call = f"SELECT subsum_build(events, %s, %s, {options})::bytea FROM events"
    yield postgres.execute(call, [KEYS, METRICS]).fetchone()[0]


def test_five_sketches_of_the_same_typed_rows(module_cli, duck, spark, postgres, hosts):
    table = pa.table(
        {
            name: pa.array([[*values, None][row % (len(values) + 1)] for row in range(ROWS)], kind)
            for name, (kind, _, values) in COLUMNS.items()
        }
    )
    sketches = list(sketches_of(table, module_cli, duck, spark, postgres))
    keys = set(format_reader.read(sketches[0]))
    assert len(keys) == 60
    assert [set(format_reader.read(data)) for data in sketches] == [keys] * 5

    sql = """SELECT name, instant_day, count(*) AS n, sum(small) AS x, avg(ok) AS share FROM sketch
        WHERE wall_hour IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2"""
    expected = hosts["command"][1](sketches[0], sql)
    assert sum(row["n"] for row in expected) == ROWS / 2
    for name, (merge, ask) in hosts.items():
        assert [ask(data, sql) for data in sketches] == [expected] * 5, name
        merged = merge(sketches)
        assert set(format_reader.read(merged)) == keys, name
        assert [row["n"] for row in ask(merged, sql)] == [5 * row["n"] for row in expected], name


def test_each_refuses_what_must_not_be_added_up(hosts, duck, postgres, spark):
    built = [
        duck.execute("SELECT subsum_build({k: 1})").fetchone()[0],
        postgres.execute("SELECT subsum_build(t, '{k}')::bytea FROM (SELECT 1 k) t").fetchone()[0],
        spark.sql("SELECT subsum_build(struct(1 AS k))").first()[0],
    ]
    derived = [subsum.build([1], "k", derive=f"k=k > {limit}").to_bytes() for limit in (1, 9)]
    for name, (merge, ask) in hosts.items():
        assert ask(merge(built), "SELECT count(*) n FROM sketch")[0]["n"] == 3, name
        for part in built:
            with pytest.raises(Exception, match="share rows"):
                merge([merge(built), part])
        with pytest.raises(Exception, match="cannot be added up"):
            merge(derived)


def test_each_refuses_a_row_from_the_future_under_decay(duck, postgres, spark):
    decay = """'{"time": "t", "half_life": "1h"}'"""
    rows = "FROM (SELECT 1 AS k, TIMESTAMP '2904-03-10 00:00:00' AS t) r"
    for run, call in [
        (duck.execute, f"subsum_build({{k: k, t: t}}, NULL, {decay})"),
        (postgres.execute, f"subsum_build(r, '{{k}}', '{{}}', {decay})"),
        (lambda sql: spark.sql(sql).collect(), f"subsum_build(struct(k, t), NULL, {decay})"),
    ]:
        with pytest.raises(Exception, match="after this machine's clock"):
            run(f"SELECT {call} {rows}")


@released_sketches
def test_a_released_sketch_gives_the_same_answers_in_each(hosts, path, expected):
    # One question reads the first column's margin or strata, and the other the last column's.
    for question in (expected["questions"][1], expected["questions"][-1]):
        answers = [ask(path.read_bytes(), question["sql"]) for _, ask in hosts.values()]
        assert answers == [answers[0]] * 5
        for found, stored in zip(answers[0], question["rows"], strict=True):
            check_stored_row(found.values(), stored, keys=len(question["by"]))
