import math
import random
import sqlite3

import pytest

COLUMNS = ["user", "page", "status", "bytes", "clicks", "delay"]
OPTIONS = ["--key", "user,page,status", "--sum", "bytes,clicks,delay", "--seed", "1"]
USERS = [(user, ["free", "pro", "team"][user % 3], 1 + user % 4) for user in range(0, 280)]
TAGS = [(f"/p{page}", tag) for page in range(8) for tag in "abc"[: page % 4]]
TABLES = ["--table", "users=users.csv", "--table", "tags=tags.csv"]


def events():
    draw = random.Random(1)
    for _ in range(20_000):
        status = draw.choice([200, 200, 200, 404, 500, 1000, 90])
        yield (
            int(300 * draw.random() ** 2),
            draw.choice([None, *(f"/p{page}" for page in range(8))]),
            status,
            round(draw.expovariate(0.01), 2),
            int(draw.random() < 0.1),
            None if status == 90 or draw.random() < 0.1 else draw.randint(-20, 60),
        )


@pytest.fixture(scope="module")
def cli(module_cli):
    module_cli.build([COLUMNS, *events()], *OPTIONS, "--bins", 20_000)
    sampled = ["build", "in.csv", *OPTIONS, "--bins", 1000]
    module_cli.run(*sampled, "--margins", 0, "-o", "small.subsum")
    module_cli.run(*sampled, "--stratify", "status", "-o", "margins.subsum")
    module_cli.write("users.csv", [("user", "plan", "rate"), *USERS])
    module_cli.write("tags.csv", [("page", "tag"), *TAGS])
    return module_cli


@pytest.fixture(scope="module")
def exact():
    database = sqlite3.connect(":memory:")
    database.executescript("""
        CREATE TABLE sketch (user INT, page TEXT, status INT, bytes REAL, clicks REAL, delay REAL);
        CREATE TABLE users (user INT, plan TEXT, rate INT);
        CREATE TABLE tags (page TEXT, tag TEXT);
    """)
    database.executemany("INSERT INTO sketch VALUES (?, ?, ?, ?, ?, ?)", events())
    database.executemany("INSERT INTO users VALUES (?, ?, ?)", USERS)
    database.executemany("INSERT INTO tags VALUES (?, ?)", TAGS)
    yield database
    database.close()


ANSWERABLE = [
    "SELECT count(*), count(delay), sum(bytes), avg(delay), total(clicks) FROM sketch",
    "SELECT status, count(*) n, sum(delay) AS d, avg(delay), count(delay) FROM sketch GROUP BY 1",
    "SELECT page, sum(clicks) / count(*) AS ctr FROM sketch WHERE status >= 500 GROUP BY page",
    "SELECT status / 100 AS class, sum(bytes) b FROM sketch GROUP BY class ORDER BY b DESC LIMIT 3",
    "SELECT page FROM sketch GROUP BY page HAVING count(*) > 100 ORDER BY page DESC LIMIT 2, 3",
    "SELECT count(page), avg(status), sum(status >= 500), sum(user * 2) FROM sketch WHERE user > 9",
    "SELECT sum(bytes / 1000 - 2 * clicks + 1), avg(-bytes) FROM sketch WHERE page IS NOT NULL",
    "SELECT sum(CASE WHEN status = 200 THEN bytes END), avg(iif(user < 50, delay, 0)) FROM sketch",
    "SELECT sum(coalesce(delay, 5)), sum(delay + 1), avg(delay * 2) FROM sketch WHERE user % 2",
    "SELECT page, 1.0 * count(*) FILTER (WHERE status = 404) / count(*) FROM sketch GROUP BY page",
    "SELECT round(100.0 * sum(clicks) / nullif(count(*), 0), 2) FROM sketch WHERE page LIKE '%1'",
    "SELECT sum(bytes) - sum(clicks), sqrt(count(*)) FROM sketch s WHERE s.user BETWEEN 5 AND 99",
    "SELECT plan, count(*), sum(bytes * rate) FROM sketch JOIN users USING (user) GROUP BY plan",
    "SELECT u.plan, sum(s.bytes) FROM sketch AS s LEFT JOIN users u ON s.user = u.user GROUP BY 1",
    "SELECT count(*), avg(bytes) FROM tags, sketch WHERE tags.page = sketch.page",
    "SELECT count(*) FROM sketch WHERE user IN (SELECT user FROM users WHERE plan = 'pro')",
    "WITH r AS (SELECT max(rate) AS top FROM users) SELECT sum(clicks * top) FROM sketch, r",
    "SELECT status, sum(bytes) / (SELECT sum(bytes) FROM sketch) FROM sketch GROUP BY status",
    "SELECT sum(bytes) AS bytes FROM sketch GROUP BY status ORDER BY bytes LIMIT 1",
    'select /* why */ "Status", COUNT( * ) "it""s" from "SKETCH" -- so\n group by `status`;',
    "SELECT DISTINCT status FROM sketch ORDER BY 1",
    "SELECT count(*), sum(bytes), avg(bytes) FROM sketch WHERE page = 'none'",
    "SELECT plan, count(*) FROM users GROUP BY plan",
]


