"""Measures accuracy and writes docs/accuracy.md with its figures."""

import argparse
import math
import tempfile
from pathlib import Path

import equal_bytes
import real_data
import shown_rows
from report import (
    COLORS,
    Row,
    distinct,
    machine,
    mean,
    measure,
    new_figure,
    numbers,
    one,
    read_rows,
    save_figure,
    table,
    where,
    write_page,
    write_rows,
)

EXPERIMENTS = ["intervals", "streams", "errors", "memory", "top", "prefixes", "sizes"]
QUERIES = {"one": "one column", "two": "two columns", "hashed": "hashed subsets"}
METHODS = {
    "Algorithm 1": "Algorithm 1",
    "priority": "priority sampling, pre-aggregated",
    "VarOpt": "VarOpt, pre-aggregated",
    "subsum": "**subsum**",
    "merged": "subsum, 16 stored shards merged",
    "pre-aggregated": "subsum, pre-aggregated",
}
# The query, whether it sums the first metric, the method, the column of results.
RATIOS = [
    ("count by one column", False, "subsum", "one"),
    ("count by two columns", False, "subsum", "two"),
    ("count of hashed subsets", False, "subsum", "hashed"),
    ("count by one column, 16 shards merged", False, "merged", "one"),
    ("sum by one column, count kept too", True, "subsum", "one"),
    ("sum of hashed subsets, count kept too", True, "subsum", "hashed"),
]


def ratio_table(rows: list[Row]) -> str:
    def ratio(data: str, summed: bool, method: str, query: str) -> str:
        runs = [row for row in where(rows, data=data) if bool(row["sum"]) == summed]
        if not runs:
            return ""
        ours, theirs = (float(one(runs, method=name)[query]) for name in (method, "VarOpt"))
        return f"{ours / theirs:.2f}"

    sets = distinct(rows, "data")
    return table(
        ["Query", *sets],
        [
            [name, *(ratio(data, summed, method, query) for data in sets)]
            for name, summed, method, query in RATIOS
        ],
    )


def error_table(rows: list[Row]) -> str:
    cases = [(data, query) for data in ("flights", "retail") for query in QUERIES]
    return table(
        ["Method", *(f"{data}: {QUERIES[query]}" for data, query in cases)],
        [
            [
                label,
                *(
                    f"{float(one(rows, data=data, sum='', method=method)[query]):.3f}"
                    for data, query in cases
                ),
            ]
            for method, label in METHODS.items()
        ],
    )


def plot_errors(rows: list[Row], docs: Path) -> None:
    figure, axes = new_figure(2)
    methods = {"sample": "a sample of rows, in Parquet", "subsum": "subsum"}
    for plot, data in zip(axes, ("flights, two metrics", "retail"), strict=True):
        runs = where(rows, data=data, margins="on")
        metric = distinct(runs, "statistic")[-1]
        bars = {
            "count by\n1 column": one(runs, statistic="count", query="one"),
            "count by\n2 columns": one(runs, statistic="count", query="two"),
            "count of\nany subset": one(runs, statistic="count", query="hashed"),
            "sum of\nany subset": one(runs, statistic=metric, query="hashed"),
        }
        for place, (method, label) in enumerate(methods.items()):
            heights = [100 * error for error in numbers(bars.values(), method)]
            positions = [group + 0.4 * (place - 0.5) for group in range(len(bars))]
            drawn = plot.bar(positions, heights, 0.38, color=COLORS[method], label=label)
            plot.bar_label(drawn, fmt="%.1f", fontsize=8)
        plot.set_xticks(range(len(bars)), list(bars))
        title = f"{data.split(',')[0]}, both in {int(runs[0]['bytes']) / 1000:.0f} KB"
        plot.set(title=title, ylabel="RMS error of a group, %")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    save_figure(figure, docs, "accuracy")


def bytes_table(rows: list[Row]) -> str:
    lines = []
    for data in distinct(rows, "data"):
        bare, full = (where(rows, data=data, margins=margins)[0] for margins in ("off", "on"))
        bins, sample, whole = int(bare["bytes"]), int(bare["parquet_bytes"]), int(full["bytes"])
        lines.append(
            [
                data,
                f"{sample:,}",
                f"{bins:,} ({bins / sample:.2f})",
                f"{whole:,} ({whole / bins:.2f})",
            ]
        )
    header = [
        "Data",
        "Bytes of 4,096 rows",
        "Of the bins (over the rows')",
        "With margins (over the bins')",
    ]
    return table(header, lines)


