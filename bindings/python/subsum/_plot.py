from __future__ import annotations

import datetime
import math
import re
from typing import TYPE_CHECKING, Any

from subsum._errors import UsageError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = dict[str, Any]

_MOST_IN_LEGEND = 20


def plot(result: Any, column: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draws a result with its intervals. It needs matplotlib.

    `result` is an Arrow table, a pandas or Polars frame, or a DuckDB relation. `column` is the
    estimate to draw, by default the first, or `change` for a result of `diff`. The columns
    without bounds label the rows.

    If a label is a date or a timestamp, it draws a line with a band, one for each value of the
    other labels. Otherwise, and for a ranking from `top`, it draws a bar for each row.
    """
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "subsum.plot needs matplotlib, which the 'plot' extra installs"
        ) from error

    names, rows = _read(result)
    estimates = [name for name in names if f"{name}_low" in names and f"{name}_high" in names]
    is_diff = estimates == ["before", "after", "change"]
    column = column or ("change" if is_diff else next(iter(estimates), None))
    if column is None or column not in estimates:
        raise UsageError(f"the column to plot must be one with bounds: {estimates}")
    bounded = {name + suffix for name in estimates for suffix in ("", "_low", "_high")}
    labels = [name for name in names if name not in bounded]
    time = next((name for name in labels if _is_time_series([row[name] for row in rows])), None)

    if time is None or "rank" in estimates:
        size = (7, min(1 + 0.3 * len(rows), 40))
        ax = ax or pyplot.figure(figsize=size, layout="constrained").gca()
        _draw_bars(ax, rows, column, labels)
    else:
        ax = ax or pyplot.figure(figsize=(8, 3.5), layout="constrained").gca()
        _draw_lines(ax, rows, column, time, [name for name in labels if name != time])
    return ax


def _read(result: Any) -> tuple[list[str], list[Row]]:
    import pyarrow as pa

    if hasattr(result, "reset_index"):  # In pandas, labels may be in the index.
        is_named = any(name is not None for name in result.index.names)
        result = pa.Table.from_pandas(result.reset_index(drop=not is_named), preserve_index=False)
    table = pa.table(result)
    return table.column_names, table.to_pylist()


def _time_in(value: object) -> datetime.datetime | None:
    """None unless the value is a time or ISO text. It has an offset if the value has one."""
    if isinstance(value, datetime.datetime):
        return value
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    if not isinstance(value, str) or not re.match(r"\d{4}-\d\d($|-\d\d)", value):
        return None
    try:
        return datetime.datetime.fromisoformat(value + "-01" if len(value) == 7 else value)
    except ValueError:
        return None


def _is_time_series(values: list[object]) -> bool:
    times = [_time_in(value) for value in values if value is not None]
    return None not in times and len(set(times)) > 1


def _label(row: Row, names: list[str]) -> str:
    return ", ".join("NULL" if row[name] is None else str(row[name]) for name in names)


def _with_bounds(rows: list[Row], column: str) -> list[list[float]]:
    return [
        [math.nan if row[name] is None else row[name] for row in rows]
        for name in (column, f"{column}_low", f"{column}_high")
    ]


def _draw_bars(ax: Axes, rows: list[Row], column: str, labels: list[str]) -> None:
    values, lows, highs = _with_bounds(rows, column)
    places = range(len(rows))
    ax.barh(places, values, alpha=0.6)
    ax.hlines(places, lows, highs, color="black")
    # A key such as "$5 to $9" is not a formula.
    ax.set_yticks(places, [_label(row, labels) for row in rows], parse_math=False)
    ax.set_xlabel(column, parse_math=False)
    ax.yaxis.set_inverted(True)


def _draw_lines(ax: Axes, rows: list[Row], column: str, time: str, labels: list[str]) -> None:
    """A row whose time is NULL has no place, and is left out."""
    from matplotlib import dates

    timed = [(moment, row) for row in rows if (moment := _time_in(row[time]))]
    # Clocks that were put back show an hour twice, so times with several offsets go in UTC.
    offsets = {moment.utcoffset() for moment, _ in timed}
    is_utc = len(offsets) > 1 or offsets == {datetime.timedelta()}
    series: dict[str, list[tuple[Any, Row]]] = {}
    for moment, row in timed:
        shift = (is_utc and moment.utcoffset()) or datetime.timedelta()
        series.setdefault(_label(row, labels), []).append(
            (moment.replace(tzinfo=None) - shift, row)
        )
    lines = []
    for points in series.values():
        points.sort(key=lambda point: point[0])
        times = [moment for moment, _ in points]
        values, lows, highs = _with_bounds([row for _, row in points], column)
        [line] = ax.plot(times, values, marker="." if len(points) < 40 else "")
        ax.fill_between(times, lows, highs, color=line.get_color(), alpha=0.25, linewidth=0)
        lines.append(line)
    if labels and len(series) <= _MOST_IN_LEGEND:
        # Matplotlib may skip a label that starts with "_", so the text is set afterwards.
        legend = ax.legend(lines, ["?"] * len(lines))
        for text, label in zip(legend.get_texts(), series, strict=True):
            text.set(text=label, parse_math=False)
    locator = ax.xaxis.get_major_locator()
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    ax.set_xlabel(f"{time} (UTC)" if is_utc else time, parse_math=False)
    ax.set_ylabel(column, parse_math=False)
