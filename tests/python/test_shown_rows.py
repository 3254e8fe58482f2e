"""The intervals hold among the rows that queries show, which sampling and ranking have favoured."""

import math

import numpy as np
import pyarrow as pa
import pytest
import subsum

ROWS = 30_000
SEEDS = 100
SIGMAS = 4.5


@pytest.fixture(scope="module")
def rows():
    draw = np.random.default_rng(1)
    ids = np.arange(ROWS)
    return {
        "id": ids,
        "skewed": draw.zipf(1.2, ROWS) % 20_000,
        "spent": draw.lognormal(0, 1, ROWS),
        "even": ids * 7919 % 41,  # Equal groups that no sampler balances, so only luck ranks them.
    }


@pytest.fixture(scope="module")
def samples(rows):
    options = {"bins": 600, "margins": 0, "threads": 1}
    return [
        subsum.Snapshot(subsum.build(rows, ["id", "skewed"], ["spent"], seed=seed, **options))
        for seed in range(SEEDS)
    ]


def assert_95_percent(by_seed):
    held = np.array([sum(checks) for checks in by_seed])
    shown = np.array([len(checks) for checks in by_seed])
    assert shown.sum() >= 30
    share = held.sum() / shown.sum()
    assert share + SIGMAS * math.hypot(*(held - share * shown)) / shown.sum() >= 0.95


def checks(table, truth):
    keys, _, low, high = (column.to_numpy() for column in table.columns[:4])
    return [low[at] - 1e-6 <= truth[key] <= high[at] + 1e-6 for at, key in enumerate(keys)]


TERMS = {"skewed": "skewed", "even": "id * 7919 % 41"}


@pytest.mark.parametrize("total", ["count(*)", "sum(spent)"])
@pytest.mark.parametrize(
    ("by", "ending"),
    [
        ("skewed", ""),
        ("skewed", "ORDER BY x DESC LIMIT 50"),
        ("even", "ORDER BY x DESC LIMIT 1"),
        ("even", "ORDER BY x LIMIT 1"),
        ("even", "HAVING x > 1.5 * {mean}"),
        ("even", "QUALIFY rank() OVER (ORDER BY x DESC) = 1"),
    ],
)
def test_intervals_hold_in_the_rows_of_a_query(rows, samples, total, by, ending):
    truth = np.bincount(rows[by], None if total == "count(*)" else rows["spent"])
    ending = ending.format(mean=truth.mean())
    sql = f"SELECT {TERMS[by]}, {total} AS x FROM sketch GROUP BY 1 {ending}"
    assert_95_percent([checks(sample.query(sql), truth) for sample in samples])


@pytest.mark.parametrize(("by", "k"), [("skewed", 50), ("even", 1)])
def test_intervals_hold_in_the_rows_of_top(rows, samples, by, k):
    truth = np.bincount(rows[by])
    assert_95_percent([checks(sample.top(k, by=TERMS[by]), truth) for sample in samples])


def test_intervals_hold_in_the_shares_of_listed_groups(rows, samples):
    sql = "SELECT skewed, count(*) / sum(count(*)) OVER () FROM sketch GROUP BY 1"
    truth = np.bincount(rows["skewed"]) / ROWS
    assert_95_percent([checks(sample.query(sql), truth) for sample in samples[:10]])


def test_a_filter_on_a_bound_seldom_lets_any_of_many_groups_through_by_luck(rows, samples):
    largest = int(np.bincount(rows["even"]).max())
    sql = f"SELECT {TERMS['even']}, count(*) AS x FROM sketch GROUP BY 1 HAVING x_low > ?"
    assert_95_percent([[sample.query(sql, [largest]).num_rows == 0] for sample in samples])


def test_a_filter_on_a_bound_agrees_with_the_bounds_that_are_shown(samples):
    sql = f"SELECT {TERMS['even']}, count(*) AS x FROM sketch GROUP BY 1 HAVING x_low > 450"
    lows = [low for sample in samples for low in sample.query(sql)["x_low"].to_pylist()]
    assert min(lows) > 450


