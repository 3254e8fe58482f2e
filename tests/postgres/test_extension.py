import json
import math
import os
import re
import statistics
from datetime import UTC, datetime
from pathlib import Path

import psycopg
import pytest
from conftest import ROOT, check_stored_row, near, released_sketches, sql_examples
from server import running_server

BUILD = "subsum_build(e, '{country,status,visitor}', '{cost}', %s)"
LOAD = "SELECT subsum_top(NULL)"  # Any call loads the library.
PARALLEL = """SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
    SET min_parallel_table_scan_size = 0; SET max_parallel_workers_per_gather = 2;
    SET parallel_leader_participation = off; SET cpu_operator_cost = 1"""


class Session:
    def __init__(self, connection):
        self.connection = connection

    def run(self, sql, *parameters):
        return self.connection.execute(sql, parameters or None)

    def rows(self, sql, *parameters):
        return self.run(sql, *parameters).fetchall()

    def value(self, sql, *parameters):
        [[value]] = self.rows(sql, *parameters)
        return value

    def fails(self, sql, *parameters):
        with pytest.raises(psycopg.DataError) as raised:
            self.run(sql, *parameters)
        assert self.value("SELECT 1") == 1
        assert str(raised.value).startswith("subsum: ")
        return str(raised.value)

    def in_parallel(self, sql, *parameters):
        self.run(PARALLEL)
        plan = "\n".join(line for [line] in self.rows("EXPLAIN ANALYZE " + sql, *parameters))
        assert re.search("Finalize.*Workers Launched: 2.*Partial", plan, re.DOTALL), plan
        return self.rows(sql, *parameters)

    def megabytes(self, field):
        status = Path(f"/proc/{self.connection.info.backend_pid}/status").read_text()
        return int(re.search(field + r":\s*(\d+)", status)[1]) / 1024


@pytest.fixture(scope="module")
def server():
    with (
        running_server(ROOT / os.environ.get("SUBSUM_BUILD", "build")) as server,
        server.connect() as connection,
    ):
        connection.execute("""
            SELECT setseed(0.5);
            CREATE TABLE events AS SELECT i % 10 AS day, 'c' || floor(pow(20, random())) AS country,
                200 + 300 * (random() < 0.1)::int AS status,
                floor(pow(1e6, random()))::int AS visitor,
                nullif(floor(50 * random()), 0) AS cost
            FROM generate_series(1, 60000) i;
            ANALYZE events""")
        options = """'{"bins": 256, "margins": 0, "seed": 1}'"""
        connection.execute(f"CREATE TABLE whole AS SELECT {BUILD % options} s FROM events e")
        connection.execute(
            f"CREATE TABLE daily AS SELECT day, {BUILD % options} s FROM events e GROUP BY day"
        )
        yield server


@pytest.fixture
def db(server):
    with server.connect() as connection:
        yield Session(connection)


@pytest.fixture
def stored(db, cli):
    return cli.write("s.subsum", db.value("SELECT s::bytea FROM whole"))


def test_no_rows_give_null(db):
    assert db.rows("""
        SELECT (SELECT subsum_build(e, '{country}') FROM events e WHERE false),
            (SELECT subsum_build(e, '{country}') FILTER (WHERE false) FROM events e),
            (SELECT subsum_merge(s) FILTER (WHERE false) FROM daily),
            (SELECT subsum_merge(NULL::subsum)),
            (SELECT subsum_count(bin) FROM subsum_bins(NULL) AS (bin subsum_bin))""") == [
        (None,) * 5
    ]
    sql = "SELECT subsum_build(e, '{country}') FILTER (WHERE day < 0) FROM events e"
    assert db.in_parallel(sql) == [(None,)]


