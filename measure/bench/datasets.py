"""Generates the benchmarks' inputs, the same on every run."""

import itertools
import subprocess
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet

KEYS = ["country", "site", "ad", "visitor"]
METRICS = ["clicks", "cost"]
CSV_ROWS = 20_000_000
OTHER_ROWS = 4_000_000
DAYS = 365
BUILD = ["--key", ",".join(KEYS), "--sum", ",".join(METRICS)]
COLUMNS = (
    "{ts: BIGINT, country: TEXT, site: TEXT, ad: TEXT, visitor: TEXT, clicks: INT, cost: DOUBLE}"
)
READ_CSV = f"read_csv('{{file}}', header = true, auto_detect = false, columns = {{{COLUMNS}}})"

# A fifth of the rows come from a few skewed visitors, and the rest are nearly all distinct. Each
# column is skewed too: u(x) is uniform, so pow(n, u(x)) falls off as 1 / rank.
EVENTS = """
    WITH visits AS (
        SELECT i, CASE WHEN u(i, 0) < 0.2 THEN pow(1e5, u(i, 1))::BIGINT ELSE 100000 + i END AS who
        FROM range({rows}) AS t(i))
    SELECT 1700000000 + i // 200 AS ts,
        chr(65 + pow(25, u(who, 2))::INT) || chr(65 + (hash(who) % 3)::INT) AS country,
        'site' || pow(5000, u(who, 3))::INT || '.com' AS site,
        'ad' || pow(100000, u(who, 4))::INT AS ad,
        'u' || hash(who, 5) % 100000000 AS visitor,
        (u(i, 6) < 0.05)::INT AS clicks,
        round(pow(100, u(i, 7)), 2) AS cost
    FROM visits"""

LOG_LINES = """
    SELECT '10.' || hash(country) % 256 || '.' || hash(site) % 256 || '.' || hash(visitor) % 256
        || ' - - [' || strftime(make_timestamp(ts * 1000000), '%d/%b/%Y:%H:%M:%S')
        || ' +0000] "GET /' || site || '/' || ad || ' HTTP/1.1" '
        || (200 + 204 * clicks) || ' ' || (100 * cost)::INT
        || ' "-" "Mozilla/5.0 (X11; Linux x86_64)"'
    FROM ({events})"""

# Each four key columns have as many values as those of the events have.
WIDE = "SELECT {} FROM range(1000000) AS t(i)".format(
    ", ".join(
        [f"'v' || pow({(75, 5e3, 1e5, 1e8)[n % 4]}, u(i, {n}))::INT AS k{n}" for n in range(40)]
        + [f"round(pow(100, u(i, {40 + n})), 2) AS m{n}" for n in range(20)]
    )
)


def generator() -> duckdb.DuckDBPyConnection:
    """A database in which the queries above run."""
    database = duckdb.connect()
    database.execute("SET enable_progress_bar = false")
    database.execute("""CREATE MACRO u(x, salt) AS
        (hash(hash(x) // 64 + salt * 1000003) % 1000000007) / 1000000007""")
    return database


def generate(directory: Path) -> None:
    """Writes whichever files are missing."""
    few = EVENTS.format(rows=OTHER_ROWS)
    copies = {
        "events.csv": (EVENTS.format(rows=CSV_ROWS), "FORMAT csv"),
        "events.parquet": (EVENTS.format(rows=CSV_ROWS), "FORMAT parquet"),
        "half.csv": (EVENTS.format(rows=CSV_ROWS // 2), "FORMAT csv"),
        "wide.csv": (WIDE, "FORMAT csv"),
        "few.jsonl": (few, "FORMAT json"),
        "few.csv.gz": (few, "FORMAT csv, COMPRESSION gzip"),
        "access.log": (
            LOG_LINES.format(events=few),
            "FORMAT csv, HEADER false, QUOTE '', DELIMITER '\t'",
        ),
    }
    directory.mkdir(parents=True, exist_ok=True)
    with generator() as database:
        for name, (query, options) in copies.items():
            if not (directory / name).exists():
                database.execute(f"COPY ({query}) TO '{directory}/partial' ({options})")
                (directory / "partial").rename(directory / name)
    moments = range(1_700_000_000_000_000, 1_700_000_000_000_000 + 21_601 * OTHER_ROWS, 21_601)
    times = pa.table({"ts": pa.array(moments, pa.timestamp("us", "UTC"))})
    pyarrow.parquet.write_table(times, directory / "times.parquet")
    pyarrow.feather.write_feather(times, directory / "times.arrow", compression="uncompressed")


def daily_sketches(directory: Path, subsum: Path) -> list[Path]:
    """Sketches of equal parts of the events, made afresh."""
    (directory / "days").mkdir(exist_ok=True)
    paths = [directory / "days" / f"{day}.subsum" for day in range(DAYS)]
    with (directory / "events.csv").open("rb") as rows:
        header = rows.readline()
        for path in paths:
            part = header + b"".join(itertools.islice(rows, CSV_ROWS // DAYS))
            subprocess.run([subsum, "build", *BUILD, "-o", path], input=part, check=True)
    return paths


def as_partitions(path: Path, count: int) -> list[Path]:
    """Links to a file that are each read, since equal files in different partitions are."""
    links = [path.parent / f"copy={number}" / path.name for number in range(count)]
    for link in links:
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.hardlink_to(path)
    return links
