import datetime
import json
import math
import statistics

import duckdb
import format_reader
import pyarrow as pa
import pytest
import subsum
from conftest import ROOT, sql_examples
from engines import duckdb_with_extension
from format_reader import without_provenance

STORED = ROOT / "tests/stored/v1/sampled.subsum"
BUILD = "subsum_build({k: k}, {id: id})"


@pytest.fixture
def db():
    with duckdb_with_extension(ROOT / "build", threads=4) as database:
        database.execute("""
            SET TimeZone = 'Asia/Tokyo';
            CREATE TABLE events AS
                SELECT i AS id, i % 300 AS g, nullif(i % 7, 0) AS k FROM range(400000) t(i);
            CREATE MACRO totals(sketch) AS json_transform(
                subsum_query_json(sketch, 'SELECT count(*) n, sum(id) total FROM sketch') -> 0,
                '{"n": "BIGINT", "total": "BIGINT"}')""")
        yield database


def value(db, sql, *parameters):
    [[found]] = db.execute(sql, parameters).fetchall()
    return found


def sketch(db, sql, *parameters):
    return subsum.Sketch.from_bytes(value(db, "SELECT " + sql, *parameters))


@pytest.mark.parametrize(
    "rest", ["", "WHERE id < 2", "GROUP BY g", "GROUP BY id // 3000", "GROUP BY ROLLUP (k, g % 2)"]
)
def test_groups_have_their_own_rows_on_many_threads(db, rest):
    sql = f"SELECT totals({BUILD}), {{n: count(*), total: sum(id)}} FROM events {rest}"
    found = db.execute(sql).fetchall()
    assert found
    assert all(ours == exact for ours, exact in found)


@pytest.mark.parametrize(
    "frame",
    [
        "",
        "PARTITION BY k",
        "ORDER BY id",
        "ORDER BY id ROWS BETWEEN 40 PRECEDING AND 1 FOLLOWING EXCLUDE CURRENT ROW",
    ],
)
def test_windows(db, frame):
    found = db.execute(f"""
        SELECT totals({BUILD} OVER w), totals(subsum_merge(own) OVER w),
            {{n: count(*) OVER w, total: sum(id) OVER w}}
        FROM (SELECT id, k, {BUILD} AS own FROM events WHERE id < 300 GROUP BY id, k)
        WINDOW w AS ({frame})""").fetchall()
    assert len(found) == 300
    assert all(built == merged == exact for built, merged, exact in found)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("subsum_build(DISTINCT {k: k}, {id: k})", (7, 21)),
        ("subsum_build({k: k}, {id: g} ORDER BY id DESC) FILTER (id < 5000)", (5000, 737500)),
        (
            "subsum_build(IF(id IN (1, 3, 4), {k: k}, NULL), IF(id < 4, {id: id}, NULL))",
            (3, 4),
        ),
        (
            "subsum_build(IF(id % 2 = 1, {k: 'a'::ENUM('a', 'b')}, NULL), {id: 2})",
            (200000, 400000),
        ),
        ("subsum_build({k: NULL}, {id: NULL})", (400000, None)),
        (BUILD + " FILTER (id < 0)", None),
        ("subsum_merge(NULL)", None),
    ],
)
def test_nulls_distinct_filters_and_no_rows(db, call, expected):
    found = value(db, f"SELECT totals({call}) FROM events")
    assert (found and tuple(found.values())) == expected


def keys_in(db, expression, rows=""):
    return {
        key
        for [key] in format_reader.read(
            value(db, f"SELECT subsum_build({{k: {expression}}}) {rows}")
        )
    }


def test_every_scalar_type_keeps_its_extremes_apart(db):
    same_text = (
        "INT",
        "BIGNUM",
        "BOOL",
        "VARCHAR",
        "ENUM",
        "UUID",
        "BIT",
        "DECIMAL",
        "TIME ",
        "TIME_",
    )
    tried = 0
    for name, kind, *_ in db.execute("DESCRIBE FROM test_all_types()").fetchall():
        if kind.endswith("]") or kind.startswith(("STRUCT", "MAP", "UNION", "TUPLE")):
            continue
        tried += 1
        found = keys_in(db, f'"{name}"', "FROM test_all_types()")
        printed = set(value(db, f'SELECT list("{name}"::VARCHAR) FROM test_all_types()'))
        assert len(found) == len(printed) == 3
        if (
            kind != "INTERVAL"
            and any(part in kind + " " for part in same_text)
            and "STAMP" not in kind
        ):
            assert found == printed, kind
    assert tried >= 37