def test_a_sketch_that_fits_gives_the_exact_answers(db):
    assert db.rows("""
        SELECT country, (subsum_count(bin)).*, (subsum_sum(bin, 'cost')).*,
            round((subsum_avg(bin, 'cost')).estimate::numeric, 9)
        FROM subsum_bins((SELECT subsum_build(e, '{country,status}', '{cost}') FROM events e))
            AS (bin subsum_bin, status int, country text)
        WHERE status >= 500 GROUP BY 1 ORDER BY 1""") == db.rows("""
        SELECT country, count(*), count(*), count(*), sum(cost), sum(cost), sum(cost),
            round(avg(cost)::numeric, 9)
        FROM events WHERE status >= 500 GROUP BY 1 ORDER BY 1""")


@pytest.mark.parametrize(
    ("columns", "grouped", "rest"),
    [
        (", country text", True, "GROUP BY country ORDER BY country"),
        (
            ", country text, status int",
            False,
            "WHERE status > 400 GROUP BY country ORDER BY country",
        ),
        (", visitor int", False, "WHERE visitor % 3 = 1"),
        ("", False, ""),
    ],
)
def test_the_command_gives_the_same_intervals(db, cli, stored, columns, grouped, rest):
    ours = db.rows(f"""
        SELECT (subsum_count(bin)).*, (subsum_sum(bin, 'cost')).*, (subsum_avg(bin, 'cost')).*
        FROM whole, subsum_bins(s, grouped => {grouped}, confidence => 0.9)
            AS (bin subsum_bin{columns}) {rest}""")
    sql = f"SELECT count(*), sum(cost), avg(cost) FROM sketch {rest}"
    theirs = cli.json("query", stored, sql, "--confidence", 0.9)
    assert ours == [pytest.approx(tuple(row.values())) for row in theirs]
    assert (ours[0][1] < ours[0][2]) == bool(columns)


def test_a_filter_that_matches_no_bin_has_an_upper_bound(db, cli, stored):
    [ours] = db.rows("""
        SELECT (subsum_count(bin, country = 'zz')).*, (subsum_avg(bin, 'cost', country = 'zz')).*
        FROM whole, subsum_bins(s, grouped => true) AS (bin subsum_bin, country text)""")
    [theirs] = cli.json(
        "query", stored, "SELECT count(*), avg(cost) FROM sketch WHERE country = 'zz'"
    )
    assert ours == pytest.approx(tuple(theirs.values()))
    assert ours[0] == 0 < ours[2]


def test_a_join_selects_and_repeats_bins(db):
    sql = """SELECT (subsum_count(bin)).* FROM whole,
        subsum_bins(s) AS (bin subsum_bin, country text) JOIN unnest(%s::text[]) t(country)
        USING (country)"""
    [once], [twice] = db.rows(sql, ["c1", "c2"]), db.rows(sql, ["c1", "c2"] * 2)
    truth = db.value("SELECT count(*) FROM events WHERE country IN ('c1', 'c2')")
    assert once[1] < truth < once[2]
    assert twice == pytest.approx([2 * value for value in once], rel=0.01)


def test_top_is_the_commands(db, cli, stored):
    ours = db.rows(
        "SELECT key[1], estimate, low, high FROM whole, subsum_top(s, 5, '{country}', 'cost')"
    )
    theirs = cli.json("top", stored, "--by", "country", "--sum", "cost", "-k", 5)
    assert ours == [pytest.approx(tuple(row.values())[:4]) for row in theirs]


def test_keys_are_spelled_as_elsewhere_and_stay_text(db):
    db.run("SET DateStyle = 'German'; SET TimeZone = 'Asia/Tokyo'")
    assert db.value("""
        SELECT key FROM subsum_top((
            SELECT subsum_build(e, '{a,b,c,d,f,g,h,i,j,k,j:month,l}') FROM (
                SELECT 'NULL' a, NULL::text b, '"\\,{é' c, 2.50 d, 0.1::real f, true g,
                    'x'::char(3) h, date '2024-02-29' i, timestamptz '2024-03-01 01:00:00.25' j,
                    timestamp '1960-01-01' k, '' l) e))""") == [
        *("NULL", None, '"\\,{é', "2.5", "0.1", "true", "x", "2024-02-29"),
        *("2024-02-29T16:00:00.25Z", "1960-01-01 00:00:00", "2024-02", ""),
    ]


