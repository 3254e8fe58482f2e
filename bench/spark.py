"""Times subsum.spark.build against Spark's exact groupBy, and rewrites docs/spark.md."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyspark
import subsum
from pyspark.sql import SparkSession, functions
from report import machine, table, write_page

ROWS = 20_000_000
PARTITIONS = 4
KEYS = ["country", "site", "ad", "user"]


def start(scratch: str) -> SparkSession:
    os.environ.update(
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="localhost",
        SPARK_SCALA_VERSION="2.13",
        PYSPARK_PYTHON=sys.executable,
    )
    settings: dict[str, Any] = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.executor.memory": "3g",
        "spark.sql.shuffle.partitions": str(PARTITIONS),
        "spark.eventLog.enabled": "true",
        "spark.eventLog.compress": "false",
        "spark.eventLog.dir": scratch,
    }
    session: SparkSession = (
        SparkSession.builder.master("local-cluster[2,1,3072]").config(map=settings).getOrCreate()
    )
    return session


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


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        spark = start(scratch)
        rows = spark.range(0, ROWS, 1, PARTITIONS).selectExpr(
            "concat('c', int(pow(50, rand(1)))) AS country",
            "concat('s', int(pow(1000, rand(2)))) AS site",
            "int(pow(5000, rand(3))) AS ad",
            "bigint(1e7 * rand(4)) AS user",
            "int(1000 * rand(5)) AS bytes",
        )

        def exact(some: pyspark.sql.DataFrame) -> None:
            groups = some.groupBy(*KEYS).agg(functions.count("*"), functions.sum("bytes"))
            groups.write.format("noop").mode("overwrite").save()

        works: dict[str, Callable[[pyspark.sql.DataFrame], object]] = {
            "exact groupBy": exact,
            "subsum.spark.build": lambda some: subsum.spark.build(some, KEYS, ["bytes"], seed=1),
        }
        seconds = {}
        for name, work in works.items():
            spark.sparkContext.setJobGroup("warm-up", "")
            work(rows.where("user < 100000"))
            spark.sparkContext.setJobGroup(name, "")
            began = time.perf_counter()
            work(rows)
            seconds[name] = time.perf_counter() - began
        spark.stop()
        written = shuffled_bytes(scratch)

    ours, theirs = "subsum.spark.build", "exact groupBy"
    core_hours = {name: 2 * seconds[name] * 1e12 / ROWS / 3600 for name in works}
    parts = {
        "machine": machine(),
        "version": pyspark.__version__,
        "measured": table(
            ["Work", "Seconds", "Shuffled, MB"],
            [[name, f"{seconds[name]:.1f}", f"{written[name] / 1e6:,.1f}"] for name in works],
        ),
        "our_hours": f"{core_hours[ours]:,.0f}",
        "their_hours": f"{core_hours[theirs]:,.0f}",
        "our_shuffle": f"{written[ours] / PARTITIONS * 10_000 / 1e9:,.0f}",
        "their_shuffle": f"{written[theirs] / ROWS:,.0f}",
    }
    write_page(Path(__file__).with_name("spark.md.in"), Path("docs/spark.md"), parts)


if __name__ == "__main__":
    main()
