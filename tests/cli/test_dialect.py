"""The rules of docs/sql.md, in `build --where`, in `top` of rows and in a query alike."""

import datetime
import ipaddress

import pyarrow as pa
import pyarrow.parquet as pq
import pytest


def kept(cli, source, where, *options):
    rows = cli.json("top", source, "--by", "g", "--where", where, *options)
    return "".join(sorted(row["g"] for row in rows))


def kept_everywhere(cli, source, where, *options, keys="k,g"):
    cli.run("build", source, "--key", keys, "-o", "all.subsum", *options)
    cli.run("build", source, "--key", "g", "--where", where, "-o", "some.subsum", *options)
    found = kept(cli, "all.subsum", where)
    assert kept(cli, source, where, *options) == found
    assert kept(cli, "some.subsum", "true") == found
    return found


def write(cli, values):
    return cli.write("rows.csv", [("k", "g"), *zip(values.split("|"), "abcdef", strict=False)])


@pytest.mark.parametrize(
    ("values", "where", "expected"),
    [
        # Beside a number.
        ("007|7|7.0|+7|$7.00|10", "k = 7", "abcde"),
        ("03|11|04", "k IN (3, 11)", "ab"),
        ("007|7|10", "k <> 7", "c"),
        ("007|7|10", "coalesce(k, 'none') = 7", "ab"),
        ("1.1|1.10|1.9", "CASE k WHEN 1.1 THEN 0 ELSE 1 END", "c"),
        ("1,234.5|(3)|2", "k > 1000 OR k < 0", "ab"),
        ("true|false|t", "k = 1", "ac"),
        ("7|x|NA|12ms", "k > 0", "a"),
        ("7|x|NA", "NOT k = 8", "a"),
        ("7|x|NA", "k IS DISTINCT FROM 7", "bc"),
        ("7|x|NA", "k IN (7, 'x')", "ab"),
        ("12ms|7", "TRY_CAST(k AS INTEGER) IS NULL", "a"),
        ("NA|7", "k + 1 IS NULL", "a"),
        ("x|7", "k <> 'x' AND k * 2 = 14", "b"),
        ("x|7", "k > 0 AND k * 2 = 14", "b"),
        ("7.5|7|-7.5", "k % 2 = 1.5", "a"),
        ("7.5|7|9", "k // 2 = 3", "ab"),
        ("7.0|8.0", "k / 2 = 3.5", "a"),
        ("7|8", "k / 2 = 3", "a"),
        ("7|2.5", "coalesce(k, 0) / 2 = 3.5 AND 14 / nullif(k + 1, 0) = 1.75", "a"),
        ("7|2.5", "k % 8 / 2 = 3.5 AND length(k) / 2 = 0 AND CAST(k AS INT) / 2 = 3", "a"),
        ("1234567890123456789|1234567890123456788", "abs(k) = 1234567890123456789", "a"),
        ("1710028800|1610028800", "strftime('%Y', k) = '2024' AND date(k) = '2024-03-10'", "a"),
        ("9007199254740993|9007199254740992", "k = 9007199254740993", "a"),
        ("012345678901234567891|12345678901234567890", "k = 12345678901234567891", "a"),
        # Beside a string.
        ("007|7|7.0|7.00", "k = '7'", "bc"),
        ("007|7", "k = '007'", "a"),
        ("2.50|2.5", "k = '2.5'", "b"),
        ("9|10|NA|x|11", "k BETWEEN '9' AND '10'", "ab"),
        ("9|10|x", "CAST(k AS TEXT) < '2'", "b"),
        ("9|10|x", "k < 'a'", "ab"),
        ("2.0|2.1|2", "k LIKE '2.%'", "ab"),
        (
            "10.0.0.9|10.0.0.100:80|10.0.1.0|::ffff:10.0.0.20|::1|x",
            "k BETWEEN '10.0.0.9' AND '10.0.0.255'",
            "abd",
        ),
        ("2001:db8::a|2001:db8::10|10.0.0.1", "k > '2001:db8::f'", "b"),
        ('10.0.0.1, 8.8.8.8|8.8.8.8,10.0.0.1|["10.0.0.2"]', "in_subnet(k, '10.0.0.0/8')", "ac"),
        ("sixteen letters!|::1", "subnet(k, 8) IS NULL", "a"),
        # Beside a time.
        ("2024-03|2024-03-01T01:00+01:00|2024/3/1|1709251200|x", "k = '2024-03-01'", "abcd"),
        ("2024-03-01|never|2024-03-02", "k <> '2024-03-01'", "bc"),
        ("2024-03-10|present|infinity|0000-00-00|9999-99-99", "k > '2024-01-01'", "a"),
        ("2024-03-10|0000-00-00", "k < DATE '2025-01-01'", "a"),
        ("2024-03-10|0000-00-00", "k <> '0000-00-00'", "a"),
        ("2024-02-29|2024-03-01", "k <= '2024-02-31'", "a"),
        ("2023-06-01|2024-01-01|2025|x", "k >= 2024", "bc"),
        ("2023-06-01|2024-06-01", "k >= '2024'", "b"),
        ("2024-03-10T00:00:01Z|2024-03-10T00:00:00Z", "k IN (1710028800, 7)", "b"),
        ("2024-01-01 00:00:00.0000001|2024-01-01", "k > '2024-01-01'", "a"),
        ("2024-03-10|2024-03-20|NA", "k::date + 7 > '2024-03-20'", "b"),
        # As a boolean.
        ("true|F|yes|5|0|x", "k", "acd"),
        ("true|F|yes|5|0|x", "k = false", "be"),
        ("TRUE|true", "k = 'true'", "b"),
    ],
)
def test_a_filter_keeps_the_same_rows_everywhere(cli, values, where, expected):
    assert kept_everywhere(cli, write(cli, values), where) == expected