@pytest.mark.parametrize(
    ("expression", "key"),
    [
        ("0.1::FLOAT", "0.1"),
        ("-2.50::DECIMAL(4, 2)", "-2.5"),
        ("'\\x00\\xFF'::BLOB", "\\x00ff"),
        ("'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::UUID", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
        ("'-256'::BIGNUM", "-256"),
        ("'infinity'::DATE", "infinity"),
        ("'-infinity'::TIMESTAMPTZ", "-infinity"),
        ("'2024-03-01 01:00:00.25'::TIMESTAMPTZ", "2024-02-29T16:00:00.25Z"),
        ("'1960-01-01 00:00:01'::TIMESTAMP_S", "1960-01-01 00:00:01"),
        ("'1960-01-01 00:00:00.001'::TIMESTAMP_MS", "1960-01-01 00:00:00.001"),
        ("'1960-01-01 00:00:00.000000001'::TIMESTAMP_NS", "1960-01-01 00:00:00.000000001"),
        ("INTERVAL '1 day 1.5 seconds'", "86401.5"),
        ("INTERVAL '1 year 2 months -1 hour'", "P14MT-3600S"),
        ("'[1]'::JSON", "[1]"),
    ],
)
def test_spellings(db, expression, key):
    assert keys_in(db, expression) == {key}


def test_long_and_short_text_among_nulls(db):
    text = "CASE WHEN id % 5 > 0 THEN repeat('é', id % 40) END"
    assert keys_in(db, text, "FROM events") == set(
        value(db, f"SELECT list(DISTINCT {text}) FROM events")
    )


def test_every_number_is_a_metric(db):
    kinds = (
        "BOOL TINYINT USMALLINT UBIGINT HUGEINT UHUGEINT BIGNUM FLOAT DECIMAL(4,1) DECIMAL(38,9)"
    )
    fields = ", ".join(f"m{n}: k::{kind}" for n, kind in enumerate(kinds.split()))
    info = sketch(db, f"subsum_build({{g: g}}, {{{fields}}}) FROM events WHERE id < 7").info()
    assert [info[f"sum(m{n})"] for n in range(10)] == [6] + [21] * 9


def test_buckets_decay_and_inner_structs(db):
    found = sketch(
        db,
        """subsum_build({'ts:day': ts, s: {n: 7}}, {x: 1.5}, ?)
        FROM (SELECT to_timestamp(i * 86400 + 60000) AS ts FROM range(2) t(i))""",
        '{"time": "ts", "half_life": "1d", "time_zone": "Asia/Tokyo", "stratify": ["s.n"]}',
    ).query('SELECT ts, "s.n", sum(x) x FROM sketch GROUP BY 1, 2')
    assert [tuple(row.values())[:3] for row in found.to_pylist()] == [
        ("1970-01-02", 7, pytest.approx(0.75)),
        ("1970-01-03", 7, pytest.approx(1.5)),
    ]


def test_a_named_margin_survives_threads_and_merges(db):
    merged = sketch(
        db,
        """subsum_merge(own, '{"key": ["k", "g", "odd", "tail"], "sum": []}') FROM (
           SELECT subsum_build({g: g, k: k, odd: id % 11, tail: id % 99991, id: id}, {x: id},
                               '{"exact": ["g+k", "k+odd"], "margins": 0}') AS own
           FROM events GROUP BY id % 4)""",
    )
    assert (merged.info()["keys"], merged.info()["metrics"]) == (["k", "g", "odd", "tail"], [])
    found = merged.query("SELECT count(*) FROM sketch WHERE g < 100 AND k = 3").to_pylist()
    assert set(found[0].values()) == {value(db, "SELECT count_if(g < 100 AND k = 3) FROM events")}


def test_options_may_differ_between_groups(db):
    found = db.execute("""
        SELECT id % 3, subsum_build({id: id}, NULL, json_object('bins', 5 + id % 3))
        FROM events WHERE id < 3000 GROUP BY 1""").fetchall()
    sketches = {group: subsum.Sketch.from_bytes(data) for group, data in found}
    assert {group: (own.bins, own.rows) for group, own in sketches.items()} == {
        group: (5 + group, 1000) for group in range(3)
    }


def test_on_one_thread_a_seed_gives_the_sketch_that_python_does(db):
    db.execute("SET threads = 1")
    call = """subsum_build({k: k, id: id}, {g: g}, '{"bins": 64, "seed": 3}') FROM events"""
    theirs = subsum.build(db.table("events"), ["k", "id"], "g", bins=64, seed=3, threads=1)
    ours = value(db, "SELECT " + call)
    assert ours == value(db, "SELECT " + call)
    assert without_provenance(ours) == without_provenance(theirs.to_bytes())


def test_a_budget_of_memory_changes_no_sketch(db):
    db.execute("SET threads = 1")
    build = """SELECT subsum_build({k: k, name: 'n' || id % 5000}, {id: nullif(id, 7)}, ?)
        FROM events GROUP BY g ORDER BY g"""
    roomy, tight = (
        db.execute(build, [json.dumps({"bins": 64, "seed": 1, "memory": megabytes})]).fetchall()
        for megabytes in (1000, 1)
    )
    assert len(tight) == 300
    assert tight == roomy


def test_rows_and_sketches_that_find_no_room_wait_in_a_file(db, monkeypatch, tmp_path):
    tight = """'{"memory": 1}'"""
    db.execute("""CREATE TABLE parts AS SELECT g, subsum_build({id: id}) AS part,
        count(*) AS n FROM events GROUP BY g, k""")
    counted = (
        "(subsum_query_json({}, 'SELECT count(*) n FROM sketch WHERE id >= 0')->>'$[0].n')::INT"
    )
    built = counted.format(f"subsum_build({{id: id}}, NULL, {tight})")
    merged = counted.format(f"subsum_merge(part, {tight})")
    for sql in (
        f"SELECT {built}, count(*) FROM events GROUP BY g",
        f"SELECT {merged}, sum(n) FROM parts GROUP BY g",
    ):
        monkeypatch.setenv("TMPDIR", str(tmp_path))
        assert all(ours == exact for ours, exact in db.execute(sql).fetchall())
        assert not list(tmp_path.iterdir())
        monkeypatch.setenv("TMPDIR", str(tmp_path / "missing"))
        with pytest.raises(duckdb.Error, match="temporary directory"):
            db.execute(sql).fetchall()


def test_equal_groups_draw_independently_from_one_seed(db):
    found = db.execute("""SELECT subsum_build({k: id % 2000}, NULL, '{"bins": 25, "seed": 1}')
        FROM events WHERE id < 8000 GROUP BY id // 2000""").fetchall()
    kept = {key for [data] in found for key in format_reader.read(data)}
    assert len(kept) > 80  # Shared draws would keep the same 25 keys four times.


def test_builds_on_many_threads_are_unbiased(db):
    where = "hash(id) % 5 = 0"
    build = f"subsum_build({{id: id, hit: {where}}}, NULL, ?) FROM events"
    found = [
        sketch(
            db, build, json.dumps({"bins": 32, "margins": 0, "seed": seed, "reduction": "priority"})
        )
        .query("SELECT count(*) AS n FROM sketch WHERE hit")["n"][0]
        .as_py()
        for seed in range(60)
    ]
    truth = value(db, f"SELECT count(*) FROM events WHERE {where}")
    # Which thread gets which rows is not fixed by the seed, so the tolerance is wide.
    assert abs(statistics.mean(found) - truth) < 6 * statistics.stdev(found) / math.sqrt(60)


def test_a_table_from_a_path_a_blob_or_a_variable(db, cli):
    sql = "SELECT kind, sum(amount) AS x FROM sketch GROUP BY kind"
    expected = [tuple(row.values()) for row in cli.json("query", STORED, sql)]
    db.execute("SET VARIABLE kept = ?", [STORED.read_bytes()])
    for given in (str(STORED), STORED.read_bytes()):
        assert db.execute("FROM subsum_query(?, ?)", [given, sql]).fetchall() == expected
    assert db.execute("FROM subsum_query(getvariable('kept'), ?)", [sql]).fetchall() == expected
    assert [column[0] for column in db.description] == ["kind", "x", "x_low", "x_high"]


def test_names_that_differ_only_in_case_are_numbered(db):
    db.execute("FROM subsum_query(?, 'SELECT 1 AS a, 2 AS A')", [str(STORED)])
    assert [column[0] for column in db.description] == ["a", "A_2"]


def test_a_tables_columns_have_the_types_of_their_keys(db):
    keys = {
        "7": 7,
        "2.5": 2.5,
        "true": True,
        "'007'": "007",
        "DATE '1969-12-31'": datetime.date(1969, 12, 31),
        "TIMESTAMP '2024-01-01 01:00:00.5'": datetime.datetime(2024, 1, 1, 1, 0, 0, 500_000),
        "TIMESTAMPTZ '2024-01-01 09:00'": datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC),
        "'2024-01-01 00:00:00.000000001'::TIMESTAMP_NS": "2024-01-01 00:00:00.000000001",
    }
    fields = ", ".join(f"k{n}: CASE WHEN id = 0 THEN {key} END" for n, key in enumerate(keys))
    data = value(db, f"SELECT subsum_build({{{fields}}}) FROM events")
    sql = f"SELECT DISTINCT {', '.join(f'k{n}' for n in range(len(keys)))} FROM sketch ORDER BY 1"
    found = db.sql("FROM subsum_query(?, ?)", params=[data, sql]).to_arrow_table().to_pylist()
    assert [tuple(row.values()) for row in found] == [(None,) * len(keys), tuple(keys.values())]
    assert list(map(type, found[1].values())) == list(map(type, keys.values()))


