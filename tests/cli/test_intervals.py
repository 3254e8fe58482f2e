"""Bounds where an answer could look surer, or less sure, than it is."""

import collections
import math
import random
import statistics

import pytest
from web_days import answers, exactly

MINUTES = [["t"], *([f"2024-03-10T{hour:02}:{m:02}:00Z"] for hour in (2, 3, 4) for m in range(60))]


def zipf(draw, values, exponent, rows):
    return draw.choices(range(values), [rank**-exponent for rank in range(1, values + 1)], k=rows)


def seeded(cli, seed, source, *options, output="s.subsum"):
    cli.run("build", source, *options, "--seed", seed, "--threads", 1, "-o", output)
    return output


def expect_coverage(held):
    assert statistics.mean(held) >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(held))


def needless_width(found):
    """Half the interval over what the error needs, from (estimate, low, high, truth)."""
    error = math.sqrt(statistics.mean((value - truth) ** 2 for value, _, _, truth in found))
    return statistics.median(high - low for _, low, high, _ in found) / 2 / (1.96 * error)


@pytest.mark.parametrize(
    ("where", "low", "high"),
    [
        ("t >= '2024-03-10 03:05' AND t < '2024-03-10 03:15'", 0, 60),
        ("t BETWEEN '2024-03-10 02:30' AND '2024-03-10 04:10'", 60, 180),
        ("t <= '2024-03-10 03:00'", 60, 120),
        ("NOT t > '2024-03-10 03:20'", 60, 120),
        ("t = '2024-03-10 03:20'", 0, 60),
        ("t >= '2024-03-10 03:00' AND t <= '2024-03-10 03:59:59'", 60, 60),
    ],
)
def test_bounds_span_a_bucket_that_a_limit_cuts(cli, where, low, high):
    cli.build(MINUTES, "--key", "t:hour")
    for figure in f"count(*) FROM sketch WHERE {where}", f"count_if({where}) FROM sketch":
        assert answers(cli, f"SELECT {figure}", "s.subsum")[0][1:] == (low, high)


@pytest.mark.parametrize(
    ("bucket", "where"),
    [
        ("day", "t LIKE '%:30:%'"),
        ("day", "substr(t, 12, 2) = '03'"),
        ("month", "t LIKE '2024-03-10%'"),
    ],
)
def test_text_that_a_date_lacks_is_refused(cli, bucket, where):
    cli.build(MINUTES, "--key", f"t:{bucket}")
    sql = "SELECT count(*) FROM sketch WHERE "
    assert f"kept by the {bucket}" in cli.fails("query", "s.subsum", sql + where, status=2)
    assert answers(cli, sql + "t LIKE '2024-03%'", "s.subsum") == [exactly(180)]


def test_a_cut_bucket_is_a_group_and_moves_an_average(cli):
    cli.build(MINUTES, "--key", "t:hour")
    tail = "FROM sketch WHERE t >= '2024-03-10 03:30'"
    found = answers(cli, f"SELECT hour(t), count(*) {tail} GROUP BY 1 ORDER BY 1", "s.subsum")
    assert found == [(3, 0, 0, 60), (4, *exactly(60))]
    [(_, low, high)] = answers(cli, f"SELECT avg(hour(t)) {tail}", "s.subsum")
    assert low <= (30 * 3 + 60 * 4) / 90 <= high


def test_a_rare_spelling_of_a_heavy_time_is_not_ruled_out(cli):
    days = [f"{2001 + at // 336}-{1 + at // 28 % 12:02}-{1 + at % 28:02}" for at in range(9000)]
    times = ["2000-01-01"] * 1000 + ["2000-01-01 00:00:00"] * 3 + days * 5
    cli.build([["t"], *zip(times)], "--key", "t", "--seed", 1, "--bins", 500)
    [(_, low, high)] = answers(
        cli, "SELECT count(*) FROM sketch WHERE t = '2000-01-01'", "s.subsum"
    )
    assert low <= 1003 <= high


@pytest.mark.parametrize(
    "window", ["lag(count(*)) OVER (ORDER BY id)", "lead(count(*)) OVER (ORDER BY id DESC)"]
)
def test_a_window_has_no_bounds_over_a_group_that_may_be_missing(cli, window):
    ids = [1] * 1000 + [2] + [3] * 500 + [4] * 700 + list(range(10, 20_000)) * 5
    cli.build([["id"], *zip(ids)], "--key", "id", "--seed", 1, "--bins", 1000)
    sql = f"SELECT id, {window} FROM sketch WHERE id < 5 GROUP BY id ORDER BY id"
    _, over_a_gap, (_, _, low, high) = answers(cli, sql, "s.subsum")
    assert over_a_gap == (3, 1000, None, None)
    assert low <= 500 <= high


