"""Runs one contender in a process of its own: peers.py ENGINE FILE [SQL].

Prints JSON with the seconds that the work took, without starting Python or importing anything, and
the top keys where there are some.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

from datasets import KEYS, METRICS

CORES = len(os.sched_getaffinity(0))
RUNS = 3

Work = Callable[[], Any]


def strings(path: str, column: str) -> Any:
    """One column in memory, in chunks, as a reader leaves it."""
    import pyarrow as pa
    import pyarrow.csv

    table = pyarrow.csv.read_csv(
        path, convert_options=pyarrow.csv.ConvertOptions(include_columns=[column])
    )
    return pa.Table.from_batches(table.rename_columns(["k"]).combine_chunks().to_batches(1 << 17))


def duckdb_sql(path: str, sql: str) -> Work:
    import duckdb

    database = duckdb.connect(config={"threads": CORES, "preserve_insertion_order": False})
    database.execute("SET enable_progress_bar = false")
    return lambda: database.execute(sql.format(file=path)).fetchone()[0]  # type: ignore[index]


def clickhouse_sql(path: str, sql: str) -> Work:
    import chdb

    settings = f" SETTINGS max_threads = {CORES}"
    return lambda: json.loads(chdb.query(sql.format(file=path) + settings, "JSONCompact").bytes())[
        "data"
    ][0][0]


def polars_exact(path: str, _: str) -> Work:
    import polars as pl

    groups = pl.scan_csv(path).group_by(KEYS).agg(pl.len(), pl.col(METRICS).sum())
    return lambda: groups.select(
        pl.len(), pl.col("len", *METRICS).sum().name.suffix("_sum")
    ).collect(engine="streaming")[0, 0]


def subsum_strings(path: str, column: str) -> Work:
    import subsum

    table = strings(path, column)
    return lambda: subsum.build(table, "k").top(10)["k"].to_pylist()


def duckdb_strings(path: str, column: str) -> Work:
    import duckdb

    database = duckdb.connect(config={"threads": CORES})
    database.execute("SET enable_progress_bar = false")
    database.register("t", strings(path, column))
    return lambda: database.execute("SELECT approx_top_k(k, 10) FROM t").fetchone()[0]  # type: ignore[index]


def clickhouse_strings(path: str, column: str) -> Work:
    """From its own table in memory, which is faster for it than Arrow is."""
    from chdb import session

    database = session.Session()
    database.query(
        f"CREATE TABLE t ENGINE = Memory AS SELECT assumeNotNull({column}) AS k "
        f"FROM file('{path}', CSVWithNames)"
    )
    sql = f"SELECT topK(10)(k) FROM t SETTINGS max_threads = {CORES}"
    return lambda: json.loads(database.query(sql, "JSONCompact").bytes())["data"][0][0]


ENGINES: dict[str, tuple[Callable[[str, str], Work], int]] = {
    "duckdb": (duckdb_sql, 2),
    "duckdb once": (duckdb_sql, 1),
    "clickhouse": (clickhouse_sql, 2),
    "polars": (polars_exact, 1),
    "subsum strings": (subsum_strings, RUNS),
    "duckdb strings": (duckdb_strings, RUNS),
    "clickhouse strings": (clickhouse_strings, RUNS),
}


def main(engine: str, path: str, argument: str = "") -> None:
    prepare, runs = ENGINES[engine]
    work = prepare(path, argument)
    best = float("inf")
    for _ in range(runs):
        began = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - began)
    print(json.dumps({"seconds": best, "result": result}, default=str))


if __name__ == "__main__":
    main(*sys.argv[1:])
