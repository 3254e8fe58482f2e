"""Fixtures: a server with a table of events and its sketches, and a session on it."""

import os
import re
from pathlib import Path

import psycopg
import pytest
from conftest import ROOT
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
