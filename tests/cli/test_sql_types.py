"""A value has one type, whatever is written around it."""

import pytest

STATUS = ["200", "500", "NA", "NA"]
WORDY = ["200", "404", "12ms", "abc"]
ZIP = ["00123", "00123", "123"]
MONTHS = ["01", "07", "10"]
DAYS = ["2026-01-05", "2026-12-19"]
HOURS = ["2024-03-10T10:45:00Z", "2024-03-10T11:30:00Z"]
NANOSECONDS = ["2024-01-01T00:00:00.123456789Z", "2024-01-01T00:00:00.123456788Z"]
LONG_IDS = ["12345678901234567890", "12345678901234567891"]
NEGATIVE_IDS = [f"-{digits}" for digits in LONG_IDS]


def build(cli, values, key="k"):
    cli.build([("k", "one"), *((value, 1) for value in values)], "--key", key)


@pytest.mark.parametrize(
    ("values", "where", "count"),
    [
        (STATUS, "(k) >= 500", 1),
        (STATUS, "k >= (500)", 1),
        (STATUS, "500 <= coalesce(k, k)", 1),
        (STATUS, "k >= (SELECT 500)", 1),
        (ZIP, "(k) = '00123'", 2),
        (ZIP, "k IS NOT DISTINCT FROM '00123'", 2),
        (ZIP, "CASE k WHEN '00123' THEN true END", 2),
        (ZIP, "k IN (SELECT '00123')", 2),
        (["true", "false", None], "coalesce(k, false)", 1),
        (["t", "t", "f"], "k", 2),
        (["t", "t", "f"], "k = false", 1),
        (["0.002877"], "k = 0.002877", 1),
        (["1.10", "1.9"], "k = '1.1'", 0),
        (["1.10", "1.9"], "k = (SELECT '1.1')", 0),
        (["6", "7"], "k IN (VALUES ('06'), ('7'))", 1),
        (MONTHS, "k >= '7'", 2),
        (MONTHS, "k >= (SELECT '7')", 2),
        (MONTHS, "k BETWEEN '01' AND '07'", 2),
        (ZIP, "CAST(k AS TEXT) < '1'", 2),
        (MONTHS, "coalesce(k, 0) = 7", 1),
        (MONTHS, "nullif(k, 'NA') IN (1, 7)", 2),
        (MONTHS, "CASE WHEN k IS NULL THEN 0 ELSE k END = 7", 1),
        (["7", "7.0", "NA"], "nullif(k, 'NA') = 7", 2),
        (["100", "250"], "k < 'A'", 2),
        (["2024-03-10", "0000-00-00", "0000-00-00"], "k > 0 AND k >= '20240101'", 1),
        (MONTHS, "CAST(k AS INTEGER) = k", 3),
        (MONTHS, "k IN (SELECT CAST('7' AS INTEGER))", 1),
        (["7", "2.5"], "CAST(k AS REAL) IN ('07', '2.50')", 2),
        (DAYS, "k <> '0000-00-00' AND nullif(k, '0000-00-00') = k", 2),
        (["2024-02-29", "2024-03-01"], "k > '2024-02-31'", 1),
        (["2023-12-31", *DAYS], "k BETWEEN '2026-01-00' AND '2026-01-32'", 1),
        (["2023-12", "2024-01", "2025-01"], "k BETWEEN '2024-00' AND '2024-99'", 1),
        (DAYS, "k < '2026-01~' AND k <= '2026-01-05 99:99:99'", 1),
        ([*DAYS, "NA"], "k <> '2026-01-05'", 2),
        (["a12", "unknown"], "k <> 'unknown' AND substr(k, 2) * 2 = 24", 1),
        (["[1]", "{"], "json_valid(k) AND json_array_length(k) = 1", 1),
        (["t", "f"], "k NOT IN ('y', 'n')", 2),
        (["100", "250"], "'A' <= k", 0),
        (DAYS, "k >= CAST('2026-12-01' AS DATE)", 1),
        (DAYS, "k >= date('2026-12-20') - 7", 1),
        (DAYS, "k >= '2026-6-1'", 1),
        (DAYS, "k >= '2026-06-01 00:00:00 UTC'", 1),
        (DAYS, "k >= '10/Mar/2026:14:20:00 +0100'", 1),
        (DAYS, "k >= 1780000000", 1),
        (["2024-02-29", "2024-03-01"], "k BETWEEN '2024-02-01' AND '2024-02-31'", 1),
        (DAYS, "k BETWEEN '0000-00-00' AND '9999-99-99'", 2),
        (DAYS, "k <> 'unknown'", 2),
        (DAYS, "last_day(k) = '2026-01-31'", 1),
        (["2010-11", "2011-12"], "k IN ('2011-12', '2012-13')", 1),
        (NANOSECONDS, "k = '2024-01-01T00:00:00.123456789Z'", 1),
        (NANOSECONDS, "k > '2024-01-01 00:00:00.123456788'", 1),
        (NANOSECONDS, "k > DATE '2024-01-01'", 2),
        (HOURS, "time(k) < '11'", 1),
        (HOURS, "epoch_ms(epoch_ms(k)) = k", 2),
        (["t", "t", "f", None], "k IS UNKNOWN", 1),
        (LONG_IDS, "k IN (SELECT 12345678901234567890)", 1),
        (LONG_IDS, "(k, 1) IN (VALUES (12345678901234567890, 1))", 1),
        (LONG_IDS, "k = coalesce(NULL, 12345678901234567890)", 1),
        (NEGATIVE_IDS, "k = -12345678901234567890", 1),
        (NEGATIVE_IDS, "k < -12345678901234567890", 1),
        (["5", "0", "yes"], "CAST(k AS BOOLEAN) = true AND CAST('5' AS BOOLEAN) = true", 2),
        (WORDY, "greatest(k, '3') = '3'", 0),
        (["200", "404"], "'all' = 'all' OR k >= 'all'", 2),
        (DAYS, "k >= 'all' OR 'all' = 'all'", 2),
        (DAYS, "CASE WHEN '' = '' THEN true ELSE k >= 'yesterday' END", 2),
        (["TRUE", "true", "False"], "k = true", 2),
        (DAYS, "k < substr(k, 1, 7) || '-32'", 2),
        (["2026-01-05", "AA", "BB"], "k = DATE '2026-01-05'", 1),
        (["2026-01-05", "AA", "BB"], "k <> DATE '2026-01-05'", 2),
        (["a", None], f"coalesce({', '.join(['k'] * 127)}) = 'a'", 1),
    ],
)
def test_a_filter_keeps_the_right_rows(cli, values, where, count):
    build(cli, values)
    assert cli.rows(f"SELECT count(*) FROM sketch WHERE {where}") == [(count,)]