def test_large_groups_and_clear_leaders_keep_their_width(samples):
    alone = "SELECT 1, count(*) AS x FROM sketch WHERE skewed = 1"
    listed = "SELECT skewed, count(*) AS x FROM sketch GROUP BY 1"
    [expected] = samples[0].query(alone).select(["x_low", "x_high"]).to_pylist()
    for sql in (listed, f"{listed} ORDER BY x DESC LIMIT 2"):
        [row] = [row for row in samples[0].query(sql).to_pylist() if row["skewed"] == 1]
        assert {name: row[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("sampled", [1, 2, 3, 5])
@pytest.mark.parametrize("by", ["k", "k % 2"])
def test_intervals_hold_when_only_a_few_bins_are_sampled(sampled, by):
    keys = np.repeat(np.arange(10 + 3 * sampled), [100] * 10 + [1, 2, 1] * sampled)
    truth = np.bincount(keys if by == "k" else keys % 2)
    sql = f"SELECT {by}, count(*) FROM sketch GROUP BY 1"
    found = [
        subsum.build({"k": keys}, "k", bins=10 + sampled, seed=seed).query(sql)
        for seed in range(SEEDS)
    ]
    assert_95_percent([checks(table, truth) for table in found])


@pytest.mark.parametrize(
    ("item", "truth"),
    [
        ("sum(price)", 1_002_000),
        ("sum(2 * sqrt(price))", 6000),
        ("avg(price)", 1_002_000 / 2001),
        ("sum(fee)", 1_002_000),
        ("sum(weight)", 1_002_000),
        ("sum(twice)", 2_004_000),
        ("sum(summed)", 1_002_000),
        ("sum((SELECT fee FROM t AS u WHERE u.id = sketch.id))", 1_002_000),
        ("sum(power(5 - price, 2))", 32_000 + 999_995**2),
        ("sum(CASE WHEN id = 2000 THEN 1000000 ELSE 1 END)", 1_002_000),
    ],
)
@pytest.mark.parametrize("missing", [None, "NA"])
def test_a_weight_that_no_bin_has_is_allowed_for(item, truth, missing):
    prices = pa.array([missing] + ["1"] * 2000 + ["1000000"])
    sketch = subsum.build(
        {"id": np.arange(-1, 2001), "price": prices}, ["id", "price"], bins=100, margins=0, seed=1
    )
    assert 2000 not in sketch.to_arrow()["id"].to_pylist()
    fees = {"t": pa.table({"id": np.arange(2001), "fee": [1] * 2000 + [10**6]})}
    sql = f"""WITH w(last, weight) AS (VALUES (0, 1), (1, 1000000))
        SELECT {item} AS x FROM sketch JOIN t USING (id) JOIN w ON last = (id = 2000)
        JOIN (SELECT id, 2 * fee AS twice FROM t) USING (id)
        JOIN (SELECT id, sum(fee) AS summed FROM t GROUP BY id) USING (id)"""
    [row] = sketch.query(sql, tables=fees).to_pylist()
    assert row["x_low"] <= truth <= row["x_high"]


@pytest.mark.parametrize(
    "question",
    [
        "sum(price) AS x FROM sketch WHERE price < 5",
        "sum(price) FILTER (WHERE price < 5) AS x FROM sketch",
        "sum(CASE WHEN price < 5 THEN price ELSE 0 END) AS x FROM sketch",
        "sum(price) AS x FROM sketch WHERE id >= 0 GROUP BY price ORDER BY price LIMIT 1",
    ],
)
def test_a_filter_or_a_group_rules_a_weight_out(question):
    rows = {"id": np.arange(2001), "price": [1] * 2000 + [10**6]}
    sketch = subsum.build(rows, ["id", "price"], bins=100, margins=0, seed=1)
    [row] = sketch.query(f"SELECT {question}").to_pylist()
    assert 2000 <= row["x_high"] < 10_000


@pytest.mark.parametrize("average", ["avg(spent)", "sum(spent) / count(*)"])
def test_margins_do_not_cut_the_average_of_a_small_group_short(rows, average):
    table = {**rows, "skewed": rows["skewed"] % 200}
    kept = table["id"] % 5 > 0
    counts = np.bincount(table["skewed"][kept])
    truth = np.bincount(table["skewed"][kept], table["spent"][kept]) / np.maximum(counts, 1)
    sql = f"SELECT skewed, {average} AS x FROM sketch WHERE id % 5 > 0 GROUP BY 1"
    options = {"bins": 40, "margins": 400, "threads": 1}
    sketches = (
        subsum.build(table, ["id", "skewed"], ["spent"], seed=seed, **options) for seed in range(30)
    )
    assert_95_percent([checks(sketch.query(sql), truth) for sketch in sketches])
