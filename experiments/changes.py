"""Plants changes in rows, and counts how often `diff` lists them first."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import real_data
import subsum

PLANTED_SHARE = 0.02
TRIALS = 60

# A segment counts as the planted one if they share this much of their rows, before and after.
LEAST_OVERLAP = 0.9

Random = np.random.Generator


@dataclass
class Rows:
    name: str
    table: pa.Table
    keys: list[str]
    metric: str

    def sketch(self, table: pa.Table, seed: int) -> subsum.Sketch:
        return subsum.build(table, self.keys, [self.metric], seed=seed, threads=1)

    def column(self, name: str) -> pa.ChunkedArray:
        """A key column, or "net" for the first three numbers of the address."""
        if name != "net":
            return self.table[name]
        return pc.replace_substring_regex(self.table["ip"], r"\d+$", "")

    def pick(self, kind: str, random: Random, shares: tuple[float, float]) -> dict[str, object]:
        """A segment with a share of the rows in this range. Rows choose it, so most are large."""
        for _ in range(10_000):
            names = (
                ["net"]
                if kind == "subnet"
                else random.choice(self.keys, 2 if kind == "pair" else 1, replace=False).tolist()
            )
            row = int(random.integers(len(self.table)))
            values = {name: self.column(name)[row].as_py() for name in names}
            if None not in values.values() and shares[0] <= self.holds(values).mean() <= shares[1]:
                return values
        raise ValueError(f"{self.name} has no such {kind}")

    def holds(self, values: dict[str, object]) -> np.ndarray:
        tests = [pc.equal(self.column(name), value) for name, value in values.items()]
        return np.asarray(np.all([pc.fill_null(test, False).to_numpy() for test in tests], axis=0))


def web_log(rows: int = 500_000) -> Rows:
    random = np.random.default_rng(1)

    def skewed(values: int) -> np.ndarray:
        return np.asarray((values + 1) ** random.random(rows)).astype(int) - 1

    network, section = skewed(3000), skewed(30)
    hosts = random.integers(256, size=rows)
    pages = zip(section, skewed(12), skewed(500), strict=True)
    table = {
        "method": np.array(["GET", "POST", "PUT", "HEAD"])[skewed(4)],
        "status": 200 + 50 * ((skewed(6) + section // 9) % 6),
        "country": [f"c{number}" for number in (network + skewed(2)) % 40],
        "path": ["/s{}/t{}/p{}".format(*page) for page in pages],
        "ip": [
            f"{n % 23 * 9}.{n // 23 % 9}.{n // 207}.{h}"
            for n, h in zip(network, hosts, strict=True)
        ],
        "bytes": np.round(100 * (1 + section % 7) * random.random(rows) ** -0.6),
    }
    return Rows("web log (generated)", pa.table(table), list(table)[:-1], "bytes")


def data_sets(directory: Path) -> list[Rows]:
    def read(name: str, keys: list[str], metric: str) -> Rows:
        options = pyarrow.csv.ConvertOptions(
            include_columns=[*keys, metric], column_types={"StockCode": pa.string()}
        )
        table = pyarrow.csv.read_csv(directory / f"{name}.csv", convert_options=options)
        return Rows(name, table, keys, metric)

    return [
        read("flights", real_data.FLIGHT_KEYS, "distance"),
        read("retail", ["Country", "month", "StockCode", "CustomerID"], "Quantity"),
        web_log(),
    ]


Change = tuple[pa.Table, dict[str, object]]


def copies(kind: str, rows: Rows, random: Random) -> Change:
    """The new rows are like those that the segment has."""
    values = rows.pick(kind, random, (1e-3, 0.95))
    places = random.choice(np.flatnonzero(rows.holds(values)), int(PLANTED_SHARE * len(rows.table)))
    return pa.concat_tables([rows.table, rows.table.take(places)]), values


def strangers(kind: str, rows: Rows, random: Random) -> Change:
    """In their other columns the new rows are like any."""
    values = rows.pick(kind, random, (0, 0.95))
    new = rows.table.take(random.choice(len(rows.table), int(PLANTED_SHARE * len(rows.table))))
    for name, value in values.items():
        if name == "net":
            name, column = "ip", [f"{value}{host}" for host in random.integers(256, size=len(new))]
        else:
            column = [value] * len(new)  # type: ignore[list-item]
        place = new.schema.get_field_index(name)
        new = new.set_column(place, name, pa.array(column, new.schema[place].type))
    return pa.concat_tables([rows.table, new]), values


def vanishes(kind: str, rows: Rows, random: Random) -> Change:
    values = rows.pick(kind, random, (0.01, 0.1))
    return rows.table.filter(~rows.holds(values)), values


def overlap(segment: str, values: dict[str, object], rows: Rows, after: pa.Table) -> float:
    both = Rows("", pa.concat_tables([rows.table, after]), rows.keys, rows.metric)
    with duckdb.connect() as database:
        database.execute(
            """CREATE MACRO in_subnet(ip, net) AS starts_with(ip, array_to_string(
                   string_split(net, '.')[:split_part(net, '/', 2)::INT // 8], '.') || '.');
               CREATE MACRO path_prefix(path, n) AS
                   array_to_string(string_split(path, '/')[:n + 1], '/')"""
        )
        database.register("rows", both.table)
        test = database.execute(f"SELECT coalesce({segment}, false) AS test FROM rows")
        listed = np.asarray(test.fetchnumpy()["test"])
    planted = both.holds(values)
    return float((listed & planted).sum() / (listed | planted).sum())


def measure(directory: Path) -> list[dict[str, object]]:
    results: list[dict[str, object]] = []
    for rows in data_sets(directory):
        random = np.random.default_rng(2)
        befores = [rows.sketch(rows.table, seed) for seed in range(4 * TRIALS)]
        for metric in (None, rows.metric):
            pairs = zip(befores[::2], befores[1::2], strict=True)
            quiet = [len(subsum.diff(one, other, metric=metric)) == 0 for one, other in pairs]
            case = "Other seeds, " + ("a sum" if metric else "rows")
            results.append({"data": rows.name, "case": case, "right": np.mean(quiet), "seconds": 0})
        plants: dict[str, Callable[[Rows, Random], Change]] = {
            f"A {kind} {words}": partial(plant, kind)
            for kind in ["value", "pair", *(["subnet"] if "ip" in rows.keys else [])]
            for words, plant in (
                ("gains rows like its own", copies),
                ("gains rows like any", strangers),
                ("vanishes", vanishes),
            )
        }
        for case, plant in plants.items():
            right, seconds = 0, 0.0
            for trial in range(TRIALS):
                table, values = plant(rows, random)
                after = rows.sketch(table, 1000 + trial)
                start = time.perf_counter()
                listed = subsum.diff(befores[trial], after)["segment"].to_pylist()
                seconds = max(seconds, time.perf_counter() - start)
                right += bool(listed) and overlap(listed[0], values, rows, table) >= LEAST_OVERLAP
            results.append(
                {"data": rows.name, "case": case, "right": right / TRIALS, "seconds": seconds}
            )
    return results
