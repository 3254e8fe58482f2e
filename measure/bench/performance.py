"""Runs subsum and its peers side by side, and rewrites docs/performance.md."""

import argparse
import csv
import importlib.metadata
import io
import json
import shlex
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import datasets
from datasets import BUILD, KEYS, METRICS, READ_CSV, as_partitions
from report import machine, table, write_page
from runs import Prefix, Run, avx2_only, in_python, in_turns, timed

EXACT = f"""
    SELECT count(*), sum(n), sum(a), sum(b) FROM (
        SELECT count(*) n, sum(clicks) a, sum(cost) b FROM {READ_CSV} GROUP BY {", ".join(KEYS)})"""
QUESTION = """
    SELECT country, sum(cost) AS x FROM {} WHERE site LIKE 'site1%' AND length(ad) > 4 GROUP BY 1"""
MARGIN_QUESTION = "SELECT country, sum(cost) AS x FROM {} GROUP BY 1"
WINDOWS = """
    SELECT visitor, count(*) / sum(count(*)) OVER () AS share,
        sum(sum(cost)) OVER (ORDER BY visitor) AS so_far
    FROM sketch WHERE site LIKE 'site%' GROUP BY 1"""
BARE_SCAN = "SELECT count(*), {} FROM '{{file}}'".format(
    ", ".join([f"sum(strlen({key}))" for key in KEYS] + [f"sum({name})" for name in METRICS])
)
ROLLUPS = f"""
    WITH events AS (FROM {{}})
    SELECT (SELECT list((country, site, n, a, b)) FROM (
            SELECT country, site, count(*) n, sum(clicks) a, sum(cost) b FROM events
            GROUP BY GROUPING SETS (country, site)))[1],
        (SELECT ({", ".join(f"approx_top_k({key}, 10)" for key in KEYS[2:])}) FROM events)"""
ZIPF = ("0.8", "1.1", "1.5")
LIBRARY = {
    "integer_batches": "Batches of integers, over frequent items",
    "small_workspace": "The same with a workspace of 4 times the bins",
    "name_batches": "Batches of short text, over frequent items",
    "path_batches": "Batches of long text, over frequent items",
    "integer_rows": "One integer a call, over frequent items",
    "name_rows": "One short text a call, over frequent items",
    "path_rows": "One long text a call, over frequent items",
    "weighted": "Batches with a metric, over VarOpt",
    "decay": "Batches with decay, over those without",
    "algorithm_1": "Batches of integers, over the paper's Algorithm 1",
}

Work = Callable[[Prefix], Run]


def duckdb(path: Path, sql: str, engine: str = "duckdb") -> Callable[[], Run]:
    return partial(in_python, engine, path, sql)


def top_keys(run: Run) -> set[str]:
    return {row[0] for row in list(csv.reader(io.StringIO(run.output)))[1:]}


