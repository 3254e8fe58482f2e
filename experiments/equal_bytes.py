"""Compares a sketch with a uniform sample of rows in Parquet that takes as many bytes."""

import io
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import datasets
import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet
import subsum
from real_data import FLIGHT_KEYS

BINS = 4096
SEEDS = 30
HASHES = 10
SUBSETS = 20
EVENT_ROWS = 4_000_000

Ids = npt.NDArray[np.int64]
Reals = npt.NDArray[np.float64]


@dataclass
class Case:
    name: str
    rows: pa.Table
    keys: list[str]
    metrics: list[str]


def cases(directory: Path) -> Iterator[Case]:
    def read(name: str) -> pa.Table:
        empty_is_null = pyarrow.csv.ConvertOptions(strings_can_be_null=True)
        return pyarrow.csv.read_csv(directory / name, convert_options=empty_is_null)

    flights = read("flights.csv")
    yield Case("flights, no metric", flights, FLIGHT_KEYS, [])
    yield Case("flights, one metric", flights, FLIGHT_KEYS, ["distance"])
    yield Case("flights, two metrics", flights, FLIGHT_KEYS, ["distance", "dep_delay"])
    retail_keys = ["Country", "month", "StockCode", "CustomerID"]
    retail = read("retail.csv")
    yield Case("retail", retail, retail_keys, ["Quantity", "UnitPrice"])
    events = datasets.generator().sql(datasets.EVENTS.format(rows=EVENT_ROWS)).to_arrow_table()
    yield Case("events", events, datasets.KEYS, datasets.METRICS)
    route_keys = ["origin", "dest", "carrier", "month", "hour"]
    yield Case("flights without tailnum", flights, route_keys, ["distance", "dep_delay"])
    yield Case("retail, two keys", retail, ["Country", "StockCode"], ["Quantity", "UnitPrice"])


def parquet_bytes(case: Case, size: int) -> float:
    """The mean of a few samples, each sorted by key and written as compactly as pyarrow allows."""
    sizes = []
    for seed in range(3):
        chosen = np.random.default_rng(seed).choice(len(case.rows), size, replace=False)
        sample = case.rows.select(case.keys + case.metrics).take(chosen)
        file = io.BytesIO()
        pyarrow.parquet.write_table(
            sample.sort_by([(key, "ascending") for key in case.keys]),
            file,
            compression="zstd",
            compression_level=9,
            write_statistics=False,
            store_schema=False,
        )
        sizes.append(file.tell())
    return float(np.mean(sizes))


def rows_that_fit(case: Case, size: float) -> int:
    rows = float(BINS)
    for _ in range(8):
        rows *= size / parquet_bytes(case, round(rows))
    return round(rows)


class Groupings:
    """Ways to group a case's keys, each as a function from the ids of their values to a group."""

    def __init__(self, case: Case) -> None:
        self.keys = case.keys
        self.values = [case.rows[key].unique() for key in case.keys]
        draws = np.random.default_rng(0)
        self.salts = [
            [draws.integers(0, SUBSETS, len(values)) for values in self.values]
            for _ in range(HASHES)
        ]

    def ids_of(self, table: pa.Table) -> list[Ids]:
        return [
            pyarrow.compute.index_in(table[key].cast(values.type), values)
            .to_numpy()
            .astype(np.int64)
            for key, values in zip(self.keys, self.values, strict=True)
        ]

    def groups(self, ids: list[Ids]) -> Iterator[tuple[str, Ids, int]]:
        """The kind of each grouping, each row's group, and the number of groups."""
        counts = [len(values) for values in self.values]
        for column, count in zip(ids, counts, strict=True):
            yield "one", column, count
        for first, second in itertools.combinations(range(len(ids)), 2):
            if counts[first] * counts[second] <= 100_000:
                pairs = ids[first] * counts[second] + ids[second]
                yield "two", pairs, counts[first] * counts[second]
        for salts in self.salts:
            parts = [salt[column] for salt, column in zip(salts, ids, strict=True)]
            yield "hashed", np.sum(parts, axis=0) % SUBSETS, SUBSETS


def column_of(table: pa.Table, name: str) -> Reals:
    return np.asarray(table[name].fill_null(0).to_numpy(), dtype=np.float64)


def compare(case: Case) -> Iterator[dict[str, object]]:
    """One row for each statistic and kind of grouping."""
    groupings = Groupings(case)
    sketches = [
        subsum.build(case.rows, case.keys, case.metrics, BINS, seed, margins=0)
        for seed in range(SEEDS)
    ]
    size = float(np.mean([len(sketch.to_bytes()) for sketch in sketches]))
    sample_size = rows_that_fit(case, size)
    same_rows = parquet_bytes(case, BINS)
    stored = [sketch.to_arrow() for sketch in sketches]
    stored_groups = [list(groupings.groups(groupings.ids_of(bins))) for bins in stored]
    row_groups = list(groupings.groups(groupings.ids_of(case.rows)))
    total = len(case.rows)

    for statistic in ["count", *case.metrics]:
        values = np.ones(total) if statistic == "count" else column_of(case.rows, statistic)
        squares: dict[str, list[tuple[float, float]]] = {}
        for at, (kind, groups, count) in enumerate(row_groups):
            truth = np.bincount(groups, values, count)
            is_large = truth >= 0.01 * truth.sum()
            errors = [
                np.bincount(own[at][1], column_of(bins, statistic), count) - truth
                for bins, own in zip(stored, stored_groups, strict=True)
            ]
            ours = np.mean(np.square(errors), axis=0)
            # The variance of a sample without replacement is known, so needs no trials.
            spread = np.bincount(groups, values**2, count) - truth**2 / total
            theirs = spread * (total / sample_size - 1)
            scale = truth[is_large] ** 2
            pairs = zip(ours[is_large] / scale, theirs[is_large] / scale, strict=True)
            squares.setdefault(kind, []).extend(pairs)
        for kind, both in squares.items():
            our_mean, their_mean = np.mean(both, axis=0)
            yield {
                "data": case.name,
                "bytes": round(size),
                "parquet_bytes": round(same_rows),
                "sample_rows": sample_size,
                "statistic": statistic,
                "query": kind,
                "subsum": math.sqrt(our_mean),
                "sample": math.sqrt(their_mean),
            }


def measure(directory: Path) -> list[dict[str, object]]:
    """The directory has the unpacked data sets."""
    return [row for case in cases(directory) for row in compare(case)]