def sample_table(rows: list[Row]) -> str:
    def cell(runs: list[Row]) -> str:
        return "".join(
            f"{float(run['subsum']):.3f} ({float(run['subsum']) / float(run['sample']):.2f})"
            for run in runs
        )

    queries = {"one": "one column", "two": "two", "three": "three", "hashed": "hashed subsets"}
    return table(
        ["Data", "Statistic", *queries.values()],
        [
            [data, statistic]
            + [cell(where(rows, data=data, statistic=statistic, query=query)) for query in queries]
            for data in distinct(rows, "data")
            for statistic in distinct(where(rows, data=data), "statistic")
        ],
    )


def memory_table(rows: list[Row]) -> str:
    lines = []
    for ours in where(rows, method="subsum"):
        theirs = one(rows, data=ours["data"], workspace=ours["workspace"], method="Algorithm 1")
        errors = [f"{float(ours[query]):.3f} / {float(theirs[query]):.3f}" for query in QUERIES]
        heap = f"{float(ours['heap']) / 1e6:.1f}"
        lines.append(
            [
                ours["data"],
                f"{int(ours['workspace']) // 1024}x",
                heap,
                f"{int(ours['algorithm_1_bins']):,}",
                *errors,
            ]
        )
    return table(["Data", "Workspace", "Heap, MB", "Algorithm 1's bins", *QUERIES.values()], lines)


def plot_memory(rows: list[Row], docs: Path) -> None:
    figure, axes = new_figure(2)
    for plot, data in zip(axes, ("flights", "retail"), strict=True):
        for method, stored in (("subsum", "stores 1,024 bins"), ("Algorithm 1", "stores all")):
            runs = where(rows, data=data, method=method)
            for query, style in (("one", "o-"), ("hashed", "s:")):
                label = f"{method} ({stored}), {QUERIES[query]}"
                plot.loglog(
                    numbers(runs, "heap"),
                    numbers(runs, query),
                    style,
                    color=COLORS[method],
                    label=label,
                )
        plot.set(title=data, xlabel="working memory, bytes", ylabel="RMS relative error")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    save_figure(figure, docs, "memory")


def kind_of(row: Row) -> str:
    statistic = row["statistic"]
    if "/" in statistic or statistic.startswith("avg"):
        return "averages and ratios"
    if statistic == "count":
        return "counts"
    signed = any(name in statistic for name in ("change", "dep_delay", "Quantity"))
    return "signed sums" if signed else "positive sums"


def coverage_table(rows: list[Row]) -> str:
    groups = [(f"Subsets: {name}", where(rows, subsets=name)) for name in distinct(rows, "subsets")]
    groups += [(f"Stream: {name}", where(rows, stream=name)) for name in distinct(rows, "stream")]
    groups += [
        (f"Statistic: {kind}", [row for row in rows if kind_of(row) == kind])
        for kind in dict.fromkeys(map(kind_of, rows))
    ]
    lines = []
    for name, cases in groups:
        worst = min(cases, key=lambda row: float(row["at95"]))
        means = [f"{100 * mean(numbers(cases, level)):.1f}" for level in ("at80", "at95", "at99")]
        lines.append(
            [
                name,
                len(cases),
                *means,
                f"{100 * float(worst['at95']):.1f} ± {100 * float(worst['error95']):.1f}",
            ]
        )
    return table(["Cases", "Number", "80%", "95%", "99%", "Lowest at 95%"], lines)


def coverage_verdict(rows: list[Row]) -> str:
    low = [row for row in rows if float(row["at95"]) < 0.94]
    furthest = max(((0.94 - float(row["at95"])) / float(row["error95"]) for row in low), default=0)
    return f"{len(low)} of the {len(rows)} cases measure under 94%" + (
        f", the furthest by {furthest:.1f} standard errors" if low else ""
    )


def plot_coverage(rows: list[Row], docs: Path) -> None:
    figure, axes = new_figure(3)
    names = [name for name in distinct(rows, "subsets") if name.endswith(" bins")]
    for plot, level in zip(axes, (80, 95, 99), strict=True):
        for place, name in enumerate(names):
            covered = [100 * share for share in numbers(where(rows, subsets=name), f"at{level}")]
            spread = [place + 0.25 * math.sin(index) for index in range(len(covered))]
            plot.plot(spread, covered, ".", color=COLORS["subsum"], alpha=0.4)
        plot.axhline(level, color="black", linewidth=0.8)
        plot.set_xticks(range(len(names)), [name.split()[0] for name in names])
        plot.set(title=f"nominal {level}%", xlabel="expected matching bins", ylabel="coverage, %")
    save_figure(figure, docs, "coverage")


def width_table(rows: list[Row]) -> str:
    kinds = list(dict.fromkeys(map(kind_of, rows)))
    lines = []
    for stream in distinct(rows, "stream"):
        for name in ("hashed twentieths", "100 bins", "hashed halves", "one column", "two columns"):
            cases = where(rows, subsets=name, stream=stream)
            widths = [
                numbers([row for row in cases if kind_of(row) == kind], "width") for kind in kinds
            ]
            lines.append(
                [
                    stream,
                    name,
                    *(f"{min(found):.2f} to {max(found):.2f}" if found else "" for found in widths),
                ]
            )
    return table(["Stream", "Subsets", *kinds], lines)


