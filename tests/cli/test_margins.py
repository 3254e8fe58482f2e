"""Margins and strata, as a user of the command meets them."""

import collections

import pytest

KEYS = "status,minute,path,visitor"
ROWS = [
    (
        500 if row % 5000 == 17 else 404 if row % 10 == 0 else 200,
        row * 1440 // 150_000,
        f"/p/{row * row % 9973}",
        row,
        row % 7 or "",
    )
    for row in range(150_000)
]
ERRORS = [row for row in ROWS if row[0] == 500]


def build(cli, rows, *options, output="s.subsum"):
    table = [(*KEYS.split(","), "bytes"), *rows]
    return cli.build(table, "--key", KEYS, "--sum", "bytes", "--seed", 1, *options, output=output)


@pytest.fixture(scope="module")
def logs(module_cli):
    build(module_cli, ROWS, "--threads", 2)
    build(module_cli, ROWS[::-1], "--margins", 0, output="bare.subsum")
    build(module_cli, ROWS, "--margins", 0, "--stratify", "status", output="strata.subsum")
    module_cli.write("names.csv", "status,name\n500,error\n418,teapot\n")
    return module_cli


def exact_rows(cli, sql, *options, sketch="s.subsum"):
    done = cli.run("query", sketch, sql, *options)
    assert done.stderr == b""
    for row in cli.json("query", sketch, sql, *options):
        assert all(row[name] == row[name.rpartition("_")[0]] for name in row if "_" in name)
    return cli.rows(sql, *options, sketch=sketch)


@pytest.mark.threaded
@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("SELECT count(*) FROM sketch WHERE status / 100 = 5", [(30,)]),
        ("SELECT min(status), max(status), count(DISTINCT status) FROM sketch", [(200, 500, 3)]),
        ("SELECT count(DISTINCT status), max(minute) FROM sketch", [(3, 1439)]),
        ("SELECT count(*) FROM (SELECT minute FROM sketch GROUP BY 1)", [(1440,)]),
        ("SELECT sum(bytes) FROM sketch WHERE status = 418", [(None,)]),
        (
            "SELECT count(*) FROM sketch WHERE status = 500 AND bytes IS NULL",
            [(sum(not row[4] for row in ERRORS),)],
        ),
        (
            "SELECT name, count(sketch.status) FROM t LEFT JOIN sketch USING (status) GROUP BY 1",
            [("error", 30), ("teapot", 0)],
        ),
        (
            "SELECT status, count(*) FROM sketch WHERE status > 200 GROUP BY ROLLUP (status)",
            [(404, 15_000), (500, 30), (None, 15_030)],
        ),
    ],
)
def test_a_question_on_one_small_column_is_exact(logs, sql, expected):
    assert exact_rows(logs, sql, "--table", "t=names.csv") == expected


def test_info_names_what_is_exact(logs):
    [facts] = logs.json("info", "s.subsum")
    assert (facts["exact"], facts["margins"]) == (False, 2048)
    assert facts["exact_columns"] == ["status", "minute"]
    assert logs.json("info", "bare.subsum")[0]["exact_columns"] == []


def test_without_margins_the_same_question_is_estimated(logs):
    sql = "SELECT status, count(*) FROM sketch GROUP BY 1"
    assert b"may be missing" in logs.run("query", "bare.subsum", sql).stderr


def test_each_aggregate_is_as_exact_as_its_columns_allow(logs):
    sql = "SELECT status, count(*) n, count_if(visitor % 2 = 1) odd FROM sketch GROUP BY 1"
    assert b"may be missing" not in logs.run("query", "s.subsum", sql).stderr
    common, _, rare = logs.json("query", "s.subsum", sql)
    assert common["n_low"] == common["n_high"] == 134_970
    assert common["odd_low"] < common["odd_high"]
    assert rare["odd_low"] <= 30 <= rare["odd_high"] <= max(30, rare["odd"])


def test_no_group_is_said_to_be_missing_if_a_margin_shows_them_all(logs):
    sql = "SELECT status, count(*) FROM sketch WHERE visitor > 9 AND status < {} GROUP BY 1"
    assert logs.run("query", "s.subsum", sql.format(500)).stderr == b""
    without_errors = sql.format("600 AND visitor % 2 = 0")
    assert b"about 30 rows or fewer" in logs.run("query", "s.subsum", without_errors).stderr


def test_a_subset_of_a_value_cannot_exceed_it(logs):
    sql = "SELECT count(*) n, sum(bytes) b FROM sketch WHERE status = 500 AND path = '/none'"
    [row] = logs.json("query", "s.subsum", sql)
    assert (row["n_high"], row["b_high"]) == (30, sum(row[4] or 0 for row in ERRORS))
    assert logs.json("query", "bare.subsum", sql)[0]["n_high"] > 100