@pytest.mark.parametrize("sql", ANSWERABLE)
def test_with_enough_bins_answers_equal_sqlites(cli, exact, sql):
    expected = [
        tuple(pytest.approx(cell, rel=1e-11) if isinstance(cell, float) else cell for cell in row)
        for row in exact.execute(sql)
    ]
    assert cli.rows(sql, *TABLES) == expected
    for row in cli.json("query", "s.subsum", sql, *TABLES):
        for name in (name for name in row if f"{name}_low" in row):
            assert row[f"{name}_low"] == row[name] == row[f"{name}_high"]


@pytest.mark.parametrize("sql", [sql for sql in ANSWERABLE[1:-3] if "b DESC" not in sql])
@pytest.mark.parametrize("sketch", ["small.subsum", "margins.subsum"])
def test_a_sampled_sketch_bounds_the_truth(cli, exact, sketch, sql):
    answers = cli.json("query", sketch, sql, *TABLES, "--confidence", 0.99999)
    for row, truths in zip(answers, exact.execute(sql), strict=True):
        names = [name for name in row if not name.endswith(("_low", "_high"))]
        for name, truth in zip(names, truths, strict=True):
            if f"{name}_low" not in row:
                assert row[name] == truth
            elif truth is not None and row[f"{name}_low"] == row[f"{name}_high"]:
                assert row[name] == pytest.approx(truth, rel=1e-12)
                assert sketch == "margins.subsum" or sql.endswith(
                    "FROM sketch, r"
                )  # It reads no key.
            elif truth is not None:
                assert row[f"{name}_low"] <= truth <= row[f"{name}_high"], name


@pytest.mark.parametrize("where", ["", "WHERE 1 = 1"])
def test_totals_are_exact_without_a_filter(cli, exact, where):
    sql = f"SELECT sum(bytes) / count(*) AS x, avg(2 * delay) AS y FROM sketch {where}"
    [row] = cli.json("query", "small.subsum", sql)
    assert (row["x"], row["y"]) == pytest.approx(exact.execute(sql).fetchone(), rel=1e-12)
    assert (row["x_low"], row["y_low"]) == (row["x_high"], row["y_high"])


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT count(*) AS x FROM sketch WHERE page = 'none'",
        "SELECT sum(bytes) AS x FROM sketch WHERE page = 'none'",
        "SELECT sum(page = 'none') AS x FROM sketch",
        "SELECT sum(CASE WHEN page = 'none' THEN bytes ELSE 0 END) AS x FROM sketch",
        "SELECT count(*) FILTER (WHERE page = 'none') / count(*) AS x FROM sketch",
    ],
)
def test_no_matching_bin_gives_zero_and_an_upper_bound(cli, sql):
    [row] = cli.json("query", "small.subsum", sql)
    assert row["x"] == row["x_low"] == 0 < row["x_high"]


@pytest.mark.parametrize("aggregate", ["sum", "avg"])
@pytest.mark.parametrize("function", ["-", "exp"])
def test_a_function_of_a_condition_is_bounded_as_one_of_a_number(cli, aggregate, function):
    sql = "SELECT {}({}({})) AS x FROM sketch"
    [direct], [converted] = (
        cli.json("query", "small.subsum", sql.format(aggregate, function, value))
        for value in ("user > 20", "(user > 20) + 0")
    )
    assert direct == pytest.approx(converted)


def test_ratios_and_scalings_share_one_interval(cli):
    sql = """SELECT avg(bytes) a, sum(bytes) / count(*) b, -3 * avg(bytes) c, round(avg(bytes)) d
             FROM sketch WHERE user > 20"""
    [row] = cli.json("query", "small.subsum", sql)
    assert row["a_low"] < row["a_high"]
    assert (row["b_low"], row["b_high"]) == pytest.approx((row["a_low"], row["a_high"]))
    assert (row["c_high"], row["c_low"]) == pytest.approx((-3 * row["a_low"], -3 * row["a_high"]))
    assert (row["d_low"], row["d_high"]) == (math.floor(row["a_low"]), math.ceil(row["a_high"]))


@pytest.mark.parametrize(
    "expression", ["count(*) > 5", "printf('%d', count(*))", "iif(count(*) > 5, 1, 0)"]
)
def test_what_cannot_carry_an_interval_does_not_look_exact(cli, expression):
    done = cli.run("query", "small.subsum", f"SELECT {expression} x FROM sketch WHERE user > 9")
    assert done.stdout.decode().endswith(",,\n")
    assert b"no interval" in done.stderr