def test_another_encoding_and_a_dropped_column(db, server, cli):
    db.run("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    with server.connect("latin") as connection:
        latin = Session(connection)
        latin.run("""CREATE EXTENSION subsum; CREATE TABLE t AS SELECT 1 gone, 'café' clé;
            ALTER TABLE t DROP gone""")
        data = latin.value("SELECT subsum_build(t, '{clé}')::bytea FROM t")
        assert latin.value("SELECT key FROM subsum_top(%s::subsum)", data) == ["café"]
    assert cli.rows("SELECT DISTINCT clé FROM sketch", sketch=cli.write("s", data)) == [("café",)]


def test_decay(db):
    sql = """SELECT estimate FROM subsum_top((
        SELECT subsum_build(e, '{k}', '{}', '{"time": "t", "half_life": "1d"}')
        FROM (VALUES (1, date '2024-01-01'), (1, '2024-01-02')) e(k, t)), at => %s)"""
    assert db.value(sql, None) == 1.5
    assert db.value(sql, datetime(2024, 1, 3, tzinfo=UTC)) == 0.75


def test_null_keys_under_a_parallel_plan(db):
    db.run("CREATE TABLE nulls AS SELECT NULL::text k FROM generate_series(1, 500000)")
    [[data]] = db.in_parallel("SELECT subsum_build(n, '{k}')::bytea FROM nulls n")
    assert db.rows("SELECT key, low, high, rank FROM subsum_top(%s::subsum)", data) == [
        ([None], 5e5, 5e5, 1)
    ]


def test_parallel_states_keep_their_rows_and_limits(db):
    sql = f"SELECT day, {BUILD}::bytea FROM events e GROUP BY day"
    for _, data in db.in_parallel(sql, '{"bins": 64}'):
        info = db.rows("SELECT rows, bins, bins_used FROM subsum_info(%s::subsum)", data)
        assert info == [(6000, 64, 64)]
    db.run("""CREATE TABLE many WITH (parallel_workers = 2) AS
        SELECT s FROM daily, generate_series(1, 200); ANALYZE many""")
    [[data]] = db.in_parallel("""SELECT subsum_merge(s, '{"bins": 99}')::bytea FROM many""")
    assert db.rows("SELECT rows, bins FROM subsum_info(%s::subsum)", data) == [(12_000_000, 99)]


def test_parallel_builds_are_unbiased(db):
    sql = """SELECT (subsum_count(bin, visitor > 1000)).estimate
        FROM subsum_bins(%s::subsum) AS (bin subsum_bin, visitor int)"""
    build = f"SELECT {BUILD}::bytea FROM events e"
    found = [
        db.value(sql, *db.in_parallel(build, f'{{"bins": 32, "seed": {seed}}}')[0])
        for seed in range(30)
    ]
    truth = db.value("SELECT count(*) FROM events WHERE visitor > 1000")
    # Which worker gets which rows is not fixed by the seed, so the tolerance is wide.
    assert abs(statistics.mean(found) - truth) < 6 * statistics.stdev(found) / math.sqrt(30)


def test_a_merge_as_a_sliding_window(db):
    assert db.rows("""
        SELECT rows FROM (
            SELECT day, subsum_merge(s) OVER (ORDER BY day ROWS 6 PRECEDING) w FROM daily) d,
            subsum_info(w) ORDER BY day""") == [(6000 * min(day, 7),) for day in range(1, 11)]


@pytest.mark.unsanitized
@pytest.mark.parametrize("other_plan", ["enable_sort", "enable_hashagg"])
def test_many_groups_take_modest_memory(db, other_plan):
    db.run(f"SET {other_plan} = off")
    before = db.megabytes("VmHWM")
    sql = """SELECT count(s) FROM (SELECT subsum_build(e, '{k}', '{k}') s
        FROM (SELECT generate_series(1, 100000) k) e GROUP BY k) t"""
    assert db.value(sql) == 100_000
    assert db.megabytes("VmHWM") - before < 50


@pytest.mark.unsanitized
def test_finished_failed_and_cancelled_queries_leave_no_memory_behind(db):
    def queries():
        db.run(f"SELECT {BUILD} FROM events e WHERE day < 3", "{}")
        db.run("""SELECT subsum_sum(bin, 'cost') FROM daily,
            subsum_bins(s) AS (bin subsum_bin, visitor int) GROUP BY day""")
        mixed = "SELECT subsum_count(bin) FROM daily, subsum_bins(s) AS (bin subsum_bin)"
        assert "several sketches" in db.fails(mixed)
        db.run("SELECT subsum_top(subsum_merge(s)) FROM daily")
        with pytest.raises(psycopg.errors.QueryCanceled, match="statement timeout"):
            db.run("""SET LOCAL statement_timeout = 40; SELECT subsum_build(e, '{k}')
                FROM (SELECT generate_series(1, 1000000000) k) e""")

    for _ in range(5):
        queries()
    before = db.megabytes("RssAnon")
    for _ in range(40):
        queries()
    assert db.megabytes("RssAnon") - before < 12


def test_top_takes_a_number_with_and_without_its_point_as_one_group(db):
    rows = "(VALUES ('17850'), ('17850.0'), ('5')) e (k)"
    sql = f"SELECT * FROM subsum_top((SELECT subsum_build(e, '{{k}}') FROM {rows}))"
    assert [row[:2] for row in db.rows(sql)] == [(["17850"], 2), (["5"], 1)]


def test_top_stops_at_a_timeout(db):
    db.run("""CREATE TEMP TABLE wide AS SELECT subsum_build(e, '{k}', '{}', '{"bins": 100000}') s
        FROM (SELECT generate_series(1, 300000) k) e""")
    with pytest.raises(psycopg.errors.QueryCanceled, match="statement timeout"):
        db.run("SET LOCAL statement_timeout = 5; SELECT subsum_top(s) FROM wide")
    assert len(db.rows("SELECT subsum_top(s, 3) FROM wide")) == 3


@pytest.mark.parametrize("form", ["text", "csv", "binary"])
def test_copy_keeps_the_bytes(db, form):
    db.run("CREATE TEMP TABLE again (s subsum)")
    with db.connection.cursor().copy(f"COPY whole TO STDOUT (FORMAT {form})") as copy:
        data = b"".join(copy)
    with db.connection.cursor().copy(f"COPY again FROM STDIN (FORMAT {form})") as copy:
        copy.write(data)
    assert db.value("SELECT again.s::bytea = whole.s::bytea FROM again, whole")


def test_a_file_from_the_command_survives_pg_dump(db, server, cli):
    data = cli.read(cli.build("k\na\na\n", "--key", "k"))
    db.run("CREATE TABLE kept (s subsum)")
    db.run("INSERT INTO kept VALUES (%s)", data)
    db.run("CREATE DATABASE restored")
    dump = server.client("pg_dump", "-t", "kept", "postgres")
    server.client("psql", "-X", "-v", "ON_ERROR_STOP=1", "restored", input=dump)
    with server.connect("restored") as connection:
        restored = Session(connection).rows("SELECT s::bytea, low FROM kept, subsum_top(s)")
    assert restored == [(data, 2)]


def test_damage_is_an_sql_error(db):
    whole = db.value("SELECT s::bytea FROM whole")

    def flipped(at):
        return whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]

    damaged = [
        (b"", "it is empty"),
        (whole[:20], "truncated"),
        (whole[:-1], "truncated"),
        (flipped(0), "not a sketch"),
        (flipped(14), "bytes are missing"),
        (flipped(8), "format version 3"),
        *((flipped(at), "checksum does not match") for at in (99, -2)),
    ]
    for data, reason in damaged:
        assert reason in db.fails("SELECT %s::subsum", data)
        assert reason in db.fails("SELECT %s::text::subsum", "\\x" + data.hex())
    # As if it were damaged on disk, after it was checked.
    db.run("""CREATE FUNCTION pg_temp.unchecked(bytea) RETURNS subsum
        AS 'byteasend' LANGUAGE internal""")
    for data, reason in damaged:
        for use in (
            "subsum_merge({})",
            "subsum_top({})",
            "subsum_info({})",
            "subsum_info_json({})",
            "subsum_query_json({}, '')",
            "* FROM subsum_bins({}) AS (bin subsum_bin)",
        ):
            assert reason in db.fails("SELECT " + use.format("pg_temp.unchecked(%s)"), data)