@pytest.mark.parametrize(
    "form", ["count(*) FILTER (WHERE {})", "count_if({})", "sum({})", "sum(if({}, 1, 0))"]
)
def test_an_aggregates_own_filter_uses_margins_and_strata(logs, form):
    sql = f"SELECT {form.format('status = 500 AND visitor < 5000')} AS n FROM sketch"
    assert logs.json("query", "s.subsum", sql)[0]["n_high"] <= 60
    assert exact_rows(logs, sql, sketch="strata.subsum") == [(1,)]


def test_a_rare_stratum_has_every_key(logs):
    sql = "SELECT count(DISTINCT visitor), max(visitor) FROM sketch WHERE status = {}"
    assert exact_rows(logs, sql.format(500), sketch="strata.subsum") == [(30, ERRORS[-1][3])]
    assert "DISTINCT" in logs.fails("query", "strata.subsum", sql.format(404), status=2)


def test_a_part_without_margins_is_never_called_exact(logs):
    logs.run("merge", "s.subsum", "bare.subsum", "--seed", 1, "-o", "both.subsum")
    for sketches in (["both.subsum"], ["bare.subsum", "s.subsum"]):
        [row] = logs.json("query", *sketches, "SELECT count(*) n FROM sketch WHERE status = 500")
        assert 30 <= row["n_low"] <= 60 <= row["n_high"]
    assert logs.json("info", "both.subsum")[0]["exact_columns"] == []


def test_continuing_keeps_margins_and_strata(cli):
    build(cli, ROWS[:70_000], "--stratify", "status")
    build(cli, ROWS[70_000:], "--continue")
    sql = "SELECT status, count(*) FROM sketch GROUP BY 1"
    assert exact_rows(cli, sql) == sorted(collections.Counter(row[0] for row in ROWS).items())
    assert len(exact_rows(cli, "SELECT DISTINCT visitor FROM sketch WHERE status = 500")) == 30


def test_a_rare_stratum_answers_exactly_on_any_column(logs):
    sql = "SELECT path, count(*) FROM sketch WHERE status >= 500 GROUP BY 1"
    expected = sorted(collections.Counter(row[2] for row in ERRORS).items())
    assert exact_rows(logs, sql, sketch="strata.subsum") == expected
    assert b"may be missing" in logs.run("query", "strata.subsum", sql.replace("500", "404")).stderr
    either = "(status = 500 AND minute < 9) OR (status > 499 AND minute >= 9)"
    assert (
        exact_rows(logs, sql.replace("status >= 500", either), sketch="strata.subsum") == expected
    )


@pytest.mark.parametrize(
    ("usual", "rare"), [("2", "2.0"), ("2024-01-01T00:00:00Z", "2024-01-01 00:00:00")]
)
@pytest.mark.parametrize("keys", ["u", "u,z"])
def test_a_heavy_value_is_not_exact_if_it_may_have_lost_a_spelling(cli, usual, rare, keys):
    others = [
        f"2023-01-01T00:00:00.{row:06}Z" if ":" in usual else row + 9 for row in range(30_000)
    ]
    values = [usual] * 3000 + [rare] + others
    rows = [("u", "z"), *((value, at) for at, value in enumerate(values))]
    cli.build(rows, "--key", keys, "--bins", 400, "--seed", 1)
    [row] = cli.json("query", "s.subsum", f"SELECT count(*) n FROM sketch WHERE u = '{usual}'")
    assert row["n_low"] <= 3001 <= row["n_high"]


def test_too_many_strata_get_a_note(cli):
    rows = cli.write("in.csv", [("a", "b"), *((row % 50, row) for row in range(5000))])
    options = ["--key", "a,b", "--bins", 160, "--stratify", "a", "-o", "s.subsum"]
    assert b"strata are limited to 10" in cli.run("build", rows, *options).stderr
    sql = "SELECT a, b, count(*) FROM sketch GROUP BY 1, 2"
    assert b"the other values share one" in cli.run("query", "s.subsum", sql).stderr


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--stratify", "c"], "'c' is not a key column"),
        (["--stratify", "a,A"], "named twice"),
        (["--stratify", "a", "--reduction", "priority"], "strata need"),
        (["--stratify", "a", "--resolution", "0.1"], "strata need"),
        (["--margins", 2**40], "margins must be from 0"),
    ],
)
def test_wrong_options_are_refused(cli, options, reason):
    rows = cli.write("in.csv", "a,b\n1,2\n")
    assert reason in cli.fails("build", rows, "--key", "a,b", *options, "-o", "s.subsum", status=2)
