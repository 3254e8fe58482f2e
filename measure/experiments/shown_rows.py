"""Measures how often the intervals hold in the rows that queries show."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import real_data
import subsum

BINS = [100, 1024, 4096]
Group = tuple[object, ...]


@dataclass
class Case:
    name: str
    rows: pa.Table
    keys: list[str]
    metrics: list[str]
    groupings: list[list[str]]

    def truth(self, by: list[str], metric: str | None) -> dict[Group, float]:
        totals = self.rows.group_by(by).aggregate(
            [(metric, "sum") if metric else ([], "count_all")]
        )
        values = totals[f"{metric}_sum" if metric else "count_all"].fill_null(0).to_pylist()
        return dict(zip(groups_in(totals, by), values, strict=True))


def groups_in(table: pa.Table, by: list[str]) -> Iterator[Group]:
    return zip(*(table[column].to_pylist() for column in by), strict=True)


def generated(name: str, items: np.ndarray, groupings: list[list[str]] | None = None) -> Case:
    draw = np.random.default_rng(2)
    rows = {
        "item": items,
        "shop": draw.integers(0, 12, len(items)),
        "spent": draw.lognormal(0, 1.5, len(items)).round(2),
    }
    groupings = groupings or [["item"], ["item", "shop"]]
    return Case(name, pa.table(rows), ["item", "shop"], ["spent"], groupings)


def zipf(exponent: float, rows: int) -> Case:
    chances = np.arange(1, rows + 1) ** -exponent
    items = np.random.default_rng(1).choice(rows, rows, p=chances / chances.sum())
    return generated(f"Zipf {exponent}", items)


def real_cases(data: Path) -> Iterator[Case]:
    options = pyarrow.csv.ConvertOptions(strings_can_be_null=True, null_values=[""])
    flights = pyarrow.csv.read_csv(data / "flights.csv", convert_options=options)
    groupings = [["dest"], ["tailnum"], ["carrier", "dest"], ["dest", "month", "hour"]]
    yield Case("flights", flights, real_data.FLIGHT_KEYS, ["distance", "dep_delay"], groupings)
    retail = pyarrow.csv.read_csv(data / "retail.csv", convert_options=options)
    groupings = [["StockCode"], ["CustomerID"], ["Country", "month"], ["StockCode", "month"]]
    yield Case("retail", retail, real_data.RETAIL_KEYS, ["UnitPrice", "Quantity"], groupings)


def answers(sketch: subsum.Sketch, by: list[str], metric: str | None) -> dict[str, pa.Table]:
    """For each way of choosing rows, a table with the groups and `x`, `x_low` and `x_high`."""
    total = f"sum({metric})" if metric else "count(*)"
    sql = f"SELECT {', '.join(by)}, {total} AS x FROM sketch GROUP BY ALL"
    listed = sketch.query(sql)
    cut = float(np.quantile(listed["x"].fill_null(0), 0.95))
    top = sketch.top(10, by=by, metric=metric)
    return {
        "GROUP BY": listed,
        "top": top.select(range(len(by) + 3)).rename_columns(listed.column_names),
        "ORDER BY with LIMIT": sketch.query(f"{sql} ORDER BY x DESC LIMIT 50"),
        "HAVING an estimate": sketch.query(f"{sql} HAVING x > ?", [cut]),
        "HAVING a bound": sketch.query(f"{sql} HAVING x_low > ?", [cut / 3]),
    }


def scores(
    sketch: subsum.Sketch, by: list[str], metric: str | None, truth: dict[Group, float]
) -> Iterator[tuple[str, bool]]:
    """Whether each interval holds. Exact answers are left out, unless they are wrong."""
    bins = Counter(groups_in(sketch.to_arrow(), by))
    for family, table in answers(sketch, by, metric).items():
        bounds = groups_in(table, ["x_low", "x_high"])
        for group, (low, high) in zip(groups_in(table, by), bounds, strict=True):
            if not isinstance(low, float) or not isinstance(high, float):
                continue
            slack = 1e-9 * abs(truth[group]) + 1e-9
            holds = low - slack <= truth[group] <= high + slack
            if low < high or not holds:
                yield family, holds
            if low < high and family == "GROUP BY" and 1 <= bins[group] <= 3:
                yield "lower bounds on 1 to 3 bins", low - slack <= truth[group]


def coverage(case: Case, bins: int, margins: bool, seeds: int) -> Iterable[dict[str, object]]:
    """A row for each statistic and family, with the standard error from the spread over seeds."""
    tallies: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros((seeds, 2)))
    questions = [
        (by, metric, case.truth(by, metric))
        for by in case.groupings
        for metric in [None, *case.metrics]
    ]
    for seed in range(seeds):
        sketch = subsum.build(
            case.rows,
            keys=case.keys,
            metrics=case.metrics,
            bins=bins,
            seed=seed,
            margins=None if margins else 0,
            threads=1,
        )
        for by, metric, truth in questions:
            for family, holds in scores(sketch, by, metric, truth):
                tallies[metric or "count", family][seed] += holds, 1
    for (statistic, family), tally in tallies.items():
        held, shown = tally.sum(axis=0)
        spread = math.hypot(*(tally[:, 0] - held / shown * tally[:, 1]))
        yield {
            "data": case.name,
            "bins": bins,
            "margins": "on" if margins else "off",
            "statistic": statistic,
            "family": family,
            "shown": int(shown),
            "held": held / shown,
            "error": spread / shown,
        }


def just_past_the_limit(extra_keys: int, bins: int, seeds: int) -> Iterable[dict[str, object]]:
    """All but a few bins hold heavy keys, so the light keys share those few."""
    heavy = np.repeat(np.arange(bins - extra_keys), 200)
    light = np.repeat(bins + np.arange(3 * extra_keys), 1 + np.arange(3 * extra_keys) % 4)
    case = generated("1 to 5 bins sampled", np.concatenate([heavy, light]), [["item"]])
    case.keys = ["item"]
    return coverage(case, bins, False, seeds)


def measure(data: Path) -> Sequence[dict[str, object]]:
    cases = [zipf(exponent, 500_000) for exponent in (0.8, 1.1, 1.5)]
    cases += [generated("all distinct", np.arange(300_000)), *real_cases(data)]
    results: list[dict[str, object]] = []
    for case in cases:
        for bins in BINS:
            for margins in (False, True):
                seeds = 20 if bins < 1000 else 6
                results += coverage(case, bins, margins, seeds)
    for extra_keys in range(1, 6):
        results += just_past_the_limit(extra_keys, bins=100, seeds=100)
    return results