def test_it_has_them_where_a_margin_knows_every_group(cli):
    rows = [(user % 4 * 10, user) for user in range(20_000)]
    cli.build([("id", "user"), *rows], "--key", "id,user", "--seed", 1)
    sql = "SELECT count(*), lag(count(*)) OVER (ORDER BY id) FROM sketch WHERE user % 3 = 0"
    first, second, *_ = answers(cli, f"{sql} GROUP BY id ORDER BY id", "s.subsum")
    assert second[3:] == first[:3]
    sql = sql.replace("lag(count(*))", "lag(count(*), 1, 0)")
    assert answers(cli, f"{sql} GROUP BY id ORDER BY id", "s.subsum")[0][3:] == exactly(0)


@pytest.mark.parametrize(
    ("columns", "large", "where", "regions"),
    [
        (("--key", "store,user,region,qty"), 1000, "region < 2", {0, 1}),
        (
            ("--key", "store,user,region", "--sum", "qty", "--reduction", "splitting"),
            30,
            "region = 0",
            {0},
        ),
    ],
)
def test_rare_large_values_of_one_group_are_covered(cli, columns, large, where, regions):
    draw = random.Random(1)
    rows = []
    for user in range(25_000):
        store = draw.randrange(10)
        is_large = store == 7 and draw.random() < 0.012
        rows.append((store, user, draw.randrange(4), large if is_large else 5))
    source = cli.write("in.csv", [("store", "user", "region", "qty"), *rows])
    truth = statistics.mean(row[3] for row in rows if row[0] == 7 and row[2] in regions)
    sql = f"SELECT store, avg(qty) FROM sketch WHERE {where} GROUP BY 1 ORDER BY 1"
    held = []
    for seed in range(100):
        seeded(cli, seed, source, *columns, "--bins", 1300, "--margins", 0)
        *_, low, high = answers(cli, sql, "s.subsum")[7]
        held.append(low <= truth <= high)
    expect_coverage(held)


def test_rare_values_that_are_usual_in_other_groups_are_covered(cli):
    draw = random.Random(1)
    rows = []
    for user in range(25_000):
        store = draw.randrange(10)
        is_large = store < 3 or (store == 7 and draw.random() < 0.004)
        rows.append((store, user, draw.randrange(4), 1000 if is_large else 5))
    source = cli.write("in.csv", [("store", "user", "region", "qty"), *rows])
    truth = statistics.mean(row[3] for row in rows if row[0] == 7 and row[2] == 1)
    sql = "SELECT store, region, avg(qty) FROM sketch GROUP BY 1, 2 ORDER BY 1, 2"
    options = ["--key", "store,user,region", "--sum", "qty", "--bins", 1300, "--margins", 30]
    held = []
    for seed in range(100):
        seeded(cli, seed, source, *options)
        found = {row[:2]: row[-2:] for row in answers(cli, sql, "s.subsum")}
        low, high = found[7, 1]
        held.append(low <= truth <= high)
    expect_coverage(held)


def test_heavy_cells_of_a_pair_are_covered(cli):
    draw = random.Random(1)
    shapes = {"path": (20_000, 1.1), "agent": (2000, 1.2), "country": (200, 1.2), "city": (5000, 1)}
    columns = {name: zipf(draw, *shape, 20_000) for name, shape in shapes.items()}
    columns["ip"] = range(20_000)
    source = cli.write("in.csv", [list(columns), *zip(*columns.values(), strict=True)])
    held = []
    for seed in range(60):
        seeded(cli, seed, source, "--key", ",".join(columns), "--margins", 0)
        for first, second in ("city", "country"), ("path", "agent"):
            truth = collections.Counter(zip(columns[first], columns[second], strict=True))
            sql = f"""SELECT {first}, count(*) FROM sketch
                      WHERE {second} = 0 AND {first} < 4 GROUP BY 1"""
            held += [
                low <= truth[key, 0] <= high for key, _, low, high in answers(cli, sql, "s.subsum")
            ]
    expect_coverage(held)


