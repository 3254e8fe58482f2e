"""Runs subsum and its peers side by side, and rewrites docs/performance.md."""

import argparse
import csv
import importlib.metadata
import io
import json
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import datasets
from datasets import CSV_ROWS, KEYS, METRICS, OTHER_ROWS
from report import machine, table, write_page

COLUMNS = (
    "{ts: BIGINT, country: TEXT, site: TEXT, ad: TEXT, visitor: TEXT, clicks: INT, cost: DOUBLE}"
)
READ_CSV = f"read_csv('{{file}}', header = true, auto_detect = false, columns = {{{COLUMNS}}})"
EXACT = f"""
    SELECT count(*), sum(n), sum(a), sum(b) FROM (
        SELECT count(*) n, sum(clicks) a, sum(cost) b FROM {READ_CSV} GROUP BY {", ".join(KEYS)})"""
BUILD = ["--key", ",".join(KEYS), "--sum", ",".join(METRICS)]


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: Any

    def cells(self) -> list[str]:
        return [f"{self.seconds:.2f}", f"{self.megabytes:,.0f}"]


def timed(arguments: Sequence[object], runs: int = 1) -> Run:
    """The fastest of some runs of a whole process, with its peak resident memory."""
    found = []
    for _ in range(runs):
        with tempfile.NamedTemporaryFile("r") as peak:
            began = time.perf_counter()
            output = subprocess.check_output(
                ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, arguments)], text=True
            )
            found.append(Run(time.perf_counter() - began, int(peak.read()) * 1024 / 1e6, output))
    return min(found, key=lambda run: run.seconds)


