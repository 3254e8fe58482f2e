"""How the extension reads and lists key values."""

import pytest
from postgres_session import Session

pytest_plugins = ["postgres_session"]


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


def test_buckets_in_a_time_zone(db):
    sql = """SELECT key FROM subsum_top((
        SELECT subsum_build(e, '{t:day}', '{}', '{"time_zone": "Asia/Tokyo"}')
        FROM (VALUES (timestamptz '2024-01-01 20:00Z'), (timestamptz '2024-01-02 01:00Z')) e(t)))"""
    assert db.value(sql) == ["2024-01-02"]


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


def test_options_for_reading_rows(db):
    assert db.value("""SELECT subsum_query_json(
            subsum_build(e, '{d:month}', '{x,y}', '{"dates": "dmy", "nan_is_null": true}'),
            'SELECT d, count(x) + count(y) AS n FROM sketch GROUP BY d')
        FROM (SELECT '01/02/2024' d, 'NaN'::float x, 'NaN'::numeric y) e""") == [
        {"d": "2024-02", "n": 0, "n_low": 0, "n_high": 0}
    ]