COUNTRIES = "AS (bin subsum_bin, country text)"


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        (
            "subsum_build(e, '{land}') FROM events e",
            "no column 'land'; its columns are day, country",
        ),
        ("subsum_build(e, '{}') FROM events e", "at least one key"),
        ("subsum_build(e, '{day}', '{country}') FROM events e", "must have a numeric"),
        ("subsum_build(e, '{k}', '{k}') FROM (SELECT 'NaN'::float k) e", "metric 'k' is nan"),
        ("subsum_build(e, '{k}', '{k}') FROM (SELECT 'NaN'::numeric k) e", "metric 'k' is 'NaN'"),
        ("subsum_build(e, '{k:day}') FROM (SELECT 'infinity'::date k) e", "not clearly a time"),
        ("subsum_query_json(s, 'SELECT land FROM sketch') FROM whole", "unknown column 'land'"),
        ("subsum_query_json(s, 'SELECT 1', NULL) FROM whole", "confidence cannot be NULL"),
        ("subsum_merge(s, '[]') FROM whole", "must be a JSON object"),
        (
            "subsum_build(e, ARRAY['day'], '{}', '{\"bin\": 1}') FROM events e",
            "option takes one of bins",
        ),
        ("subsum_build(e, '{day}', '{}', '{\"bins\": -1}') FROM events e", "whole number"),
        (
            "subsum_build(e, '{day}', '{}', jsonb_build_object('seed', day)) FROM events e",
            "same throughout a group",
        ),
        (
            "* FROM whole, subsum_bins(s) AS (bin subsum_bin, cost int)",
            "'cost' is not a key column; the sketch has keys country",
        ),
        ("* FROM whole, subsum_bins(s) AS (country text)", "must start with a subsum_bin"),
        (f"subsum_count(bin) FROM daily, subsum_bins(s) {COUNTRIES}", "several sketches"),
        (f"subsum_count(bin) FROM whole, subsum_bins(s, true) {COUNTRIES}", "'country' varies"),
        (
            f"subsum_sum(bin, 'price') FROM whole, subsum_bins(s) {COUNTRIES}",
            "'price' is not a metric; the sketch has keys country, status, visitor; metrics cost",
        ),
        ("subsum_count('1:1')", "only for the query"),
        ("subsum_top(s, 0) FROM whole", "at least 1"),
    ],
)
def test_mistakes_are_named(db, sql, message):
    assert message in db.fails("SELECT " + sql)


