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
from real_data import FLIGHT_KEYS, RETAIL_KEYS

BINS = 4096
SEEDS = 20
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
    retail = read("retail.csv")
    yield Case("retail", retail, RETAIL_KEYS, ["Quantity", "UnitPrice"])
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

    def ids_of(self, table: pa.Table, column: int) -> Ids:
        values = self.values[column]
        found = pyarrow.compute.index_in(table[self.keys[column]].cast(values.type), values)
        return np.asarray(found.to_numpy(), dtype=np.int64)

    def by_columns(self) -> Iterator[tuple[str, tuple[int, ...]]]:
        """The kind and the columns of each GROUP BY that is small enough to have large groups."""
        for width, kind in enumerate(["one", "two", "three"], 1):
            for columns in itertools.combinations(range(len(self.keys)), width):
                if width == 1 or math.prod(len(self.values[at]) for at in columns) <= 100_000:
                    yield kind, columns

    def groups(self, table: pa.Table, columns: tuple[int, ...]) -> tuple[Ids, int]:
        """Each row's group, and the number of groups."""
        counts = [len(self.values[at]) for at in columns]
        ids = [self.ids_of(table, at) for at in columns]
        return np.asarray(np.ravel_multi_index(tuple(ids), counts)), math.prod(counts)

    def hashed(self, table: pa.Table) -> list[Ids]:
        ids = [self.ids_of(table, at) for at in range(len(self.keys))]
        return [
            np.sum([salt[own] for salt, own in zip(salts, ids, strict=True)], axis=0) % SUBSETS
            for salts in self.salts
        ]


def column_of(table: pa.Table, name: str) -> Reals:
    return np.asarray(table[name].fill_null(0).to_numpy(), dtype=np.float64)


@dataclass
class Trial:
    """One grouping: the true rows' groups, and each sketch's answer with the groups of its rows."""

    kind: str
    size: int
    groups: Ids
    answers: list[tuple[pa.Table, Ids]]


def trials(case: Case, sketches: list[subsum.Sketch]) -> Iterator[Trial]:
    groupings = Groupings(case)
    sums = ["count(*) AS count", *(f"sum({metric}) AS {metric}" for metric in case.metrics)]
    snapshots = [subsum.Snapshot(sketch) for sketch in sketches]
    for kind, columns in groupings.by_columns():
        names = [case.keys[at] for at in columns]
        sql = f"SELECT {', '.join(names + sums)} FROM sketch GROUP BY ALL"
        tables = [snapshot.query(sql) for snapshot in snapshots]
        groups, size = groupings.groups(case.rows, columns)
        yield Trial(
            kind, size, groups, [(own, groupings.groups(own, columns)[0]) for own in tables]
        )
    stored = [snapshot.to_arrow() for snapshot in snapshots]
    hashed = [groupings.hashed(bins) for bins in stored]
    for at, groups in enumerate(groupings.hashed(case.rows)):
        yield Trial(
            "hashed",
            SUBSETS,
            groups,
            [(bins, own[at]) for bins, own in zip(stored, hashed, strict=True)],
        )


def compare(case: Case, has_margins: bool) -> Iterator[dict[str, object]]:
    """One row for each statistic and kind of grouping."""
    margins = None if has_margins else 0
    files = [
        subsum.build(case.rows, case.keys, case.metrics, BINS, seed, margins=margins).to_bytes()
        for seed in range(SEEDS)
    ]
    size = float(np.mean([len(file) for file in files]))
    sample_size = rows_that_fit(case, size)
    same_rows = parquet_bytes(case, BINS)
    total = len(case.rows)
    columns = {"count": np.ones(total)} | {
        name: column_of(case.rows, name) for name in case.metrics
    }

    squares: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for trial in trials(case, [subsum.Sketch.from_bytes(file) for file in files]):
        for statistic, values in columns.items():
            truth = np.bincount(trial.groups, values, trial.size)
            errors = [
                np.bincount(groups, column_of(answer, statistic), trial.size) - truth
                for answer, groups in trial.answers
            ]
            ours = np.mean(np.square(errors), axis=0)
            # The variance of a sample without replacement is known, so needs no trials.
            spread = np.bincount(trial.groups, values**2, trial.size) - truth**2 / total
            theirs = spread * (total / sample_size - 1)
            is_large = truth >= 0.01 * truth.sum()
            scale = truth[is_large] ** 2
            pairs = zip(ours[is_large] / scale, theirs[is_large] / scale, strict=True)
            squares.setdefault((statistic, trial.kind), []).extend(pairs)
    for (statistic, kind), both in squares.items():
        if not both:
            continue
        our_mean, their_mean = np.mean(both, axis=0)
        yield {
            "data": case.name,
            "margins": "on" if has_margins else "off",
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
    return [
        row
        for case in cases(directory)
        for has_margins in (False, True)
        for row in compare(case, has_margins)
    ]
