"""Intervals of what is worked out from the groups of a sampled sketch."""

import math

import duckdb
import numpy as np
import pyarrow as pa
import pytest
import subsum

SKETCHES = 200
CONFIDENCE = 0.9

BY_WEEK = "FROM sketch GROUP BY week"
QUERIES = {
    "share": f"SELECT week, sum(bytes) / sum(sum(bytes)) OVER () {BY_WEEK}",
    "share of a filtered total": """SELECT week, count(*) / (SELECT count(*) FROM sketch
        WHERE user % 3 = 0) FROM sketch WHERE user % 3 = 0 GROUP BY week""",
    "share within a partition": """SELECT week * 10 + user % 2 AS k,
        count(*) / sum(count(*)) OVER (PARTITION BY week) FROM sketch GROUP BY week, user % 2""",
    "difference": f"""SELECT * FROM (SELECT week, count(*) - lag(count(*)) OVER (ORDER BY week) AS x
        {BY_WEEK}) WHERE week > 0""",
    "difference of overlapping sums": """WITH a AS (SELECT week, sum(bytes) b FROM sketch
        GROUP BY 1), z AS (SELECT sum(bytes) b FROM sketch WHERE week = 1 AND user % 4 > 0)
        SELECT week, a.b - z.b FROM a, z WHERE week = 1""",
    "running sum": """SELECT week, sum(sum(bytes)) OVER (ORDER BY week) FROM sketch
        WHERE user % 3 = 0 GROUP BY week""",
    "moving average": f"SELECT week, avg(count(*)) OVER (ORDER BY week ROWS 2 PRECEDING) {BY_WEEK}",
    "sum of groups": """SELECT user % 5, sum(n) FROM (SELECT user, count(*) n FROM sketch
        GROUP BY user) GROUP BY 1""",
    "subtotal": """SELECT coalesce(week, -1), sum(bytes) FROM sketch WHERE user % 3 = 1
        GROUP BY ROLLUP (week)""",
}


@pytest.fixture(scope="module")
def rows():
    draw = np.random.default_rng(1)
    count = 20_000
    return pa.table(
        {
            "user": draw.zipf(1.2, count) % 5000,
            "week": draw.integers(0, 6, count),
            "bytes": draw.exponential(100, count),
        }
    )


@pytest.fixture(scope="module")
def samples(rows):
    """Splitting has no balance, so its variances are unbiased and its intervals should be tight."""
    options = {"bins": 500, "reduction": "splitting", "threads": 1}
    return [
        subsum.Snapshot(
            subsum.build(rows, ["user", "week"], ["bytes"], seed=seed, margins=0, **options)
        )
        for seed in range(SKETCHES)
    ]


def answers(snapshot, sql, **options):
    return [tuple(row.values()) for row in snapshot.query(sql, **options).to_pylist()]


@pytest.mark.parametrize("sql", QUERIES.values(), ids=QUERIES)
def test_intervals_cover_and_are_not_much_wider_than_the_error(rows, samples, sql):
    truths = dict(duckdb.from_arrow(rows).query("sketch", sql).fetchall())
    found = np.array(
        [
            [
                (value - truths[key], low <= truths[key] <= high, high - low)
                for key, value, low, high in answers(sample, sql, confidence=CONFIDENCE)
            ]
            for sample in samples
        ]
    )
    errors, holds, widths = found.transpose(2, 0, 1)
    spread = errors.std(axis=0)
    assert (abs(errors.mean(axis=0)) < 4 * spread / math.sqrt(SKETCHES)).all()
    assert holds.mean() > CONFIDENCE - 3 * math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / SKETCHES)
    # A normal interval is 3.29 deviations wide. Adding up bounds would make it far wider.
    assert (widths.mean(axis=0) / spread).mean() < 1.5 * 3.29


def test_what_cancels_has_no_error(samples):
    sql = """SELECT sum(bytes) FILTER (WHERE week < 2) - sum(bytes) FILTER (WHERE week = 0) AS x,
             sum(bytes) FILTER (WHERE week = 1) AS y FROM sketch"""
    [row] = answers(samples[0], sql)
    assert row[:3] == pytest.approx(row[3:], rel=0.03)


def test_a_subquery_keeps_the_bounds(samples):
    sql = f"SELECT week, avg(bytes) AS x {BY_WEEK}"
    direct = answers(samples[0], sql)
    assert answers(samples[0], f"WITH w AS ({sql}) SELECT * FROM (SELECT week, x FROM w)") == direct
    assert answers(samples[0], f"{sql} UNION ALL {sql}") == 2 * direct


def test_bounds_span_both_sides_of_an_open_condition(samples):
    where = "FROM sketch WHERE week = 1"
    [(count, low, high)] = answers(samples[0], f"SELECT count(*) {where}")
    near = count - (count - low) / 4
    [row] = answers(samples[0], f"SELECT abs(count(*) - {near}) {where}")
    assert row == pytest.approx((count - near, 0, high - near))
    [row] = answers(samples[0], f"SELECT if(count(*) > {near}, count(*), -5) {where}")
    assert row == pytest.approx((count, -5, high))
    [row] = answers(samples[0], f"SELECT if(count(*) > 10, count(*), -5) {where}")
    assert row == pytest.approx((count, low, high))


@pytest.mark.parametrize(
    "item", ["rank() OVER (ORDER BY count(*))", "count(*) || ' rows'", "count(*) > 3000"]
)
def test_what_has_no_interval_has_null_bounds_and_a_note(samples, item):
    table = samples[0].query(f"SELECT {item} AS x {BY_WEEK}")
    assert table["x"].null_count == 0
    assert table["x_low"].null_count == table["x_high"].null_count == 6
    assert b"no interval" in table.schema.metadata[b"notes"]


USERS = "(SELECT user, count(*) AS n FROM sketch GROUP BY user)"


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT count(DISTINCT user) FROM sketch", "distinct values"),
        ("SELECT max(user) FROM sketch", "minimum or a maximum"),
        (f"SELECT count(*) FROM {USERS}", "count its bins"),
        (f"SELECT avg(n) FROM {USERS}", "count its bins"),
        (f"SELECT sum(n * n) FROM {USERS}", "count its bins"),
        (f"SELECT ntile(4) OVER (ORDER BY n) FROM {USERS}", "count its bins"),
        (f"SELECT max(n) FROM {USERS}", "biased"),
        (f"SELECT sum(n) FROM {USERS} WHERE n > 50", "biased"),
        (f"SELECT sum(n) FROM (SELECT n FROM {USERS} ORDER BY n DESC LIMIT 9)", "biased"),
        (f"SELECT sum(n) OVER (ORDER BY n) FROM {USERS}", "biased"),
        (f"SELECT sum(a.n) FROM {USERS} a JOIN {USERS} b ON a.user = b.user + 1", "biased"),
        (f"SELECT count(*) FROM sketch JOIN {USERS} USING (user)", "same sample"),
        (f"SELECT count(*) FROM sketch WHERE user IN (SELECT user FROM {USERS})", "same sample"),
        ("SELECT count(*) FROM (SELECT 1 AS user) LEFT JOIN sketch USING (user)", "outer join"),
        (f"SELECT 1 EXCEPT SELECT user FROM {USERS}", "may still have had rows"),
    ],
)
def test_what_would_be_biased_is_refused_unless_the_sketch_is_exact(rows, samples, sql, reason):
    with pytest.raises(subsum.UsageError, match=reason):
        samples[0].query(sql)
    subsum.build(rows.slice(0, 100), ["user", "week"], ["bytes"]).query(sql)