@released_sketches
def test_a_released_sketch_gives_its_answers(db, path, expected):
    data, info = path.read_bytes(), expected["info"]
    facts = db.value("SELECT to_jsonb(info) FROM subsum_info(%s::subsum) info", data)
    if facts["newest"]:
        facts["newest"] = f"{datetime.fromisoformat(facts['newest']).astimezone(UTC):%FT%TZ}"
    facts = json.loads(db.value("SELECT subsum_info_json(%s::subsum)::text", data)) | facts
    facts["seed"] = int(facts["seed"])
    assert {name: facts[name] for name in info} == {name: near(info[name]) for name in info}

    aggregates = ["(subsum_count(bin)).*"]
    for metric in info["metrics"]:
        aggregates += [f"(subsum_{name}(bin, '{metric}')).*" for name in ("sum", "avg")]
    for question in expected["questions"]:
        by = question["by"]
        columns = ", ".join(["bin subsum_bin", *(f"{key} text" for key in by)])
        rows = db.rows(
            f"SELECT {', '.join(by + aggregates)} FROM subsum_bins(%s::subsum, grouped => true) "
            f"AS ({columns}) GROUP BY ({', '.join(by)})",
            data,
        )
        wanted = {
            tuple(key if key is None else str(key) for key in row[: len(by)]): row[len(by) :]
            for row in question["rows"]
        }
        found = {row[: len(by)]: row[len(by) :] for row in rows}
        assert found.keys() == wanted.keys()
        for key, numbers in found.items():
            check_stored_row(numbers, wanted[key], keys=0)


