"""Helpers for the generated pages: measurements, tables, figures and templates."""

import csv
import os
import platform
import re
import subprocess
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

Row = dict[str, str]

COLORS = {
    "subsum": "#0b63c5",
    "Algorithm 1": "#e8820c",
    "deterministic": "#c0392b",
    "priority": "#3b9a57",
    "sample": "#777777",
    "before": "#777777",
    "bottom-k": "#777777",
    "adaptive hold": "#8e44ad",
    "step hold": "#d98fc4",
}


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def measure(program: Path, names: Sequence[str], arguments: Sequence[str], results: Path) -> None:
    """Runs `program NAME ARGUMENTS...` for each name, on every core, into results/NAME.csv."""

    def run(name: str) -> None:
        print("measuring", name, flush=True)
        (results / f"{name}.csv").write_bytes(subprocess.check_output([program, name, *arguments]))

    results.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(run, names))


def where(rows: Iterable[Row], **wanted: str) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def one(rows: Iterable[Row], **wanted: str) -> Row:
    [row] = where(rows, **wanted)
    return row


def distinct(rows: Iterable[Row], column: str) -> list[str]:
    return list(dict.fromkeys(row[column] for row in rows))


def numbers(rows: Iterable[Row], column: str) -> list[float]:
    return [float(row[column]) for row in rows]


def mean(values: Sequence[float]) -> float:
    return sum(values) / len(values)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def new_figure(columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(min(10.0, 1.5 + 3.6 * columns), 3.2), layout="constrained")
    axes = [figure.add_subplot(1, columns, column + 1) for column in range(columns)]
    for plot in axes:
        plot.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save_figure(figure: Figure, docs: Path, name: str) -> None:
    (docs / "figures").mkdir(parents=True, exist_ok=True)
    figure.savefig(docs / "figures" / f"{name}.png", dpi=100, metadata={"Software": None})


def machine() -> str:
    about = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", about)
    vectors = "with AVX-512" if "avx512f" in about else "without AVX-512"
    cores = len(os.sched_getaffinity(0))
    return f"{model[1] if model else platform.machine()} {vectors}, {cores} cores"


def write_page(template: Path, page: Path, parts: Mapping[str, str]) -> None:
    """Replaces each {{name}} of the template, and rewraps the paragraphs that changed."""
    paragraphs = []
    for paragraph in template.read_text().split("\n\n"):
        filled = re.sub(r"\{\{(\w+)\}\}", lambda name: parts[name[1]], paragraph)
        is_prose = filled != paragraph and not filled.startswith(("|", "```", "- "))
        paragraphs.append(
            textwrap.fill(filled, 100, break_on_hyphens=False) if is_prose else filled
        )
    source = f"measure/{template.parent.name}/{template.name}"
    note = f"<!-- Generated from {source}. Edit that instead. -->\n"
    page.write_text(note + "\n\n".join(paragraphs).rstrip() + "\n")