@pytest.mark.parametrize(
    ("pair", "sign"),
    [
        ("7.0,7", "="),
        ("2024-03-10 02:30:00,2024-03-10T03:30:00+01:00", "="),
        ("2024-03,2024-03-01", "="),
        ("9,10", "<"),
        ("-10,-9.5", "<"),
        ("$9,$10", "<"),
        ("12345678901234567890,12345678901234567891", "<"),
        ("1e+30,1999-01-01", "<"),
        ("31/Jan/2024:00:00:00 +0000,01/Feb/2024:00:00:00 +0000", "<"),
        ("2024-01-01,9.0.0.0", "<"),
        ("9.0.0.0,10.0.0.0/8", "<"),
        ("255.0.0.0,::1", "<"),
        ("fe80::1,/a", "<"),
    ],
)
def test_two_columns(cli, pair, sign):
    cli.write("rows.csv", f"a,b,g\n{pair},a\n")
    where = f"a {sign} b AND a <= b AND NOT a > b AND (a = b) <> (a < b)"
    assert kept_everywhere(cli, "rows.csv", where, keys="a,b,g") == "a"


def test_groups_and_their_order(cli):
    ordered = ["-1", "2", "02", "2.50", "10", "2024-03-01", "9.0.0.0", "10.0.0.0", "::1", "/", "a"]
    values = [*reversed(ordered), "2.0", "2024-03-01T00:00:00Z"]
    cli.build([["k"], *zip(values)], "--key", "k")
    table = ["--table", "t=in.csv"]
    for sql in [
        "SELECT k FROM sketch GROUP BY k",
        "SELECT DISTINCT k FROM sketch ORDER BY k",
        "SELECT k FROM sketch WHERE k IN (SELECT k FROM t) GROUP BY k ORDER BY k",
    ]:
        assert [k for (k,) in cli.rows(sql, *table)] == ordered
    for rows in ["SELECT DISTINCT k FROM t", "SELECT k FROM t UNION SELECT k FROM t"]:
        assert cli.rows(f"SELECT count(*) FROM ({rows})", *table) == [(len(ordered),)]
    for name in "sketch", "t":
        sql = f"SELECT min(k), max(k), count(DISTINCT k) FROM {name}"
        assert cli.rows(sql, *table) == [("-1", "a", len(ordered))]