@pytest.mark.parametrize(
    ("values", "key", "item", "expected"),
    [
        (["1", "2.5", "3"], "k", "sum(k / 2)", 3.25),
        (["2024-03-10"], "k:year", "strftime('%Y', min(k))", "2024"),
        (["2024-03-10"], "k:month", "date(date_trunc('month', min(k)))", "2024-03-01"),
        (["2024-03-10 01:00:00+00"], "k", "date(min(k))", "2024-03-10"),
        (["2024-03-10 01:00:00 UTC"], "k", "strftime('%Y', min(k))", "2024"),
        (["12"], "k", "CAST(min(k) AS STRING)", "12"),
        (["7.5"], "k", "min(k) % 2", 1.5),
        (["2024-01-01T23:30:00-05:00", "2024-01-02 04:30:00"], "k", "count(DISTINCT k)", 1),
        (["12e4-ab"], "k", "CAST(min(k) AS UUID)", "12e4-ab"),
        (["10.1.2.3:443"], "k", "subnet(min(k), 24)", "10.1.2.0/24"),
        (["[2001:db8::1]:443"], "k", "subnet(min(k), 16)", "2001::/16"),
    ],
)
def test_a_function_reads_the_key(cli, values, key, item, expected):
    build(cli, values, key)
    assert cli.rows(f"SELECT {item} FROM sketch") == [(expected,)]