def test_a_table_of_many_rows_and_of_bytes(db):
    data = value(db, "SELECT subsum_build({id: id}) FROM events WHERE id < 4000")
    sql = "SELECT id, count(*) AS n FROM sketch GROUP BY id"
    assert value(db, "SELECT sum(id * n) FROM subsum_query(?, ?)", data, sql) == 3999 * 2000
    data = subsum.build(
        pa.table({"path": pa.array([b"\xff"]).view(pa.string())}), "path"
    ).to_bytes()
    assert value(db, "FROM subsum_query(?, 'SELECT DISTINCT path FROM sketch')", data) == b"\xff"


def test_it_reads_no_file_that_duckdb_may_not(db):
    db.execute("SET enable_external_access = false")
    with pytest.raises(duckdb.Error, match="disabled by configuration"):
        db.execute("FROM subsum_query(?, 'SELECT count(*) FROM sketch')", [str(STORED)])


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("subsum_build(k) FROM events", "keys must be a struct"),
        ("subsum_build((k, g)) FROM events", "fields need names"),
        ("subsum_build({k: k}, '{}') FROM events", "the options come third"),
        ("subsum_build({k: [k]}) FROM events", "'k' is a list"),
        ("subsum_build({k: 1::VARIANT})", "cast it to VARCHAR"),
        ("subsum_build({k: 'infinity'::TIMESTAMP_NS})", "cast it to TIMESTAMP"),
        ("subsum_build({'k:day': 'infinity'::DATE})", "'infinity' is not"),
        ("subsum_build({k: 1}, {d: current_date})", "cannot be summed"),
        ("subsum_build({k: 1}, {x: 'NaN'::FLOAT})", '{"nan_is_null": true}'),
        ("subsum_build({'d:day': '01/02/2024'})", 'give {"dates": "dmy"} or {"dates": "mdy"}'),
        (
            "subsum_build({k: k}, NULL, json_object('seed', g)) FROM events",
            "same throughout a group",
        ),
        ("subsum_build({k: k}, NULL, 'bins') FROM events GROUP BY g", "must be a JSON object"),
        (
            "subsum_merge(s) FROM (SELECT unnest([subsum_build({a: 1}), subsum_build({b: 1})]) s)",
            "different columns",
        ),
        ("subsum_query_json(subsum_build({k: 1}), 'SELECT é FROM sketch')", "unknown column 'é'"),
        (
            "subsum_query_json(subsum_build({k: 1}), 'SELECT ' || repeat('(', 99999))",
            "nests more than",
        ),
        ("* FROM subsum_query('no such file', 'SELECT 1')", "no such file"),
        ("* FROM subsum_query(NULL, 'SELECT 1')", "the sketch is NULL"),
        ("* FROM subsum_query(5, 'SELECT 1')", "a path or a BLOB"),
        ("* FROM subsum_query(''::BLOB, NULL)", "cannot be NULL"),
    ],
)
def test_mistakes_are_named(db, sql, message):
    with pytest.raises(duckdb.Error, match="subsum: .*" + message):
        db.execute("SELECT " + sql).fetchall()
    assert value(db, "SELECT count(*) FROM events") == 400000


@pytest.mark.parametrize(
    "use",
    [
        "subsum_merge(?)",
        "subsum_info_json(?)",
        "subsum_query_json(?, '')",
        "* FROM subsum_query(?, '')",
    ],
)
def test_damage_is_an_sql_error(db, use):
    whole = STORED.read_bytes()
    for data, reason in [
        (b"", "empty"),
        (whole[:-1], "truncated"),
        (whole[:-1] + b"?", "checksum"),
    ]:
        with pytest.raises(duckdb.Error, match=reason):
            value(db, "SELECT " + use, data)


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "build").symlink_to(ROOT / "build")
    with duckdb.connect(config={"allow_unsigned_extensions": True}) as database:
        for block in sql_examples("duckdb.md"):
            assert None not in (database.execute(block).fetchone() or ())