def test_bounds_can_be_filtered_and_sorted_on(cli):
    sql = "SELECT status, count(*) n FROM sketch GROUP BY 1 HAVING n_low > 5000 ORDER BY n_high"
    assert [status for status, _ in cli.rows(sql, sketch="small.subsum")] == [200]


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT * FROM sketch", "cannot list rows"),
        ("SELECT page FROM sketch LIMIT 5", "cannot list rows"),
        ("SELECT page FROM sketch GROUP BY 1 ORDER BY max(bytes)", "minimum"),
        ("SELECT median(bytes) FROM sketch", "cannot find a minimum, maximum, median"),
        (f"SELECT median(bytes + length('{'é' * 150}')) FROM sketch", "é: a sketch keeps"),
        ("SELECT page, group_concat(user) FROM sketch GROUP BY 1", "only sums"),
        ("SELECT (SELECT count(user)) FROM sketch GROUP BY page", "that subquery's columns"),
        ("SELECT count(*) FROM sketch WHERE bytes > 5", "'bytes' is a metric"),
        ("SELECT count(*) FROM sketch s GROUP BY s.clicks", "'clicks' is a metric"),
        ("SELECT page, bytes FROM sketch GROUP BY page", "'bytes' is a metric"),
        ("SELECT count(*) FILTER (WHERE delay > 0) FROM sketch", "'delay' is a metric"),
        ("SELECT sum((SELECT bytes)) FROM sketch", "'bytes' is a metric"),
        ("SELECT sum(bytes * clicks) FROM sketch", "multiplied"),
        ("SELECT sum(1 / bytes) FROM sketch", "multiplied"),
        ("SELECT sum(bytes > 5) FROM sketch", "compared"),
        ("SELECT sum(NOT -bytes) FROM sketch", "compared"),
        ("SELECT sum(CASE WHEN delay > 0 THEN 1 END) FROM sketch", "compared"),
        ("SELECT sum(round(bytes)) FROM sketch", "function"),
        ("SELECT sum(CAST(bytes AS INTEGER)) FROM sketch", "function"),
        ("SELECT count(nullif(clicks, 0)) FROM sketch", "function"),
        ("SELECT sum(bytes + delay) FROM sketch", "has NULLs"),
        ("SELECT sum(page) FROM sketch", "is not a number"),
        ("SELECT count(*) FROM sketch a JOIN sketch b USING (user)", "with itself"),
        ("SELECT page, sum(bytes) OVER () FROM sketch", "would treat bins as rows"),
        ("SELECT user, count(*) FROM sketch GROUP BY page", "Add it to GROUP BY"),
        ("SELECT user * count(*) FROM sketch", "Add it to GROUP BY"),
        ("SELECT sum(rowid) FROM sketch", "unknown column"),
        ("SELECT count(*) FROM t1", "unknown table"),
        ("SELECT count(*) FROM sketch WHERE random() > 0", "would pick bins"),
        ("SELECT count(*) FROM sketch WHERE country = 1", "keys user, page, status"),
        ('SELECT count(*) FROM sketch WHERE page = "/p1"', "single quotes"),
        ("SELECT count(*) FROM sketches", "unknown table"),
        ("SELECT count(*) FROM sketch WHERE count(*) > 1", "filter totals with HAVING"),
        ("SELECT count(* FROM sketch", "'(' with no ')'"),
        ("SELECT , FROM sketch", "syntax error"),
        ("SELECT 1; SELECT 2", "one SQL statement"),
        ("", "the SQL is empty"),
    ],
)
def test_what_a_sketch_cannot_answer_is_refused(cli, sql, reason):
    assert reason in cli.fails("query", "s.subsum", sql, *TABLES, status=2)


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("ATTACH 'made.db' AS other", "only a SELECT"),
        ("VACUUM INTO 'made.db'", "only a SELECT"),
        ("PRAGMA temp_store_directory = '.'", "only a SELECT"),
        ("WITH x AS (SELECT 1) DELETE FROM users", "only a SELECT"),
        ("WITH x AS (SELECT 1) INSERT INTO tags VALUES ('a', 'b')", "only a SELECT"),
        ("WITH x AS (SELECT 1) UPDATE users SET rate = 0", "only a SELECT"),
        ("SELECT * FROM pragma_table_list", "unknown table"),
        ("SELECT * FROM dbstat", "unknown table 'dbstat'"),
        ("SELECT load_extension('made')", "unknown function"),
        ("SELECT fts3_tokenizer('simple')", "unknown function"),
    ],
)
def test_sql_can_only_read(cli, exact, sql, reason):
    if sql.startswith(("WITH", "SELECT")):
        exact.execute(f"EXPLAIN {sql}")  # SQLite itself accepts it, so the refusal is ours.
    assert reason in cli.fails("query", "s.subsum", sql, *TABLES, status=2)
    assert not (cli.directory / "made.db").exists()


def test_a_lookup_column_named_like_a_metric_must_be_qualified(cli):
    table = ["--table", "q=" + cli.write("quota.csv", "user,bytes\n0,7\n")]
    join = "FROM sketch JOIN q USING (user)"
    assert "both a metric" in cli.fails(
        "query", "s.subsum", f"SELECT sum(bytes) {join}", *table, status=2
    )
    assert cli.rows(f"SELECT avg(q.bytes) {join}", *table) == [(7,)]