@pytest.mark.parametrize(
    ("values", "key", "where", "note"),
    [
        (["6"], "k", "k = '06'", b"only that spelling"),
        (["2.50"], "k", "k = '2.5'", b"only that spelling"),
        (["6"], "k", "k < lower(k || 'a')", b"numbers come first"),
        (DAYS, "k", "k > 'yesterday'", b"compared as text"),
        (DAYS, "k", "k >= '2026-02-30'", b"compared as text"),
        (DAYS, "k", "k = 2026", b"a year is its first instant"),
        (HOURS, "k:hour", "k LIKE '2024-03-10 10%'", b"written with a T"),
    ],
)
def test_a_likely_mistake_gets_a_note(cli, values, key, where, note):
    build(cli, values, key)
    assert note in cli.run("query", "s.subsum", f"SELECT count(*) FROM sketch WHERE {where}").stderr


@pytest.mark.parametrize(("no", "yes"), [("false", "true"), ("f", "t"), ("False", "True")])
def test_a_boolean_and_its_default_are_one_group(cli, no, yes):
    build(cli, [no, yes, None])
    assert cli.rows("SELECT coalesce(k, false), count(*) FROM sketch GROUP BY 1") == [
        (0, 2),
        (1, 1),
    ]


@pytest.mark.parametrize("order", ["2", "n", "count(*)"])
def test_a_union_is_ordered_by_a_column_of_its_result(cli, order):
    build(cli, ["a", "b", "b"])
    counts = "SELECT k, count(*) AS n FROM sketch GROUP BY k UNION SELECT 'c', 0"
    assert cli.rows(f"{counts} ORDER BY {order}") == [("c", 0), ("a", 1), ("b", 2)]


def test_an_alias_in_having_compares_as_its_column(cli):
    build(cli, STATUS)
    assert cli.rows("SELECT k AS s, count(*) FROM sketch GROUP BY s HAVING s >= 500") == [
        ("500", 1)
    ]


def test_a_sum_compares_with_a_literal_beyond_64_bits(cli):
    cli.build("k,x\na,2e21\n", "--key", "k", "--sum", "x")
    sql = "SELECT k FROM sketch GROUP BY k HAVING sum(x) > 10000000000000000000"
    assert cli.rows(sql) == [("a",)]


@pytest.mark.parametrize("join", ["sketch JOIN t USING (k)", "t JOIN sketch ON t.k = sketch.k"])
@pytest.mark.parametrize(
    ("values", "key", "lookup", "count"),
    [
        (["1.10", "1.10", "1.9"], "k", ["1.1", "1.10", "1.9"], 3),
        (["100", "7"], "k", ["1e2", "7"], 1),
        (["2.50", "2.0"], "k", ["2.5", "2"], 1),
        (["2024-01-01T10:00Z"], "k:day", ["2024-01-01 00:00:00"], 1),
    ],
)
def test_a_join_matches_alike_in_either_order(cli, join, values, key, lookup, count):
    build(cli, values, key)
    table = cli.write("t.csv", [("k", "x"), *((value, 1) for value in lookup)])
    assert cli.rows(f"SELECT count(*) FROM {join}", "--table", f"t={table}") == [(count,)]


def test_join_size_matches_a_bucket_with_times_that_have_no_zone(cli):
    cli.build("k\n2024-03-10 10:00:00\n", "--key", "k", output="other.subsum")
    build(cli, HOURS, "k:hour")
    assert cli.json("join-size", "s.subsum", "other.subsum", "--on", "k")[0]["count"] == 1


