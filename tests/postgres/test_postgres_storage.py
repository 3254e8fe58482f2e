"""Sketches in the database: copied, dumped, damaged and from earlier releases."""

import json
from datetime import UTC, datetime

import psycopg
import pytest
from conftest import ROOT, check_stored_row, near, released_sketches
from postgres_session import Session

pytest_plugins = ["postgres_session"]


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
    info = expected["info"]
    options = {name: info.get(name) for name in ("time", "half_life", "time_zone")}
    row = "SELECT 'new' AS kind, 0 AS id, 1 AS amount, 1 AS units, to_timestamp(1700200000) AS at"
    build = f"SELECT subsum_build(t, %s, %s, %s)::bytea FROM ({row}) t"
    newer = db.value(build, info["keys"], info["metrics"], json.dumps(options))
    assert newer[8] == 2
    both = "SELECT subsum_merge(s::subsum) FROM (VALUES (%s), (%s)) AS t(s)"
    rows = db.value(f"SELECT rows FROM subsum_info(({both}))", path.read_bytes(), newer)
    assert rows == info["rows"] + 1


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