@pytest.mark.parametrize("where", ["k + 0 > 1", "CAST(k AS INTEGER) > 1", "coalesce(-k, 0) < 1"])
@pytest.mark.parametrize("value", ["12ms", "18-24", "2024-06-01"])
def test_text_that_is_no_number_stops_arithmetic(cli, value, where):
    cli.build(f"k,g\n7,a\n{value},b\n", "--key", "k,g")
    problem = f"'{value}' is not a number"
    assert problem in cli.fails("top", "s.subsum", "--where", where, status=2)
    top = ["top", "in.csv", "--by", "g", "--where", where]
    assert f"line 3: in the filter: {problem}" in cli.fails(*top, status=1)
    assert kept(cli, "in.csv", where, "--skip-bad-rows") == "a"


@pytest.mark.parametrize("where", ["k > 1", "k = 1", "k > '2024-01-01'", "k", "k > '10.0.0.0'"])
def test_a_value_that_cannot_be_compared_gets_a_note(cli, where):
    cli.build("k,g\nNA,a\nsoon,b\n", "--key", "k,g")
    for source in "in.csv", "s.subsum":
        assert b"'soon' is not a" in cli.run("top", source, "--by", "g", "--where", where).stderr


GERMAN = "k;g\n1.234;a\n2,5;b\n12;c\n"


def test_the_decimal_mark_applies_to_keys(cli):
    cli.write("rows.csv", GERMAN)
    assert kept_everywhere(cli, "rows.csv", "k > 10", "--decimal", "comma") == "ac"
    assert cli.rows("SELECT DISTINCT g, k FROM sketch ORDER BY k", sketch="all.subsum")[0][0] == "b"
    assert kept_everywhere(cli, "rows.csv", "k < 10", "--decimal", "point") == "a"


def test_a_derived_key_has_a_point_whatever_the_input_has(cli):
    cli.build("k;g\n1234;a\n", "--decimal", "comma", "--derive", "x=k / 1000.0", "--key", "x,g")
    assert kept(cli, "s.subsum", "x < 2") == "a"


def test_a_typed_number_is_never_read_by_the_decimal_comma(cli):
    cli.build(
        '{"k": 2.5, "g": "a"}\n{"k": "3,5", "g": "b"}\n', "--key", "k,g", "--decimal", "comma"
    )
    assert kept(cli, "s.subsum", "k < 4") == "ab"
    cli.build('{"k": 1.234}\n', "--key", "k", "--decimal", "comma")
    assert "in doubt" in cli.fails("top", "s.subsum", "--where", "k > 9", status=2)


def test_a_remainder_is_refused_where_digits_would_be_lost(cli):
    cli.build("k\n12345678901234567891\n", "--key", "k")
    assert "18 digits" in cli.fails("top", "s.subsum", "--by", "k % 10", status=2)


def test_a_segment_picks_its_own_spelling_of_a_time(cli):
    rows = "k\n2024-03-10\n2024/03/10\n2024-03-11\n"
    cli.build(rows, "--key", "k", output="a")
    cli.build(rows + "2024-03-10\n" * 8, "--key", "k")
    first = cli.json("diff", "a", "s.subsum", "--by", "k")[0]
    assert cli.rows(f"SELECT count(*) FROM sketch WHERE {first['segment']}") == [(first["after"],)]


def test_a_mark_that_is_in_doubt_is_refused(cli):
    cli.build(GERMAN, "--key", "k,g", output="unknown.subsum")
    cli.build("k;g\n1.234;a\n", "--key", "k,g", "--decimal", "comma", output="comma.subsum")
    cli.build("k,g\n1.234,b\n", "--key", "k,g", output="point.subsum")
    cli.run("merge", "comma.subsum", "point.subsum", "-o", "merged.subsum")
    cli.write("rows.csv", 'k,g\n"1,200",a\n')
    assert "--decimal" in cli.fails("top", "rows.csv", "--by", "g", "--where", "k > 9", status=1)
    for sketches in ["unknown.subsum"], ["comma.subsum", "point.subsum"], ["merged.subsum"]:
        assert "--decimal" in cli.fails("top", *sketches, "--where", "k > 9", status=2)