@pytest.mark.parametrize(
    ("where", "cuts"),
    [
        ("k >= '2024-03-10 10:30'", True),
        ("k > '2024-03-10 10:00'", True),
        ("k LIKE '2024-03-10T10%'", False),
        ("substr(k, 12, 2) = '10'", False),
        ("k >= '2024-03-10 11:00'", False),
        ("k <= '2024-03-10 10:59:59'", False),
        ("date_trunc('day', k) = DATE '2024-03-10'", False),
    ],
)
def test_a_limit_inside_a_bucket_gets_a_note(cli, where, cuts):
    build(cli, HOURS, "k:hour")
    done = cli.run("query", "s.subsum", f"SELECT count(*) FROM sketch WHERE {where}")
    assert (b"cuts through a bucket" in done.stderr) == cuts


@pytest.mark.parametrize(
    "where",
    [
        "minute(k) = 0",
        "time_bucket(INTERVAL 15 MINUTE, k) IS NOT NULL",
        "k LIKE '2024-03-10T10:4%'",
        "substr(k, 15, 2) = '45'",
        "k::text >= '2024-03-10T10:30'",
        "epoch(k) % 3600 < 600",
        "strftime('%M', k) = '30'",
        "k::time > '10:30'",
        "k LIKE '%:30:%'",
        "greatest(k, TIMESTAMP '2024-03-10 10:30') > '2024-03-10 10:30'",
        "k >= (SELECT max(k) FROM sketch) - INTERVAL 4 HOUR",
    ],
)
def test_a_function_finer_than_the_bucket_is_refused(cli, where):
    build(cli, HOURS, "k:hour")
    said = cli.fails("query", "s.subsum", f"SELECT count(*) FROM sketch WHERE {where}", status=2)
    assert "k is kept by the hour" in said


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        ("CAST(k AS DATTE)", "unknown type 'datte'"),
        ("k > '01/02/2026'", "'01/02/2026'"),
        ("strftime('%Q', k)", "%Q"),
        ("strftime('YYYY', k)", "not a date format"),
        ("date(k, '-7 dyas')", "not a modifier"),
        ("date_trunc('fortnight', k)", "not a unit of time"),
        ("date(k) = 'yesterday'", "'yesterday'"),
        ("k >= 2026-01-01", "write the date as '2026-01-01'"),
        ("format('{}', k)", "no braces"),
        ("k IN [1, 2]", "round brackets"),
        ("k[1]", "subscripts"),
        ("(SELECT count(*) FROM sketch ANTI JOIN t USING (k))", "this kind of join"),
        ("k * 2", "CAST it AS DATE"),
        ("k COLLATE NOCASE", "use lower"),
        ("strftime('%Y-%m', k) + 1", "is not a number"),
        ("k + k", "makes no sense"),
        ("'abc' + 1", "'abc' is not a number"),
        ("regexp_matches(k, '(')", "regular expression"),
    ],
)
def test_what_makes_no_sense_is_an_error(cli, item, reason):
    build(cli, DAYS)
    sql = f"SELECT {item}, count(*) FROM sketch GROUP BY 1"
    assert reason in cli.fails("query", "s.subsum", sql, status=2)


@pytest.mark.parametrize("merges", [False, True])
def test_a_type_does_not_depend_on_which_bins_survive(cli, merges):
    codes = [*(str(100 + row % 900) for row in range(90_000)), "30A"]
    cli.build("\n".join(["k", *codes, ""]), "--key", "k", "--bins", 50, "--seed", 1)
    if merges:
        cli.build("k\n100\n", "--key", "k", "--bins", 50, output="first.subsum")
        cli.run("merge", "first.subsum", "s.subsum", "--seed", 1, "-o", "s.subsum")
    assert ("30A",) not in cli.rows("SELECT DISTINCT k FROM sketch")
    assert all(isinstance(k, str) for (k,) in cli.rows("SELECT DISTINCT k FROM sketch"))
