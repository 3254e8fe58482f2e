"""The figures of docs/paper.md."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from report import COLORS, Row, distinct, new_figure, numbers, save_figure, where


def draw(plot: Axes, rows: list[Row], x: str, y: str, style: str) -> None:
    """One series for each method."""
    for method in distinct(rows, "method"):
        runs = where(rows, method=method)
        plot.plot(
            numbers(runs, x),
            numbers(runs, y),
            style,
            color=COLORS[method],
            label=method,
            markersize=3,
        )


def finish(figure: Figure, docs: Path, name: str) -> None:
    series = {
        label: handle
        for plot in figure.axes
        for handle, label in zip(*plot.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        series.values(),
        series.keys(),
        loc="outside lower center",
        ncols=min(len(series), 6),
        frameon=False,
    )
    save_figure(figure, docs, f"paper-{name}")


def merge_and_inclusion(merge: list[Row], inclusion: list[Row], docs: Path) -> None:
    figure, (left, right) = new_figure(2)
    draw(left, merge, "rank", "count", "-")
    left.set(title="a merge, 200 bins to 100", xlabel="rank", ylabel="mean count", ylim=(0, 2000))
    right.axline((0, 0), slope=1, color="black", linewidth=0.8)
    draw(right, inclusion, "pps", "inclusion", "o")
    right.set(title="inclusion, 100 bins", xlabel="PPS probability", ylabel="measured probability")
    finish(figure, docs, "inclusion")


def subset_errors(rows: list[Row], docs: Path) -> None:
    for bins in distinct(rows, "bins"):
        figure, axes = new_figure(3)
        for plot, shape in zip(axes, distinct(rows, "shape"), strict=True):
            draw(plot, where(rows, shape=shape, bins=bins), "truth", "error", ".")
            plot.set(
                title=f"shape {shape}, {bins} bins",
                xlabel="true count",
                ylabel="relative RMSE",
                yscale="log",
                ylim=(0.01, 3),
            )
        finish(figure, docs, f"subsets-{bins}")

    figure, axes = new_figure(2)
    for plot, bins in zip(axes, distinct(rows, "bins"), strict=True):
        baseline = numbers(where(rows, bins=bins, method="priority"), "error")
        for method in ("Algorithm 1", "subsum"):
            errors = numbers(where(rows, bins=bins, method=method), "error")
            plot.plot(baseline, errors, ".", color=COLORS[method], label=method, markersize=3)
        plot.axline((0, 0), slope=1, color="black", linewidth=0.8)
        plot.set(
            title=f"{bins} bins",
            xlabel="relative RMSE of priority sampling",
            ylabel="relative RMSE",
        )
    finish(figure, docs, "priority")


def two_halves(inclusion: list[Row], errors: list[Row], docs: Path) -> None:
    figure, (left, right) = new_figure(2)
    draw(left, inclusion, "item", "inclusion", ".")
    left.set(xlabel="item (the first 1,000 come first)", ylabel="inclusion probability")
    draw(right, errors, "truth", "error", ".")
    right.set(xlabel="true count of a first-half subset", ylabel="relative RMSE")
    finish(figure, docs, "halves")


def sorted_stream(all_rows: list[Row], short: list[Row], docs: Path) -> None:
    rows = [
        row | {"relative": str(float(row["error"]) / float(row["truth"]))}
        for row in all_rows
        if float(row["truth"]) > 0
    ]
    unbiased = [
        row for row in short if row["method"] != "deterministic" and float(row["truth"]) > 0
    ]
    figure, (counts, coverage, errors) = new_figure(3)
    for shift, method in ((-0.1, "Algorithm 1"), (0.1, "subsum")):
        runs = where(rows, method=method)
        epochs = [epoch + shift for epoch in numbers(runs, "epoch")]
        counts.errorbar(
            epochs,
            numbers(runs, "truth"),
            numbers(runs, "half_width"),
            fmt=".",
            color=COLORS[method],
        )
    counts.set(xlabel="epoch", ylabel="true count and mean interval", yscale="log")
    draw(coverage, unbiased, "epoch", "coverage", "o-")
    coverage.axhline(0.95, color="black", linewidth=0.8)
    coverage.set(xlabel="epoch", ylabel="coverage of 95% intervals")
    draw(errors, rows, "epoch", "relative", "o-")
    errors.set(xlabel="epoch", ylabel="relative RMSE", yscale="log")
    finish(figure, docs, "sorted")

    figure, axes = new_figure(2)
    for plot, (column, label) in zip(
        axes, (("estimated_sd", "estimated"), ("pps_sd", "a PPS sample's")), strict=True
    ):
        draw(plot, unbiased, "error", column, "o")
        ends = [min(numbers(unbiased, "error")), max(numbers(unbiased, "error"))]
        plot.loglog(ends, ends, color="black", linewidth=0.8)
        plot.set(xlabel="true standard deviation", ylabel=f"{label} standard deviation")
    finish(figure, docs, "variance")


def theorems(bound: list[Row], consistency: list[Row], docs: Path) -> None:
    figure, (tight, kept, error) = new_figure(3)
    tight.plot(numbers(bound, "count"), numbers(bound, "bound"), color="black", label="the bound")
    draw(tight, bound, "count", "inclusion", "o")
    tight.set(
        title="the tight sequence",
        xlabel="the item's rows, of 4,000",
        ylabel="inclusion probability",
    )
    draw(kept, consistency, "rows", "inclusion", "o-")
    kept.set(title="a frequent item", xlabel="rows", ylabel="inclusion probability", xscale="log")
    draw(error, consistency, "rows", "error", "o-")
    error.set(title="its share", xlabel="rows", ylabel="relative RMSE", xscale="log", yscale="log")
    finish(figure, docs, "theorems")


def marginals(rows: list[Row], docs: Path) -> None:
    figure, axes = new_figure(2)
    for plot, ways in zip(axes, ("1", "2"), strict=True):
        draw(plot, where(rows, ways=ways), "share", "error", "o-")
        plot.set(
            title=f"{ways}-way marginals, 2,000 bins",
            xlabel="share of the rows",
            ylabel="relative RMSE",
            xscale="log",
            yscale="log",
        )
    finish(figure, docs, "marginals")


def draw_all(rows: dict[str, list[Row]], docs: Path) -> None:
    merge_and_inclusion(rows["merge"], rows["inclusion"], docs)
    subset_errors(rows["subsets"], docs)
    two_halves(rows["halves_inclusion"], rows["halves_errors"], docs)
    sorted_stream(rows["sorted"], rows["sorted_short"], docs)
    theorems(rows["bound"], rows["consistency"], docs)
    marginals(rows["marginals"], docs)