@pytest.mark.parametrize(
    ("values", "dates"), [("01/03/2024|02/03/2024", "dmy"), ("45352|45353", "serial")]
)
def test_the_order_of_dates_applies_to_keys(cli, values, dates):
    assert kept_everywhere(cli, write(cli, values), "k = '2024-03-01'", "--dates", dates) == "a"
    cli.run("build", "rows.csv", "--key", "k:year,g", "--dates", dates, "-o", "years.subsum")
    assert kept(cli, "years.subsum", "k >= '2024-01-01' AND year(k) = 2024") == "ab"


@pytest.mark.parametrize("where", ["k > '2024-01-15'", "k <> '2024-02-01'"])
def test_a_date_that_is_in_doubt_is_refused(cli, where):
    cli.build("k,g\n01/02/2024,a\n", "--key", "k,g")
    assert "--dates" in cli.fails("top", "s.subsum", "--where", where, status=2)
    assert "--dates" in cli.fails("top", "in.csv", "--by", "g", "--where", where, status=1)


def test_a_partition_is_a_number_despite_its_zeros(cli):
    for month, g in ("03", "a"), ("04", "b"):
        (cli.directory / f"lake/month={month}").mkdir(parents=True)
        cli.write(f"lake/month={month}/0.csv", f"g\n{g}\n")
    assert kept_everywhere(cli, "lake", "month IN (3, 11)", keys="month,g") == "a"
    where = "month = 3 AND g IN (SELECT g FROM names)"
    assert (
        kept(cli, "lake", where, "--table", "names=" + cli.write("names.csv", "g\na\nb\n")) == "a"
    )


DAYS = pa.array([datetime.date(2024, 3, 1), datetime.date(2025, 3, 2), None])
ADDRESSES = [ipaddress.ip_address(one).packed for one in ("::1", "::ffff:10.0.0.1", "2001:db8::1")]


@pytest.mark.arrow
@pytest.mark.parametrize(
    ("values", "where", "expected"),
    [
        (DAYS, "k >= 2025", "b"),
        (DAYS.cast(pa.timestamp("us")), "k <> '2024-03'", "b"),
        (DAYS.cast(pa.timestamp("ns", "UTC")), "k IS NOT '2024-03'", "bc"),
        ([datetime.timedelta(seconds=n) for n in (1, 60, 2)], "k * 2 > 4", "b"),
        ([1.0, 1e200, float("nan")], "k > 2", "b"),
        ([2**53, 2**53 + 1, 3], "k % 2 = 1", "bc"),
        (ADDRESSES, "in_subnet(k, '10.0.0.0/8') OR subnet(k, 16) = '::/16'", "ab"),
    ],
)
def test_typed_values(cli, values, where, expected):
    pq.write_table(pa.table({"k": values, "g": ["a", "b", "c"]}), cli.directory / "rows.parquet")
    assert kept_everywhere(cli, "rows.parquet", where) == expected


@pytest.mark.parametrize(
    "where",
    ["k = 2.5", "k <> '7'", "k < '3'", "coalesce(k, 0) = 2.5", "k = j", "t >= '2024-03-10 10:30'"],
)
def test_rare_rows_are_filtered_before_they_are_sampled(cli, where):
    rows = "".join(f"7,8,2024-03-10 10:00,g{n}\n" for n in range(5000))
    cli.write("rows.csv", "k,j,t,g\n2.50,2.50,2024-03-10 10:45,rare\n" + rows)
    [row] = cli.json("top", "rows.csv", "--by", "g,t:hour", "--where", where, "--bins", "16")
    assert (row["g"], row["count_low"], row["count_high"]) == ("rare", 1, 1)


def test_a_filter_may_read_the_metric_or_a_column_that_is_replaced(cli):
    cli.write("rows.csv", "k,g\n2.50,a\n7,b\n")
    top = ["top", "rows.csv", "--by", "g", "--sum", "k", "--where", "k = 2.5"]
    assert [(row["g"], row["k"]) for row in cli.json(*top)] == [("a", 2.5)]
    assert [(row["g"], row["k"]) for row in cli.json(*top, "--derive", "k=k * 2")] == [("a", 5)]


