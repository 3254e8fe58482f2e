"""Compares subsum_build with DuckDB's exact GROUP BY, and rewrites docs/duckdb.md."""

import multiprocessing
import os
import re
import sys
import tempfile
import time
from pathlib import Path

import datasets
import duckdb
from datasets import CSV_ROWS, KEYS, METRICS
from engines import duckdb_with_extension
from report import machine, table, write_page
from runs import avx2_only

TURNS = 5
STRUCTS = ", ".join(f"struct_pack({', '.join(names)})" for names in (KEYS, METRICS))
SUMS = "count(*) AS n, " + ", ".join(f"sum({name}) AS {name}" for name in METRICS)
EXACT = f"SELECT {', '.join(KEYS)}, {SUMS} FROM {{}} GROUP BY ALL"
TABLES = {
    "text": f"SELECT *, hash(ts, cost, visitor) % 1000 AS g FROM ({datasets.EVENTS})",
    "integers": """SELECT (hash(country) % 1000)::INT AS country, site[5:-5]::INT AS site,
        ad[3:]::INT AS ad, visitor[2:]::BIGINT AS visitor, clicks, cost FROM stored.text""",
}
WORKS = {
    "`subsum_build`": f"SELECT subsum_build({STRUCTS}) FROM {{}}",
    "Without margins": f"""SELECT subsum_build({STRUCTS}, '{{{{"margins": 0}}}}') FROM {{}}""",
    "Exact GROUP BY, thrown away": f"SELECT max(n), max(clicks), max(cost) FROM ({EXACT})",
    "Exact GROUP BY, kept": EXACT,
}


def seconds_of(database: duckdb.DuckDBPyConnection, query: str) -> float:
    began = time.perf_counter()
    database.execute(f"CREATE TEMP TABLE rollup AS {query}")
    seconds = time.perf_counter() - began
    database.execute("DROP TABLE rollup")
    return seconds


def speeds(build: Path, file: Path) -> str:
    rows: list[list[str]] = [[name] for name in WORKS]
    with duckdb_with_extension(build) as database:
        database.execute(f"ATTACH '{file}' AS stored (READ_ONLY)")
        for name in TABLES:
            database.execute(f"CREATE OR REPLACE TABLE events AS FROM stored.{name}")
            turns = [
                [seconds_of(database, work.format("events")) for work in WORKS.values()]
                for _ in range(TURNS)
            ]
            best = [min(own) for own in zip(*turns, strict=True)]
            for row, seconds in zip(rows, best, strict=True):
                row += [f"{seconds:.2f}", f"{seconds / best[0]:.1f}"]
    return table(["Work", "Text keys, s", "Ratio", "Integer keys, s", "Ratio"], rows)


def cost_of(build: Path, file: Path, query: str) -> list[str]:
    """The seconds, and the rise in this process's peak memory once the table has been read."""

    def peak() -> float:
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3

    with duckdb_with_extension(build) as database:
        database.execute(
            f"ATTACH '{file}' AS stored (READ_ONLY); SELECT max(hash(COLUMNS(*))) FROM stored.text"
        )
        before = peak()
        return [f"{seconds_of(database, query):.1f}", f"{peak() - before:,.0f}"]


def memories(build: Path, file: Path) -> str:
    def sketches(options: str) -> str:
        return f"SELECT subsum_build({STRUCTS}, '{options}') FROM stored.text GROUP BY g"

    small = '{"bins": 256, "workspace": 1024, "margins": 0}'
    queries = {
        "`subsum_build`": sketches("{}"),
        'With `{"memory": 200}`': sketches('{"memory": 200}'),
        f"With `{small}`": sketches(small),
        "Exact GROUP BY, kept": EXACT.format("stored.text").replace("SELECT", "SELECT g,"),
    }

    def costs() -> list[list[str]]:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
            return [fresh.apply(cost_of, (build, file, sql)) for sql in queries.values()]

    wide = costs()
    os.environ.update(setting.partition("=")[::2] for setting in avx2_only(build / "bin")[1:])
    rows = [
        [name, *own, narrow[0]] for name, own, narrow in zip(queries, wide, costs(), strict=True)
    ]
    return table(["Work", "Seconds", "Memory, MB", "Seconds, AVX2 only"], rows)


def main(build: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "events.duckdb"
        with datasets.generator() as generator:
            generator.execute(f"ATTACH '{file}' AS stored")
            for name, query in TABLES.items():
                generator.execute(f"CREATE TABLE stored.{name} AS {query.format(rows=CSV_ROWS)}")
        parts = {
            "rows": f"{CSV_ROWS:,}",
            "machine": machine(),
            "version": duckdb.__version__,
            "speeds": speeds(build, file),
            "memories": memories(build, file),
        }
    write_page(Path(__file__).with_name("duckdb.md.in"), Path("docs/duckdb.md"), parts)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