class Bench:
    def __init__(self, programs: Path, data: Path) -> None:
        self.programs, self.data = programs, data
        self.prefixes: list[Prefix] = [(), avx2_only(programs)]
        self.csv, self.sketch = data / "events.csv", data / "events.subsum"
        self.days = datasets.daily_sketches(data, programs / "subsum")
        self.races: list[list[str]] = []
        self.factors: list[list[str]] = []

    def command(self, *arguments: object) -> Work:
        return lambda prefix: timed(*prefix, self.programs / "subsum", *arguments)

    def build(self, *arguments: object) -> Work:
        return self.command("build", *arguments, "-o", self.sketch)

    def race(
        self, name: str, work: Work, peers: dict[str, Callable[[], Run]], turns: int = 3
    ) -> list[Run]:
        """Adds a row for each peer. Returns our run, and then theirs."""
        print("measuring", name, flush=True)
        ours = [partial(work, prefix) for prefix in self.prefixes]
        wide, narrow, *theirs = in_turns(turns, *ours, *peers.values())
        for place, (peer, run) in enumerate(zip(peers, theirs, strict=True)):
            own = [name, f"{wide.seconds:.2f}", f"{wide.megabytes:,.0f}"]
            ratios = [f"{run.seconds / one.seconds:.2f}" for one in (wide, narrow)]
            self.races.append(
                [*(own if place == 0 else [""] * 3), peer, f"{run.megabytes:,.0f}", *ratios]
            )
        return [wide, *theirs]

    def compare(self, name: str, work: Work, baseline: Work, turns: int = 3) -> None:
        """Adds a row with the factors by which time and memory exceed the baseline's."""
        print("measuring", name, flush=True)
        row = [name]
        for prefix in self.prefixes:
            run, base = in_turns(turns, partial(work, prefix), partial(baseline, prefix))
            row += [f"{run.seconds / base.seconds:.2f}", f"{run.megabytes / base.megabytes:.2f}"]
        self.factors.append(row)

    def library(self) -> str:
        print("measuring the library", flush=True)
        program = [self.programs / "bench_update", "--benchmark_format=json"]
        wide, narrow = (
            {
                "/".join(run["name"].split("/")[:2]): run
                for run in json.loads(timed(*prefix, *program).output)["benchmarks"]
            }
            for prefix in self.prefixes
        )
        return table(
            ["Work", "Million rows a second", "Ratio", "AVX2 only"],
            [
                [title]
                + [
                    " / ".join(format(runs[f"{name}/{zipf}"][counter], form) for zipf in ZIPF)
                    for runs, counter, form in (
                        (wide, "Mrows_per_s", ".0f"),
                        (wide, "ratio", ".2f"),
                        (narrow, "ratio", ".2f"),
                    )
                ]
                for name, title in LIBRARY.items()
            ],
        )

    def whole_file(self) -> dict[str, str]:
        top_k = {"DuckDB top-k": duckdb(self.csv, f"SELECT approx_top_k(ad, 10) FROM {READ_CSV}")}
        clickhouse = "SELECT topK(10)(ad) FROM file('{file}', CSVWithNames, 'ad String')"
        *_, exact, _ = self.race(
            "`build` of CSV",
            self.build(self.csv, *BUILD),
            top_k
            | {
                "ClickHouse top-k": partial(in_python, "clickhouse", self.csv, clickhouse),
                "DuckDB rollups": duckdb(self.csv, ROLLUPS.format(READ_CSV), "duckdb once"),
                "DuckDB exact": duckdb(self.csv, EXACT, "duckdb once"),
                "Polars exact": partial(in_python, "polars", self.csv),
            },
            turns=4,
        )
        return {
            "distinct": f"{exact.output / 1e6:.1f}",
            "gigabytes": f"{self.csv.stat().st_size / 1e9:.2f}",
            "accuracy": self.accuracy(),
        }

    def accuracy(self) -> str:
        sql = f"SELECT list((country, x)) FROM ({QUESTION.format(READ_CSV)})"
        truths = dict(in_python("duckdb once", self.csv, sql).output)
        ask = self.command("query", self.sketch, QUESTION.format("sketch"), "--format", "json")
        large = [
            (row, truths[row["country"]])
            for row in json.loads(ask(()).output)
            if truths[row["country"]] >= sum(truths.values()) / 100
        ]
        error = (sum((row["x"] / truth - 1) ** 2 for row, truth in large) / len(large)) ** 0.5
        covered = sum(row["x_low"] <= truth <= row["x_high"] for row, truth in large)
        return (
            f"an RMS error of {error:.1%}, and {covered} of {len(large)} intervals held the truth"
        )

    def top_ten(self) -> str:
        """Returns how many of the true top ten were found."""
        pipeline = (
            f"cut -d , -f 4 {shlex.quote(str(self.csv))} | sort | uniq -c | sort -rn | sed 10q"
        )
        ours, exact = self.race(
            "`top --by ad` of CSV",
            self.command("top", self.csv, "--by", "ad"),
            {"The sort pipeline": partial(timed, "env", "LC_ALL=C", "sh", "-c", pipeline)},
            turns=1,
        )
        for column in ("ad", "visitor"):
            self.race(
                f"Top ten of `{column}`, from Python",
                partial(in_python, "subsum strings", self.csv, column),
                {
                    f"{name} top-k": partial(in_python, f"{name.lower()} strings", self.csv, column)
                    for name in ("DuckDB", "ClickHouse")
                },
                turns=1,
            )
        return str(len(top_keys(ours) & set(exact.output.split()[1::2])))

    def formats(self) -> None:
        def top_k(name: str, source: str) -> dict[str, Callable[[], Run]]:
            sql = f"SELECT approx_top_k(ad, 10) FROM {source}"
            return {"DuckDB top-k": duckdb(self.data / name, sql)}

        path = self.data / "events.parquet"
        self.race(
            "`build` of Parquet",
            self.build(path, *BUILD),
            {
                "DuckDB bare scan": duckdb(path, BARE_SCAN),
                "DuckDB rollups": duckdb(path, ROLLUPS.format("'{file}'"), "duckdb once"),
            },
        )
        for title, name, source in (
            ("JSON Lines", "few.jsonl", "read_ndjson('{file}', columns = {{ad: TEXT}})"),
            ("gzipped CSV", "few.csv.gz", READ_CSV),
        ):
            self.race(
                f"`build` of {title}", self.build(self.data / name, *BUILD), top_k(name, source)
            )
        log = self.data / "access.log"
        words = "read_csv('{file}', delim=' ', header=false, names=['ad'], all_varchar=true)"
        goaccess = ["goaccess", log, "--log-format=COMBINED", "--no-progress", "-o", "json"]
        self.race(
            "`build` of an access log",
            self.build(log, "--key", "ip,path,status", "--sum", "bytes"),
            top_k(log.name, words) | {"GoAccess": cache(partial(timed, *goaccess))},
        )
        exact = "SELECT country, count(*) FROM '{file}' GROUP BY 1 ORDER BY 2 DESC LIMIT 10"
        self.race(
            "`top --by country` of Parquet",
            self.command("top", path, "--by", "country"),
            {"DuckDB exact": duckdb(path, exact)},
            turns=5,
        )

    def large_sketches(self) -> None:
        half, question = self.data / "half.csv", QUESTION.format("sketch")
        exact = duckdb(half, EXACT, "duckdb once")
        build = self.build(half, *BUILD, "--bins", 10**6)
        self.race("`build` of a million bins", build, {"DuckDB exact": exact}, turns=2)
        self.race(
            "The query, on a million bins",
            self.command("query", self.sketch, question),
            {"DuckDB exact": exact, "DuckDB query": duckdb(half, QUESTION.format(READ_CSV))},
        )
        for title, sql in (("The query", QUESTION), ("Without its filters", MARGIN_QUESTION)):
            self.race(
                f"{title}, on {len(self.days)} sketches",
                self.command("query", *self.days, sql.format("sketch")),
                {"DuckDB query": duckdb(self.csv, sql.format(READ_CSV))},
            )

    def options(self) -> str:
        """Returns the time that the query takes at the default size."""

        def exact_build(*margins: str) -> Work:
            return self.build(
                self.csv, *BUILD, "--key", "ts:hour", *(f"--exact={own}" for own in margins)
            )

        plain = self.build(self.csv, *BUILD)
        for name, work, baseline in (
            ("Margins, over none", plain, self.build(self.csv, *BUILD, "--margins", 0)),
            *(
                (f"`--exact {margin}`, which {fate}", exact_build(margin), exact_build())
                for margin, fate in (
                    ("ts:day+country", "fits"),
                    ("ts:day+country+site", "overflows"),
                )
            ),
            (
                "A half-life of an hour, over none",
                self.build(self.csv, *BUILD, "--time", "ts", "--half-life", "1h"),
                plain,
            ),
            (
                "Hours of distinct times from Parquet, over Arrow",
                self.build(self.data / "times.parquet", "--key", "ts:hour"),
                self.build(self.data / "times.arrow", "--key", "ts:hour"),
            ),
            ("One thread, over all", self.build(self.csv, *BUILD, "--threads", 1), plain),
        ):
            self.compare(name, work, baseline, turns=4)
        query = self.command("query", self.sketch, QUESTION.format("sketch"))
        wide, narrow = in_turns(20, *(partial(query, prefix) for prefix in self.prefixes))
        return f"{1000 * wide.seconds:.0f} ms ({1000 * narrow.seconds:.0f} with AVX2 only)"

    def growth(self) -> None:
        half, wide = self.data / "half.csv", self.data / "wide.csv"

        def columns(keys: int, metrics: int) -> Work:
            key = ",".join(f"k{number}" for number in range(keys))
            return self.build(
                wide, "--key", key, "--sum", ",".join(f"m{n}" for n in range(metrics))
            )

        def with_days(verb: str, *rest: object) -> tuple[Work, Work]:
            return self.command(verb, *self.days[:360], *rest), self.command(
                verb, *self.days[:36], *rest
            )

        def windows(bins: int) -> Work:
            sketch = self.data / f"{bins}.subsum"
            self.command("build", half, *BUILD, "--bins", bins, "-o", sketch)(())
            return self.command("query", sketch, WINDOWS)

        plain = self.build(half, *BUILD)
        for name, (work, baseline) in {
            "Ten times the rows": (self.build(*as_partitions(half, 10), *BUILD), plain),
            "Ten times the bins": (self.build(half, *BUILD, "--bins", 40960), plain),
            "40 key columns, over 4": (
                columns(10 * len(KEYS), len(METRICS)),
                columns(len(KEYS), len(METRICS)),
            ),
            "20 metrics, over 2": (
                columns(len(KEYS), 10 * len(METRICS)),
                columns(len(KEYS), len(METRICS)),
            ),
            "A merge of 360 sketches, over 36": with_days("merge", "-o", self.sketch),
            "The query on 360 sketches, over 36": with_days("query", QUESTION.format("sketch")),
            "A share and a running sum, at ten times the groups": (windows(40960), windows(4096)),
        }.items():
            self.compare(name, work, baseline, turns=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path, help="where subsum and the benchmarks are")
    parser.add_argument("data", type=Path, help="where the generated files are kept")
    options = parser.parse_args()
    datasets.generate(options.data)
    bench = Bench(options.programs, options.data)
    parts = {"library": bench.library(), **bench.whole_file(), "found": bench.top_ten()}
    bench.formats()
    bench.large_sketches()
    parts["query_time"] = bench.options()
    bench.growth()
    parts |= {
        "machine": machine(),
        "peers": ", ".join(
            f"{name} {importlib.metadata.version(name)}" for name in ("duckdb", "polars", "chdb")
        ),
        "races": table(
            ["Work", "Seconds", "MB", "Peer", "Its MB", "Ratio", "AVX2 only"], bench.races
        ),
        "factors": table(
            ["Change", "Time", "Memory", "Time, AVX2 only", "Memory, AVX2 only"], bench.factors
        ),
    }
    write_page(Path(__file__).with_name("performance.md.in"), Path("docs/performance.md"), parts)


if __name__ == "__main__":
    main()
