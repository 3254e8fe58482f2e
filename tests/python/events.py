"""Rows with a key column of each type, which both a sketch and DuckDB can be asked about."""

import datetime
import decimal
import math

import duckdb
import numpy as np
import pyarrow as pa
import subsum

KEYS = ["day", "ts:hour", "status", "price", "path", "zip", "mobile"]
METRICS = ["bytes", "ms"]
PLANS = pa.table({"status": [200, 404, 418, None], "plan": ["ok", "gone", "tea", "none"]})


def rows(count=1500):
    draw = np.random.default_rng(1)

    def among(*values):
        return [values[place] for place in draw.integers(len(values), size=count)]

    start = datetime.datetime(2024, 2, 26)
    return pa.table(
        {
            "day": among(
                *(datetime.date(2023, 12, 20) + datetime.timedelta(9 * n) for n in range(9))
            ),
            "ts": among(*(start + datetime.timedelta(hours=17 * n) for n in range(12))),
            "status": among(200, 200, 404, 500, 90, 1000, None),
            "price": among(1.0, 2.5, 10.0, 0.002877),
            "path": among("/", "/api/v1/users", "/API/v2?id=3", "/café", "/it's", None),
            "zip": among("02134", "10001", "00501", "94105"),
            "mobile": among(True, False, None),
            "bytes": draw.integers(0, 5000, count).astype(float),
            "ms": among(1.5, 20.0, 300.25, None),
        }
    )


def _plain(value):
    """Numbers lose the last digits, which depend on the order of adding."""
    if isinstance(value, bool):
        return value
    if isinstance(value, int | float | decimal.Decimal):
        return float(np.float32(value)) if math.isfinite(value) else None
    if isinstance(value, datetime.date):
        return value.isoformat()[:19].removesuffix("T00:00:00")
    return value


def _in_order(found, sql):
    found = [tuple(map(_plain, row)) for row in found]
    return found if "ORDER BY" in sql.rpartition(")")[2] else sorted(found, key=repr)


class Both:
    def __init__(self):
        self.snapshot = subsum.Snapshot(subsum.build(rows(), KEYS, METRICS, bins=2000, seed=1))
        self.duck = duckdb.connect(config={"threads": 1})
        self.duck.from_arrow(rows()).create("sketch")
        self.duck.from_arrow(PLANS).create("plans")

    def ours(self, sql):
        table = self.snapshot.query(sql, tables={"plans": PLANS}, typed=True)
        names = [name for name in table.column_names if not name.endswith(("_low", "_high"))]
        return _in_order(zip(*(table[name].to_pylist() for name in names), strict=True), sql)

    def duckdbs(self, sql):
        return _in_order(self.duck.execute(sql).fetchall(), sql)