@released_sketches
def test_a_released_sketch_merges_with_one_in_the_newest_format(db, path, expected):
    newer = db.value("SELECT subsum_merge(%s::subsum)::bytea", path.read_bytes())
    assert newer[8] == 2
    both = "SELECT subsum_merge(s::subsum) FROM (VALUES (%s), (%s)) AS t(s)"
    rows = db.value(f"SELECT rows FROM subsum_info(({both}))", path.read_bytes(), newer)
    assert rows == 2 * expected["info"]["rows"]


def test_margins_and_strata_survive_parallel_workers(db):
    db.run(
        """CREATE TABLE rare AS SELECT id, CASE WHEN id % 6000 = 0 THEN 9 ELSE id % 3 END AS kind
        FROM generate_series(1, 60000) id"""
    )
    build = "SELECT subsum_build(r, '{kind,id}', '{}', %s)::bytea FROM rare r"
    [[sketch]] = db.in_parallel(build, '{"bins": 256, "stratify": "kind"}')
    count = "SELECT (subsum_count(bin)).* FROM subsum_bins(%s::subsum"
    by_kind = count + ") AS (bin subsum_bin, kind int) WHERE kind = 1"
    assert db.rows(by_kind, sketch) == [(20_000,) * 3]
    by_key = count + ", grouped => true) AS (bin subsum_bin, kind int, id int) WHERE id = 6000"
    assert db.rows(by_key, sketch) == [(1, 1, 1)]


def test_the_manuals_examples_run(db):
    db.run("CREATE SCHEMA manual; SET search_path = manual, public")
    for block in sql_examples("postgres.md"):
        result = db.run(block.replace("CREATE EXTENSION", "CREATE EXTENSION IF NOT EXISTS"))
        assert result.description is None or result.fetchone()[-1] is not None


def test_buckets_in_a_time_zone(db):
    sql = """SELECT key FROM subsum_top((
        SELECT subsum_build(e, '{t:day}', '{}', '{"time_zone": "Asia/Tokyo"}')
        FROM (VALUES (timestamptz '2024-01-01 20:00Z'), (timestamptz '2024-01-02 01:00Z')) e(t)))"""
    assert db.value(sql) == ["2024-01-02"]


def test_query_json_is_the_commands_with_its_notes(db, cli, stored):
    sql = "SELECT visitor, sum(cost) FROM sketch GROUP BY 1"
    notes = []
    db.connection.add_notice_handler(lambda notice: notes.append(notice.message_primary))
    ours = db.value("SELECT subsum_query_json(s, %s, 0.8)::text FROM whole", sql)
    theirs = cli.run("query", stored, sql, "--confidence", 0.8, "--format", "json")
    assert ours == theirs.stdout.decode()
    assert notes
    assert all(note.removeprefix("subsum: ") in theirs.stderr.decode() for note in notes)
    assert [db.value("SELECT subsum_info_json(s) FROM whole")] == cli.json("info", stored)
    assert db.rows("SELECT subsum_query_json(NULL, ''), subsum_query_json(s, NULL) FROM whole") == [
        (None, None)
    ]


def test_query_json_stops_at_a_timeout(db):
    endless = "WITH g AS (SELECT DISTINCT k FROM sketch) SELECT count(*) FROM g a, g b, g c, g d"
    with pytest.raises(psycopg.errors.QueryCanceled, match="statement timeout"):
        db.run(f"""SET LOCAL statement_timeout = 300;
            SELECT subsum_query_json(subsum_build(e, '{{k}}'), '{endless}')
            FROM (SELECT generate_series(1, 2000) k) e""")