def test_dates_in_any_order_keep_their_own_instants(cli):
    first = datetime.date(1990, 1, 1)
    days = [first + datetime.timedelta(n * 7919 % 20_000) for n in range(40_000)]
    cli.write("rows.csv", "day,g\n" + "".join(f"{day},a\n" for day in days))
    [row] = cli.json("top", "rows.csv", "--by", "g", "--where", "day >= '2024-10-01'")
    assert row["count"] == sum(day >= datetime.date(2024, 10, 1) for day in days)


@pytest.mark.parametrize("keys", ["k", "k,j"])
@pytest.mark.parametrize(
    ("heavy", "other", "rest", "where"),
    [
        ("7", "07", "1{}", "k = 7"),
        ("7", "+7", "1{}", "k IN (7)"),
        ("7", "7.0", "1{}", "k = '7'"),
        ("7", "7.0", "word{}", "k = '7'"),
        ("7.0", "7", "word{}", "k = '7.0'"),
        ("1900-01-01", "1900-01-01 00:00:00", "{}-01-01", "k = '1900-01-01'"),
    ],
)
def test_no_answer_is_exact_if_a_lost_key_may_pass_too(cli, keys, heavy, other, rest, where):
    light = [rest.format(n) for n in range(2000, 9000)]
    values = [*[heavy] * 5000, *light[:3000], other, *light[3000:]]
    options = ["--key", keys, "--bins", 64, "--seed", 1, "--threads", 1]
    cli.build([("k", "j"), *((value, n % 2) for n, value in enumerate(values))], *options)
    assert cli.rows(f"SELECT count(*) FROM sketch WHERE k::text = '{other}'") == [(0,)]
    answers = cli.json("query", "s.subsum", f"SELECT count(*) AS count FROM sketch WHERE {where}")
    if "'" in where:
        answers += cli.json("top", "s.subsum", "--by", "k", "-k", 1)
    for row in answers:
        assert row["count_low"] <= 5001 <= row["count_high"]


@pytest.mark.parametrize("rest", ["1{}", "word{}", "0{}"])
def test_a_heavy_key_stays_exact_if_nothing_spells_it_otherwise(cli, rest):
    values = ["7"] * 5000 + [rest.format(n) for n in range(2000, 9000)]
    cli.build([["k"], *zip(values)], "--key", "k", "--bins", 64, "--seed", 1, "--threads", 1)
    sql = "SELECT count(*) AS count FROM sketch WHERE k = '7'"
    for [row] in cli.json("query", "s.subsum", sql), cli.json("top", "s.subsum", "-k", 1):
        assert row["count_low"] == row["count_high"] == 5000


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("k + 1 > 2 AND k > 0", "b"),
        ("k + 1 > 2 AND g || k GLOB '?[0-9]'", "b"),
        ("k + 1 > 2 OR k = 'abc'", "bc"),
        ("(k + 1 > 2 AND g <> 'c') OR g = 'a'", "ab"),
        ("k + length(g) > 2 AND length(k) + length(g) * '1' < 3", "b"),
        ("length(k) + length(g) * '1' < 3 AND k + length(g) > 2", "b"),
        ("k + length(g) > 2 OR sqrt(length(k) - length(g) - 1) > 0 OR g = 'a'", "abc"),
        ("NOT (k + length(g) > 2 OR nullif(g, 'c') = 'x')", "a"),
        ("coalesce(k + length(g) > 2 AND g <> 'c', true)", "b"),
        ("CASE WHEN k + length(g) > 2 AND nullif(g, 'c') > '' THEN 1 ELSE 0 END", "b"),
        ("'x' + 1 > 0 AND g || k = 'none'", ""),
    ],
)
def test_a_guard_may_follow_what_it_guards(cli, where, expected):
    assert kept_everywhere(cli, write(cli, "1|5|abc"), where) == expected


