"""Times our two ways to build against an exact groupBy, and rewrites docs/spark.md."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import datasets
import pyspark
import subsum
from datasets import CSV_ROWS, KEYS, METRICS
from engines import running_cluster
from pyspark.sql import DataFrame, functions
from report import machine, table, write_page

PARTITIONS = 4
TURNS = 3
CORES = 2  # Those of the cluster's executors.
OURS, EXACT = "`subsum_build`", "Exact groupBy"


def read_through(rows: DataFrame) -> None:
    rows.write.format("noop").mode("overwrite").save()


WORKS: dict[str, Callable[[DataFrame], object]] = {
    OURS: lambda rows: rows.selectExpr(
        f"subsum_build(struct({', '.join(KEYS)}), struct({', '.join(METRICS)}))"
    ).collect(),
    "`subsum.spark.build`": lambda rows: subsum.spark.build(rows, KEYS, METRICS),
    EXACT: lambda rows: read_through(
        rows.groupBy(*KEYS).agg(functions.count("*"), *map(functions.sum, METRICS))
    ),
    "Reading the rows alone": lambda rows: read_through(rows.select(*KEYS, *METRICS)),
}


def write_events(folder: Path) -> None:
    folder.mkdir()
    with datasets.generator() as generator:
        generator.execute(f"CREATE TABLE events AS {datasets.EVENTS.format(rows=CSV_ROWS)}")
        for part in range(PARTITIONS):
            rows = f"FROM events WHERE rowid // {CSV_ROWS // PARTITIONS} = {part}"
            generator.execute(f"COPY ({rows}) TO '{folder}/{part}.parquet'")


def shuffled_bytes(scratch: str) -> dict[str, int]:
    """By job group, from the event log."""
    groups: dict[int, str] = {}
    written: dict[str, int] = {}
    for log in sorted(Path(scratch).glob("eventlog*/events*")):
        for event in map(json.loads, log.read_text().splitlines()):
            if event["Event"] == "SparkListenerJobStart":
                groups |= dict.fromkeys(
                    event["Stage IDs"], event["Properties"].get("spark.jobGroup.id", "")
                )
            elif event["Event"] == "SparkListenerTaskEnd":
                group = groups[event["Stage ID"]]
                written[group] = (
                    written.get(group, 0)
                    + event["Task Metrics"]["Shuffle Write Metrics"]["Shuffle Bytes Written"]
                )
    return written


def main(build: Path) -> None:
    seconds = dict.fromkeys(WORKS, float("inf"))
    with tempfile.TemporaryDirectory() as scratch:
        write_events(Path(scratch) / "events")
        settings = {
            "spark.sql.shuffle.partitions": str(PARTITIONS),
            "spark.sql.files.minPartitionNum": str(PARTITIONS),
            "spark.eventLog.enabled": "true",
            "spark.eventLog.compress": "false",
            "spark.eventLog.dir": scratch,
        }
        with running_cluster(build, 3072, settings) as spark:
            rows = spark.read.parquet(f"{scratch}/events")
            assert rows.rdd.getNumPartitions() == PARTITIONS
            for name, work in TURNS * list(WORKS.items()):
                spark.sparkContext.setJobGroup(name, "")
                began = time.perf_counter()
                work(rows)
                seconds[name] = min(seconds[name], time.perf_counter() - began)
        written = {name: size / TURNS for name, size in shuffled_bytes(scratch).items()}

    # The page projects the figures to a trillion rows in 10,000 partitions.
    core_hours = {name: CORES * seconds[name] * 1e12 / CSV_ROWS / 3600 for name in WORKS}
    parts = {
        "rows": f"{CSV_ROWS:,}",
        "machine": machine(),
        "version": pyspark.__version__,
        "measured": table(
            ["Work", "Seconds", "Ratio", "Shuffled, MB"],
            [
                [name, f"{own:.1f}", f"{own / seconds[OURS]:.1f}", f"{written[name] / 1e6:,.1f}"]
                for name, own in seconds.items()
            ],
        ),
        "our_hours": f"{core_hours[OURS]:,.0f}",
        "their_hours": f"{core_hours[EXACT]:,.0f}",
        "our_shuffle": f"{written[OURS] / PARTITIONS * 10_000 / 1e9:,.0f}",
        "their_shuffle": f"{written[EXACT] / CSV_ROWS:,.0f}",
    }
    write_page(Path(__file__).with_name("spark.md.in"), Path("docs/spark.md"), parts)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