def test_a_database_of_1_0_upgrades_and_its_dump_restores(db, server):
    old = (ROOT / "tests/stored/v1/sampled.subsum").read_bytes()
    for name in ("old", "from_dump"):
        db.run(f"CREATE DATABASE {name} TEMPLATE template0")
    with server.connect("old") as connection:
        before = Session(connection)
        before.run("""CREATE EXTENSION subsum VERSION '1.0'; CREATE TABLE kept (s subsum);
            CREATE VIEW facts AS SELECT info.* FROM kept, subsum_info(s) info;
            CREATE VIEW rebuilt AS
                SELECT subsum_build(f, '{rows}', '{}', '{"stratify": "rows"}') s FROM facts f""")
        before.run("INSERT INTO kept VALUES (%s)", old)
        facts = before.rows("TABLE facts")
        with pytest.raises(psycopg.errors.UndefinedFunction):
            before.run("SELECT subsum_info_json(s) FROM kept")
        dump = server.client("pg_dump", "old")
        before.run("ALTER EXTENSION subsum UPDATE")
    server.client("psql", "-X", "-v", "ON_ERROR_STOP=1", "from_dump", input=dump)
    for name in ("old", "from_dump"):
        with server.connect(name) as connection:
            after = Session(connection)
            assert after.rows("TABLE facts") == facts
            assert after.rows("""SELECT kept.s::bytea,
                subsum_query_json(kept.s, 'SELECT count(*) n FROM sketch') -> 0 -> 'n',
                subsum_info_json(rebuilt.s) -> 'stratify' FROM kept, rebuilt""") == [
                (old, 3000, ["rows"])
            ]


def bins_of(db, rows, key, listed, options="{}"):
    """The values of the key `k`, listed as this type and printed in UTC."""
    db.run(
        f"""CREATE TEMP TABLE listed AS SELECT k FROM subsum_bins(
            (SELECT subsum_build(e, '{{{key}}}', '{{}}', '{options}') FROM (SELECT {rows} AS k) e))
        AS (bin subsum_bin, k {listed})"""
    )
    db.run("RESET ALL; SET TimeZone = 'UTC'")
    return db.value("SELECT k::text FROM listed")


@pytest.mark.parametrize(
    ("key", "listed", "zone", "expected"),
    [
        ("k:day", "timestamptz", "UTC", "2024-02-03 00:00:00+00"),
        ("k:day", "timestamptz", "Europe/Berlin", "2024-02-02 23:00:00+00"),
        ("k:day", "timestamptz", "+05:30", "2024-02-02 18:30:00+00"),
        ("k:hour", "timestamptz", "America/Lima", "2024-02-03 10:00:00+00"),
        ("k:month", "date", "UTC", "2024-02-01"),
        ("k:year", "timestamptz", "UTC", "2024-01-01 00:00:00+00"),
        ("k:month", "text", "UTC", "2024-02"),
    ],
)
def test_a_bucket_is_listed_as_its_start(db, key, listed, zone, expected):
    options = f'{{"time_zone": "{zone}"}}'
    assert bins_of(db, "timestamptz '2024-02-03 10:20Z'", key, listed, options) == expected


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("date[]", "{2024-02-03}"),
        ("daterange", "[2024-02-03,2024-02-05)"),
        ("tstzrange", '["2024-02-03 00:00:00+00",)'),
        ("interval", "-1 days +02:00:00"),
        ("bytea", "\\x615c00"),
        ("float8[]", "{0.30000000000000004}"),
        ("date", "infinity"),
        ("timestamptz", "-infinity"),
        ("date", "0044-03-15 BC"),
        ("date", "5874897-12-31"),
    ],
)
def test_no_setting_changes_a_key(db, kind, text):
    db.run("""SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard;
        SET bytea_output = escape; SET extra_float_digits = -3""")
    rows = f"(SELECT '{text}'::{kind} AS k) e"
    assert db.value(
        f"SELECT key FROM subsum_top((SELECT subsum_build(e, '{{k}}') FROM {rows}))"
    ) == [text]
    assert db.value("SHOW DateStyle") == "SQL, DMY"
    assert bins_of(db, f"'{text}'::{kind}", "k", kind) == text


