"""Compares a rollup of sketches with an exact one in PostgreSQL, and rewrites docs/postgres.md."""

import sys
import time
from pathlib import Path
from typing import Any

import datasets
import psycopg
from datasets import KEYS, METRICS
from report import machine, table, write_page
from server import running_server

ROWS = 2_000_000
ROLLUPS = {
    "`subsum_build`": f"""
        SELECT day, subsum_build(events, ARRAY{KEYS}, ARRAY{METRICS}) FROM events GROUP BY day""",
    "Exact GROUP BY": f"""
        SELECT day, {", ".join(KEYS)}, count(*), sum(clicks) AS clicks, sum(cost) AS cost
        FROM events GROUP BY day, {", ".join(KEYS)}""",
}


def load(database: psycopg.Connection[Any], path: Path) -> None:
    events = datasets.EVENTS.format(rows=ROWS)
    with datasets.generator() as generator:
        generator.execute(f"COPY (SELECT ts % 7, * EXCLUDE ts FROM ({events})) TO '{path}'")
    database.execute("""CREATE TABLE events (
        day int, country text, site text, ad text, visitor text, clicks int, cost float8)""")
    with database.cursor().copy("COPY events FROM STDIN (FORMAT csv, HEADER)") as copy:
        copy.write(path.read_bytes())
    database.execute("VACUUM ANALYZE events")


def measure(database: psycopg.Connection[Any], query: str) -> tuple[float, int]:
    """The best time, and the stored bytes."""
    best = float("inf")
    for _ in range(3):
        database.execute("DROP TABLE IF EXISTS rollup")
        began = time.perf_counter()
        database.execute(f"CREATE TABLE rollup AS {query}")
        best = min(best, time.perf_counter() - began)
    [[size]] = database.execute("SELECT pg_total_relation_size('rollup')")
    return best, size


def main(build: Path) -> None:
    rows = []
    with running_server(build) as server, server.connect() as database:
        load(database, server.directory / "events.csv")
        database.execute("SET work_mem = '64MB'")
        for workers in (0, 1):
            database.execute(f"SET max_parallel_workers_per_gather = {workers}")
            found = {name: measure(database, query) for name, query in ROLLUPS.items()}
            least_seconds, least_size = found["`subsum_build`"]
            rows += [
                [
                    name,
                    workers + 1,
                    f"{seconds:.2f}",
                    f"{seconds / least_seconds:.1f}",
                    f"{size / 1e6:.1f}",
                    f"{size / least_size:.0f}",
                ]
                for name, (seconds, size) in found.items()
            ]
        version = divmod(database.info.server_version, 10000)
    header = ["Rollup", "Processes allowed", "Seconds", "Ratio", "Stored MB", "Ratio"]
    parts = {
        "rows": f"{ROWS:,}",
        "machine": machine(),
        "version": ".".join(map(str, version)),
        "results": table(header, rows),
    }
    write_page(Path(__file__).with_name("postgres.md.in"), Path("docs/postgres.md"), parts)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