def in_turns(turns: int, *works: Callable[[], Run]) -> list[Run]:
    """The fastest run of each. They take turns, so the machine's slow spells fall on all."""
    rounds = [[work() for work in works] for _ in range(turns)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def peer(engine: str, path: Path, argument: str = "") -> Run:
    print("running", engine, "on", path.name, flush=True)
    run = timed([sys.executable, Path(__file__).with_name("peers.py"), engine, path, argument])
    report = json.loads(run.output)
    return Run(report["seconds"], run.megabytes, report["result"])


class Bench:
    def __init__(self, programs: Path, data: Path) -> None:
        self.subsum, self.library, self.data = programs / "subsum", programs / "bench_update", data
        self.csv, self.sketch = data / "events.csv", data / "events.subsum"
        self.summary: list[list[str]] = []
        self.true_top: set[str] = set()

    def record(self, work: str, measured: str) -> None:
        """Adds a row to the table at the top of the page."""
        self.summary.append([work, measured])

    def build(self, *arguments: object, runs: int) -> Run:
        return timed([self.subsum, "build", *arguments, "-o", self.sketch], runs)

    def top(self, *arguments: object) -> Run:
        run = timed([self.subsum, "top", *arguments], 3)
        return Run(
            run.seconds, run.megabytes, [row[0] for row in csv.reader(io.StringIO(run.output))][1:]
        )

    def found(self, run: Run) -> str:
        return f"{len(self.true_top & set(run.output))} of 10"

    def one_core(self) -> str:
        runs = json.loads(subprocess.check_output([self.library, "--benchmark_format=json"]))[
            "benchmarks"
        ]
        rows = []
        for bins in (3072, 49152):
            ratios = []
            for zipf in ("0.8", "1.1", "1.5"):
                paths = {
                    run["name"].split("/")[0]: run
                    for run in runs
                    if f"/bins:{bins}/zipf:{zipf}/" in run["name"]
                }
                fast = paths["batches"]
                ratios.append(fast["vs_floor"])
                rates = [
                    f"{paths[name]['Mrows_per_s']:.0f} ({paths[name]['vs_floor']:.2f})"
                    for name in ("batches", "rows", "algorithm_1")
                ]
                rows.append(
                    [
                        f"{bins:,}",
                        f"{fast['workspace']:,.0f}",
                        zipf,
                        f"{fast['floor_Mrows_per_s']:.0f}",
                        *rates,
                    ]
                )
            self.record(
                f"Library, {bins:,} bins: speed over the floor's, at Zipf 0.8 / 1.1 / 1.5",
                " / ".join(f"{ratio:.2f}" for ratio in ratios),
            )
        return table(
            ["Bins", "Workspace", "Zipf", "Floor", "Batches", "Row by row", "Algorithm 1"], rows
        )

    def one_column(self) -> str:
        pipeline = (
            f"cut -d , -f 4 {shlex.quote(str(self.csv))} | sort | uniq -c | sort -rn | sed 10q"
        )
        exact = timed(["env", "LC_ALL=C", "sh", "-c", pipeline])
        exact.output = exact.output.split()[1::2]
        self.true_top = set(exact.output)
        ours = self.top(self.csv, "--by", "ad")
        self.record(
            "Top ten of one column: speed over the sort pipeline's",
            f"{exact.seconds / ours.seconds:.1f}",
        )
        return table(
            ["Work", "Seconds", "Peak MB", "True top keys"],
            [
                [name, *run.cells(), self.found(run)]
                for name, run in (
                    ("`subsum top --by ad`", ours),
                    ("`cut`, `sort`, `uniq -c`, `sort -rn`, in the C locale", exact),
                )
            ],
        )

    def strings(self) -> str:
        rows = []
        for column in ("ad", "visitor"):
            names = ("subsum", "duckdb", "clickhouse")
            works = (partial(peer, f"{name} strings", self.csv, column) for name in names)
            runs = dict(zip(names, in_turns(3, *works), strict=True))
            ratio = min(runs["duckdb"].seconds, runs["clickhouse"].seconds) / runs["subsum"].seconds
            self.record(
                f"Strings from Python ({column}): speed over the faster peer's", f"{ratio:.1f}"
            )
            rows += [
                [
                    column,
                    name,
                    f"{CSV_ROWS / run.seconds / 1e6:.0f}",
                    self.found(run) if column == "ad" else "",
                ]
                for name, run in runs.items()
            ]
        slow = peer("datasketches strings", self.csv, "ad")
        rows.append(
            [
                "ad",
                "datasketches, one core",
                f"{CSV_ROWS / 20 / slow.seconds / 1e6:.0f}",
                self.found(slow),
            ]
        )
        return table(["Column", "Engine", "Million rows a second", "True top keys"], rows)

    def whole_file(self) -> dict[str, str]:
        ours, top, exact = in_turns(
            3,
            partial(self.build, self.csv, *BUILD, runs=2),
            partial(peer, "duckdb", self.csv, f"SELECT approx_top_k(ad, 10) FROM {READ_CSV}"),
            partial(peer, "duckdb once", self.csv, EXACT),
        )
        runs = {
            "`wc -l`": timed(["wc", "-l", self.csv], 3),
            "**`subsum build`**, 4 keys and 2 sums": ours,
            "DuckDB `approx_top_k`, one column": top,
            "ClickHouse `topK`, one column": peer(
                "clickhouse",
                self.csv,
                "SELECT topK(10)(ad) FROM file('{file}', CSVWithNames, 'ad String')",
            ),
            "DuckDB, exact GROUP BY": exact,
            "Polars, exact GROUP BY": peer("polars", self.csv),
        }
        for name, run in (("DuckDB `approx_top_k`", top), ("DuckDB's exact GROUP BY", exact)):
            self.record(f"1 GB CSV: speed over that of {name}", f"{run.seconds / ours.seconds:.1f}")
        self.record("1 GB CSV: peak memory", f"{ours.megabytes:.0f} MB")
        return {
            "whole_file": table(
                ["Work", "Seconds", "Peak MB", "Time over subsum's"],
                [
                    [name, *run.cells(), f"{run.seconds / ours.seconds:.1f}"]
                    for name, run in runs.items()
                ],
            ),
            "distinct": f"{exact.output / 1e6:.1f}",
            "gigabytes": f"{self.csv.stat().st_size / 1e9:.2f}",
            "accuracy": self.accuracy(),
        }

    def accuracy(self) -> str:
        sql = "SELECT country, sum(cost) AS x FROM {} WHERE length(ad) > 4 GROUP BY 1"
        truths = dict(
            peer(
                "duckdb once", self.csv, f"SELECT list((country, x)) FROM ({sql.format(READ_CSV)})"
            ).output
        )
        answers = json.loads(
            timed(
                [self.subsum, "query", self.sketch, sql.format("sketch"), "--format", "json"]
            ).output
        )
        large = [row for row in answers if truths[row["country"]] >= sum(truths.values()) / 100]
        error = (
            sum((row["x"] / truths[row["country"]] - 1) ** 2 for row in large) / len(large)
        ) ** 0.5
        covered = sum(row["x_low"] <= truths[row["country"]] <= row["x_high"] for row in large)
        return (
            f"an RMS error of {error:.1%}, and {covered} of {len(large)} intervals held the truth"
        )

    def scaling(self) -> None:
        bare, full = in_turns(
            5,
            *(
                partial(self.build, self.csv, *BUILD, *more, runs=1)
                for more in (["--margins", 0], [])
            ),
        )
        self.record(
            "1 GB CSV: time and memory over those with `--margins 0`",
            f"{full.seconds / bare.seconds:.2f}, {full.megabytes / bare.megabytes:.2f}",
        )
        single, double = in_turns(
            8,
            *(
                partial(self.build, self.csv, *BUILD, "--threads", count, runs=1)
                for count in (1, 2)
            ),
        )
        self.record("Speed of 2 threads over that of 1", f"{single.seconds / double.seconds:.2f}")
        long = self.build(*[self.csv] * 10, *BUILD, "--threads", 2, runs=2)
        times, memory = long.seconds / double.seconds, long.megabytes / double.megabytes
        self.record(
            "Ten times the rows: the factors by which time and memory grow",
            f"{times:.1f}, {memory:.2f}",
        )

    def stored(self) -> None:
        query = timed(
            [
                self.subsum,
                "query",
                self.sketch,
                "SELECT country, sum(cost) AS x FROM sketch GROUP BY country",
            ],
            20,
        )
        self.record("A GROUP BY, whole process", f"{1000 * query.seconds:.0f} ms")
        with tempfile.TemporaryDirectory() as directory, self.csv.open("rb") as rows:
            header = rows.readline()
            shards = [Path(directory) / f"{number}.subsum" for number in range(1000)]
            for shard in shards:
                part = header + b"".join(rows.readlines(400_000))
                subprocess.run(
                    [self.subsum, "build", *BUILD, "--threads", "1", "-o", shard],
                    input=part,
                    check=True,
                )
            few, all_ = (
                timed([self.subsum, "merge", *shards[:count], "-o", Path(directory) / "all"])
                for count in (100, 1000)
            )
            measured = (
                f"{all_.seconds:.1f} s, {all_.megabytes:.0f} MB; 100 take {few.megabytes:.0f} MB"
            )
            self.record("A merge of 1,000 sketches", measured)

    def formats(self) -> str:
        sources = {
            "events.jsonl": ("ad", "read_ndjson('{file}', columns = {{ad: TEXT}})"),
            "events.parquet": ("ad", "read_parquet('{file}')"),
            "events.csv.gz": ("ad", READ_CSV),
            "access.log": (
                "ip",
                "read_csv('{file}', delim=' ', header=false, names=['ip'], all_varchar=true)",
            ),
        }
        rows = []
        for name, (column, source) in sources.items():
            path = self.data / name
            ours = self.top(path, "--by", column)
            theirs = peer("duckdb", path, f"SELECT approx_top_k({column}, 10) FROM {source}")
            whole = self.build(
                path,
                *(["--key", "ip,path,status", "--sum", "bytes"] if column == "ip" else BUILD),
                runs=2,
            )
            rows.append(
                [
                    name,
                    f"{ours.seconds:.2f}",
                    f"{theirs.seconds:.2f}",
                    f"{theirs.seconds / ours.seconds:.1f}",
                    *whole.cells(),
                ]
            )
        return table(
            ["File", "`subsum top`, s", "DuckDB, s", "Ratio", "`subsum build`, s", "Its peak MB"],
            rows,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path, help="where subsum and bench_update are")
    parser.add_argument("data", type=Path, help="where the generated files are kept")
    options = parser.parse_args()
    datasets.generate(options.data)
    bench = Bench(options.programs, options.data)
    parts = {
        "one_core": bench.one_core(),
        "one_column": bench.one_column(),
        "strings": bench.strings(),
        **bench.whole_file(),
    }
    bench.scaling()
    bench.stored()
    peers = ", ".join(
        f"{name} {importlib.metadata.version(name)}"
        for name in ("duckdb", "polars", "chdb", "datasketches")
    )
    parts |= {
        "formats": bench.formats(),
        "machine": machine(),
        "peers": peers,
        "other_rows": f"{OTHER_ROWS // 10**6}",
    }
    parts["summary"] = table(["Work", "Measured"], bench.summary)
    write_page(Path(__file__).with_name("performance.md.in"), Path("docs/performance.md"), parts)


if __name__ == "__main__":
    main()