def test_bytes_that_text_cannot_hold_are_escaped(db, server, cli):
    data = cli.read(
        cli.build('{"path": "a\\u0000b€é"}\n', "--key", "path", "--input-format", "jsonl")
    )
    db.run("CREATE DATABASE narrow ENCODING 'LATIN1' TEMPLATE template0")
    with server.connect("narrow") as connection:
        connection.execute("CREATE EXTENSION subsum")
        for session, escaped in [
            (db, r"a\x00b€é"),
            (Session(connection), r"a\x00b\xe2\x82\xacé"),
        ]:
            assert session.rows("SELECT key FROM subsum_top(%s::subsum)", data) == [([escaped],)]
            listed = "SELECT path FROM subsum_bins(%s::subsum) AS (bin subsum_bin, path text)"
            assert session.value(listed, data) == escaped


def test_a_merge_on_the_inner_side_of_a_nested_loop(db):
    sql = """SELECT (subsum_count(bin)).estimate FROM generate_series(1, 3) n,
        LATERAL (SELECT subsum_merge(s) s FROM daily WHERE day > -n) week,
        subsum_bins(s) AS (bin subsum_bin, visitor int)"""
    assert "loops=3" in "".join(
        line for [line] in db.rows("EXPLAIN ANALYZE " + sql) if "Aggregate" in line
    )
    assert db.value(sql) == pytest.approx(180_000, rel=0.01)


@pytest.mark.parametrize(
    "rows", ["wide w", "(SELECT * FROM wide) w", "wide w JOIN (SELECT 1) one ON true"]
)
def test_a_build_fetches_only_its_own_columns(db, rows):
    db.run(LOAD)
    db.run("""CREATE TEMP TABLE wide (gone int, k int, body text, x int);
        ALTER TABLE wide DROP gone, ALTER body SET STORAGE EXTERNAL;
        INSERT INTO wide SELECT i % 2, repeat('x', 9000), i FROM generate_series(1, 300) i""")
    sql = f"SELECT subsum_build(w, ARRAY['k'], '{{x}}') s FROM {rows}"
    [plan] = db.value("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) " + sql)
    assert plan["Plan"]["Local Hit Blocks"] < 10
    top = f"SELECT key, estimate FROM subsum_top(({sql}), metric => 'x')"
    assert db.rows(top) == [(["0"], 22650), (["1"], 22500)]


def test_a_row_that_an_outer_join_makes_up_is_not_counted(db):
    db.run(LOAD)
    assert (
        db.value("""SELECT subsum_info_json(subsum_build(d, '{day}')) -> 'rows'
        FROM generate_series(8, 20) n LEFT JOIN daily d ON day = n""")
        == 2
    )


def test_a_merge_applies_a_resolution_that_its_parts_lack(db):
    [[resolution, bins]] = db.rows("""SELECT resolution, bins_used
        FROM subsum_info((SELECT subsum_merge(s, '{"resolution": 0.05}') FROM daily))""")
    assert resolution == 0.05
    assert bins < 100


def test_options_for_reading_rows(db):
    assert db.value("""SELECT subsum_query_json(
            subsum_build(e, '{d:month}', '{x,y}', '{"dates": "dmy", "nan_is_null": true}'),
            'SELECT d, count(x) + count(y) AS n FROM sketch GROUP BY d')
        FROM (SELECT '01/02/2024' d, 'NaN'::float x, 'NaN'::numeric y) e""") == [
        {"d": "2024-02", "n": 0, "n_low": 0, "n_high": 0}
    ]