def shown_table(rows: list[Row]) -> str:
    def share(cases: list[Row]) -> float:
        held = sum(float(row["held"]) * int(row["shown"]) for row in cases)
        return 100 * held / sum(numbers(cases, "shown"))

    def cell(cases: list[Row]) -> str:
        by_margins = [where(cases, margins=margins) for margins in ("off", "on")]
        return " / ".join(f"{share(some):.1f}" for some in by_margins if some)

    families = distinct(rows, "family")
    return table(
        ["Data", *families],
        [
            [data, *(cell(where(rows, data=data, family=family)) for family in families)]
            for data in distinct(rows, "data")
        ],
    )


def shown_verdict(rows: list[Row]) -> str:
    cases = [row for row in rows if int(row["shown"]) >= 100]
    worst = min(cases, key=lambda row: float(row["held"]))
    return (
        f"Of the {len(cases)} cases that show at least 100 intervals, the lowest has "
        f"{100 * float(worst['held']):.1f}% ± {100 * float(worst['error']):.1f}"
    )


def top_table(rows: list[Row]) -> str:
    def cell(data: str, method: str) -> str:
        run = one(rows, data=data, method=method)
        return " / ".join(f"{float(run[name]):.2f}" for name in ("precision", "recall", "error"))

    return table(
        ["Data", "subsum", "Algorithm 1, unbiased", "Algorithm 1, deterministic"],
        [
            [data, *(cell(data, method) for method in distinct(rows, "method"))]
            for data in distinct(rows, "data")
        ],
    )


def write(results: Path, docs: Path) -> None:
    rows = {
        name: read_rows(results / f"{name}.csv")
        for name in [*EXPERIMENTS, "cost", "bytes", "shown"]
    }
    coverage = rows["streams"] + rows["intervals"]
    plot_errors(rows["bytes"], docs)
    plot_memory(rows["memory"], docs)
    plot_coverage(coverage, docs)
    parts = {
        "bytes": bytes_table(rows["bytes"]),
        "with_margins": sample_table(where(rows["bytes"], margins="on")),
        "without_margins": sample_table(where(rows["bytes"], margins="off")),
        "ratios": ratio_table(rows["errors"]),
        "errors": error_table(rows["errors"]),
        "memory": memory_table(rows["memory"]),
        "coverage": coverage_table(coverage),
        "verdict": coverage_verdict(coverage),
        "widths": width_table(rows["intervals"]),
        "shown": shown_table(rows["shown"]),
        "shown_verdict": shown_verdict(rows["shown"]),
        "top": top_table(rows["top"]),
        "machine": machine(),
        "prefixes": table(
            ["Groups", "subsum", "VarOpt", "Ratio"],
            [
                [
                    row["prefix"],
                    f"{float(row['subsum']):.3f}",
                    f"{float(row['varopt']):.3f}",
                    f"{float(row['subsum']) / float(row['varopt']):.2f}",
                ]
                for row in rows["prefixes"]
            ],
        ),
        "sizes": table(
            ["Bins", "Stored bytes", *QUERIES.values()],
            [
                [
                    f"{int(row['bins']):,}",
                    f"{int(row['bytes']):,}",
                    *(f"{float(row[query]):.3f}" for query in QUERIES),
                ]
                for row in rows["sizes"]
            ],
        ),
        "cost": table(
            ["Key columns", "Bins", "Workspace", "Seconds"],
            [
                [
                    row["columns"],
                    f"{int(row['bins']):,}",
                    f"{int(row['workspace']):,}",
                    f"{float(row['seconds']):.3f}",
                ]
                for row in rows["cost"]
            ],
        ),
    }
    write_page(Path(__file__).with_name("accuracy.md.in"), docs / "accuracy.md", parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the built measure_accuracy")
    parser.add_argument("data", type=Path, help="the directory with the two data sets")
    parser.add_argument("results", type=Path, help="where the measurements are kept, as CSV")
    parser.add_argument("--redraw", action="store_true", help="use the kept measurements")
    options = parser.parse_args()
    if not options.redraw:
        with tempfile.TemporaryDirectory() as directory:
            real_data.unpack(options.data, Path(directory))
            measure(options.program, EXPERIMENTS, [directory], options.results)
            write_rows(options.results / "bytes.csv", equal_bytes.measure(Path(directory)))
            write_rows(options.results / "shown.csv", shown_rows.measure(Path(directory)))
            measure(options.program, ["cost"], [directory], options.results)  # Timed, so alone.
    write(options.results, Path("docs"))


if __name__ == "__main__":
    main()
