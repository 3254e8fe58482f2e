"""A private Spark cluster and a DuckDB database, each with the built extension."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb
from pyspark.sql import SparkSession


@contextlib.contextmanager
def running_cluster(
    build: Path, megabytes: int, settings: dict[str, Any]
) -> Iterator[SparkSession]:
    """Two executors of one core each, in processes of their own."""
    os.environ.update(
        SPARK_LOCAL_IP="127.0.0.1",
        SPARK_LOCAL_HOSTNAME="localhost",
        SPARK_SCALA_VERSION="2.13",
        PYSPARK_PYTHON=sys.executable,
    )
    with tempfile.TemporaryDirectory() as warehouse:
        ours = {
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.executor.memory": f"{megabytes}m",
            "spark.jars": str(build.resolve() / "subsum-spark.jar"),
            "spark.sql.extensions": "subsum.spark.Extensions",
            "spark.sql.warehouse.dir": warehouse,
        }
        cluster = SparkSession.builder.master(f"local-cluster[2,1,{megabytes}]")
        with cluster.config(map=ours | settings).getOrCreate() as session:
            yield session


def duckdb_with_extension(build: Path, **settings: Any) -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(config={"allow_unsigned_extensions": True, **settings})
    database.load_extension(str(build / "subsum.duckdb_extension"))
    database.execute("SET enable_progress_bar = false")
    return database
