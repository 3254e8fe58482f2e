from __future__ import annotations

import math
from typing import TYPE_CHECKING

from subsum._errors import UsageError

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.axes import Axes


def plot(result: pa.Table, column: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draws a result as bars with their intervals, one for each row. It needs matplotlib.

    `column` is the estimate to draw, by default the first. Those without bounds label the bars.
    """
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "subsum.plot needs matplotlib, which the 'plot' extra installs"
        ) from error

    names = result.column_names
    estimates = [name for name in names if f"{name}_low" in names and f"{name}_high" in names]
    column = column or next(iter(estimates), None)
    if column is None or column not in estimates:
        raise UsageError(f"the column to plot must be one with bounds: {estimates}")
    bounded = {name + suffix for name in estimates for suffix in ("", "_low", "_high")}
    rows = result.to_pylist()
    labels = [
        ", ".join(
            "NULL" if row[name] is None else str(row[name]) for name in names if name not in bounded
        )
        for row in rows
    ]
    values, lows, highs = (
        [math.nan if row[name] is None else row[name] for row in rows]
        for name in (column, f"{column}_low", f"{column}_high")
    )

    if ax is None:
        ax = pyplot.figure(figsize=(7, min(1 + 0.3 * len(rows), 40)), layout="constrained").gca()
    places = range(len(rows))
    ax.barh(places, values, alpha=0.6)
    ax.hlines(places, lows, highs, color="black")
    ax.set_yticks(places, labels, parse_math=False)  # A key such as "$5 to $9" is not a formula.
    ax.set_xlabel(column, parse_math=False)
    ax.yaxis.set_inverted(True)
    return ax