@pytest.mark.parametrize(
    "where",
    [
        "k + length(g) > 2 AND g <> 'a'",
        "nullif(g, 'c') = 'x' OR k + length(g) > 2",
        "NOT (nullif(g, 'c') > '' AND k + length(g) > 2)",
        "(k + length(g) > 2 AND nullif(g, 'c') > '') IS NULL",
    ],
)
def test_a_part_fails_if_the_others_leave_the_outcome_open(cli, where):
    source = write(cli, "1|5|abc")
    cli.run("build", source, "--key", "k,g", "-o", "all.subsum")
    sql = f"SELECT count(*) FROM sketch WHERE {where}"
    assert "'abc'" in cli.fails("query", "all.subsum", sql, status=2)
    assert "'abc'" in cli.fails("top", source, "--by", "g", "--where", where, status=1)


def test_a_derived_column_is_guarded_as_a_query_is(cli):
    derive = "d=(a + 1 = 8 AND a <> 'word') OR b = 1"
    cli.build("a,b\n7,1\nword,\n", "--key", "d", "--derive", derive)
    assert cli.rows("SELECT d, count(*) FROM sketch GROUP BY d") == [(None, 1), ("true", 1)]


@pytest.mark.parametrize(
    "figure",
    ["count(*) FILTER (WHERE {})", "count_if({})", "sum(CASE WHEN {} THEN v ELSE 0 * v END)"],
)
def test_an_aggregate_is_guarded_as_where_is(cli, figure):
    cli.build("a,v\n7,1\nword,1\n", "--key", "a", "--sum", "v")
    assert cli.rows(f"SELECT {figure.format('a + 1 > 1 AND a > 0')} FROM sketch") == [(1,)]


def test_a_guard_leaves_a_join_its_index(cli):
    cli.build([("k", "g"), ("abc", "g0"), *((n, f"g{n}") for n in range(1, 3000))], "--key", "k,g")
    cli.write("t.csv", [("g", "size"), *((f"g{n}", n) for n in range(100_000))])
    sql = "SELECT count(*) FROM sketch, t WHERE k + size > 0 AND sketch.g = t.g AND size || k > '1'"
    [row] = cli.json("query", "s.subsum", "--table", "t=t.csv", sql + " AND size || k <> '0abc'")
    assert set(row.values()) == {2999}


@pytest.mark.parametrize("zone", ["America/Chicago", "Europe/Berlin"])
@pytest.mark.parametrize(
    "hour", ["time_bucket(INTERVAL '1 hour', t)", "date_trunc('hour', t)", "t::timestamp"]
)
def test_an_hour_that_comes_twice_is_two(cli, zone, hour):
    start = {"America/Chicago": 1730610000, "Europe/Berlin": 1729983600}[zone]
    seconds = range(start, start + 4 * 3600, 1800)
    cli.build([["t"], *zip(seconds)], "--key", "t:hour", "--time-zone", zone)
    found = cli.rows(f"SELECT {hour}, count(*) FROM sketch GROUP BY 1 ORDER BY 1")
    assert found == cli.rows("SELECT t, count(*) FROM sketch GROUP BY 1")
    times = [datetime.datetime.fromisoformat(text).timestamp() for text, _ in found]
    assert times == list(seconds[::2])


def test_try_cast_does_not_drop_a_number_whose_mark_is_in_doubt(cli):
    cli.write("rows.jsonl", '{"g": "a", "k": "1,200"}\n{"g": "a", "k": "2.5"}\n')
    build = ["build", "rows.jsonl", "--key", "g", "--derive", "d=TRY_CAST(k AS REAL)", "--sum", "d"]
    assert "in doubt" in cli.fails(*build, "-o", "s.subsum", status=1)
    cli.run(*build, "--decimal", "point", "-o", "s.subsum")
    assert cli.rows("SELECT sum(d) FROM sketch") == [(1202.5,)]


def test_a_number_in_another_encoding_is_not_taken_for_a_word(cli):
    cli.write("rows.csv", b"g,k\na,5\nb,\xa3900\n")
    top = ["top", "rows.csv", "--by", "g", "--where", "k > 10"]
    assert "--encoding" in cli.fails(*top, status=1)
    assert [row["g"] for row in cli.json(*top, "--encoding", "windows-1252")] == ["b"]