def test_a_rate_is_as_tight_by_avg_as_by_filter(cli):
    draw = random.Random(1)
    rows = [
        (user % 10, user, draw.randrange(4), 500 if user % 3000 == 7 else 200)
        for user in range(60_000)
    ]
    cli.build(
        [("host", "user", "region", "status"), *rows],
        "--key",
        "host,user,region,status",
        "--seed",
        1,
    )
    sql = """SELECT host, avg(status >= 500), count(*) FILTER (WHERE status >= 500) / count(*)
             FROM sketch WHERE region < 3 GROUP BY 1 ORDER BY 1"""
    for row in answers(cli, sql, "s.subsum"):
        assert row[3] <= 2 * row[6]


def test_the_interval_of_a_join_is_about_as_wide_as_its_error(cli):
    draw = random.Random(1)
    sides = {name: zipf(draw, 3000, 1, 40_000) for name in "ab"}
    for name, paths in sides.items():
        cli.write(f"{name}.csv", [("ip", "path"), *enumerate(paths)])
    left, right = map(collections.Counter, sides.values())
    truth = sum(left[path] * right[path] for path in left)
    found = []
    for seed in range(30):
        files = [seeded(cli, seed, f"{name}.csv", "--key", "path,ip", output=name) for name in "ab"]
        found.append((*cli.json("join-size", *files, "--on", "path")[0].values(), truth))
    assert needless_width(found) < 3
    expect_coverage([low <= truth <= high for _, low, high, _ in found])


@pytest.mark.parametrize("average", ["avg(bytes)", "sum(bytes) / count(*)"])
def test_daily_averages_of_a_union_are_about_as_wide_as_their_error(cli, average):
    draw = random.Random(1)
    truths = []
    for day in range(4):
        paths = enumerate(zipf(draw, 3000, 1, 15_000))
        rows = [(day, path, ip, int(1000 * draw.paretovariate(1.1))) for ip, path in paths]
        cli.write(f"{day}.csv", [("day", "path", "ip", "bytes"), *rows])
        truths.append(statistics.mean(row[3] for row in rows if row[1] > 100))
    found = []
    for seed in range(12):
        columns = ("--key", "day,path,ip", "--sum", "bytes")
        files = [seeded(cli, seed, f"{day}.csv", *columns, output=str(day)) for day in range(4)]
        sql = f"SELECT day, {average} FROM sketch WHERE path > 100 GROUP BY 1"
        for day, *numbers in answers(cli, sql, *files):
            found.append((*(number / truths[day] for number in numbers), 1))
    assert needless_width(found) < 3
    expect_coverage([low <= 1 <= high for _, low, high, _ in found])


def test_a_group_that_is_nearly_a_total_allows_for_the_rest(cli):
    rows = [(user % 4, "rare" if user % 4000 == 0 else user % 500, user) for user in range(20_000)]
    source = cli.write("in.csv", [("day", "agent", "user"), *rows])
    sql = "SELECT day, count(*) FROM sketch WHERE agent || user NOT LIKE 'r%' GROUP BY 1 ORDER BY 1"
    held = []
    for seed in range(100):
        seeded(cli, seed, source, "--key", "day,agent,user", "--bins", 2000, "--margins", 30)
        *_, low, high = answers(cli, sql, "s.subsum")[0]
        held.append(low <= 5000 - 5 <= high)
    expect_coverage(held)


def test_an_effective_count_is_the_count_where_that_is_exact(cli):
    rows = [(user % 3, user % 7, user) for user in range(21_000)]
    cli.build([("a", "b", "user"), *rows], "--key", "a,b,user", "--seed", 1)
    sql = "SELECT effective_count(), effective_count() FILTER (WHERE b = 0) FROM sketch"
    assert answers(cli, f"{sql} GROUP BY a", "s.subsum") == [(7000, 1000)] * 3
    assert answers(cli, sql, "s.subsum") == [(21_000, 3000)]


def test_an_effective_count_of_sampled_rows_is_their_number(cli):
    cli.build([["user"], *zip(range(21_000))], "--key", "user", "--bins", 210, "--seed", 1)
    sql = "SELECT effective_count() AS e, count(*) AS n FROM sketch GROUP BY user % 5"
    for effective, count in cli.rows(sql):
        assert effective == pytest.approx(count / 100, rel=0.01)
