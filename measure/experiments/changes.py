"""Plants changes in rows, counts how often `diff` lists them first, and rewrites docs/diff.md."""

import argparse
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import real_data
import subsum
from report import machine, table, write_page

PLANTED_SHARE = 0.02
TRIALS = 50

# A segment counts as the planted one if they share this much of their rows, before and after.
LEAST_OVERLAP = 0.9

Random = np.random.Generator


@dataclass
class Rows:
    name: str
    table: pa.Table
    keys: list[str]
    metric: str

    def sketch(self, rows: pa.Table, seed: int) -> subsum.Snapshot:
        return subsum.Snapshot(subsum.build(rows, self.keys, [self.metric], seed=seed, threads=2))

    def column(self, name: str) -> pa.ChunkedArray:
        return self.nets if name == "net" else self.table[name]

    @cached_property
    def nets(self) -> pa.ChunkedArray:
        """The first three numbers of each address."""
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
        return np.array((values + 1) ** random.random(rows) - 1, dtype=int)

    network, section = skewed(3000), skewed(30)
    hosts = random.integers(256, size=rows)
    pages = zip(section, skewed(12), skewed(500), strict=True)
    columns = {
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
    return Rows("web log (generated)", pa.table(columns), list(columns)[:-1], "bytes")


def data_sets(directory: Path) -> list[Rows]:
    def read(name: str, keys: list[str], metric: str) -> Rows:
        options = pyarrow.csv.ConvertOptions(
            include_columns=[*keys, metric], column_types={"StockCode": pa.string()}
        )
        whole = pyarrow.csv.read_csv(directory / f"{name}.csv", convert_options=options)
        return Rows(name, whole, keys, metric)

    return [
        read("flights", real_data.FLIGHT_KEYS, "distance"),
        read("retail", real_data.RETAIL_KEYS, "Quantity"),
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
        column = [value] * len(new)
        if name == "net":
            name, column = "ip", [f"{value}{host}" for host in random.integers(256, size=len(new))]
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


def measure(rows: Rows) -> dict[str, str]:
    """The cells of one data set's column, by the name of their row."""
    print("measuring", rows.name, flush=True)
    random = np.random.default_rng(2)
    befores = [rows.sketch(rows.table, seed) for seed in range(4 * TRIALS)]
    cells = {}
    for metric in (None, rows.metric):
        pairs = zip(befores[::2], befores[1::2], strict=True)
        quiet = [len(subsum.diff(one, other, metric=metric)) == 0 for one, other in pairs]
        cells[f"Only the seed differs, {'a sum' if metric else 'rows'}"] = f"{np.mean(quiet):.0%}"
    plants: dict[str, Callable[[Rows, Random], Change]] = {
        f"A {kind} {words}": partial(plant, kind)
        for kind in ["value", "pair", *(["subnet"] if "ip" in rows.keys else [])]
        for words, plant in (
            ("gains rows like its own", copies),
            ("gains rows like any", strangers),
            ("vanishes", vanishes),
        )
    }
    seconds = []
    for case, plant in plants.items():
        right = 0
        for trial in range(TRIALS):
            changed, values = plant(rows, random)
            after = rows.sketch(changed, 1000 + trial)
            start = time.perf_counter()
            listed = subsum.diff(befores[trial], after)["segment"].to_pylist()
            seconds.append(time.perf_counter() - start)
            right += bool(listed) and overlap(listed[0], values, rows, changed) >= LEAST_OVERLAP
        cells[case] = f"{right / TRIALS:.0%}"
    return cells | {"Seconds, median and most": f"{np.median(seconds):.2f}, {max(seconds):.2f}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the directory with the two data sets")
    with tempfile.TemporaryDirectory() as directory:
        real_data.unpack(parser.parse_args().data, Path(directory))
        columns = {rows.name: measure(rows) for rows in data_sets(Path(directory))}
    cases = max(columns.values(), key=len)
    lines = [[case, *(cells.get(case, "") for cells in columns.values())] for case in cases]
    parts = {"trials": table(["Case", *columns], lines), "machine": machine()}
    write_page(Path(__file__).with_name("diff.md.in"), Path("docs/diff.md"), parts)


if __name__ == "__main__":
    main()
