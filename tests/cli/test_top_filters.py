"""`top --where` keeps the same rows whether it is given them or their sketch."""

import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest


def kept(cli, source, where, *options):
    rows = cli.json("top", source, "--by", "g", "--where", where, *options)
    return "".join(sorted(row["g"] for row in rows))


@pytest.mark.parametrize(
    ("values", "where", "expected"),
    [
        ("007 7 10", "k = 7", "b"),
        ("007 7 10", "k <> 7", "ac"),
        ("007 7 10", "k IN (7, 10)", "bc"),
        ("007 7 10", "coalesce(k, 'none') = 7", "b"),
        ("007 7 10", "k = '007'", "a"),
        ("7.0 8.0", "k = '7'", "a"),
        ("7.0 8.0", "k / 2 = 3.5", "a"),
        ("7.0 8.0", "k / 2 > 3", "ab"),
        ("7 8", "k / 2 > 3", "b"),
        ("2.50 10.00", "k = '2.5'", "a"),
        ("2.50 10.00", "k NOT IN ('10')", "a"),
        ("1.1 1.10 1.9", "k = 1.1", "a"),
        ("1.1 1.10 1.9", "CASE k WHEN 1.1 THEN 0 ELSE 1 END", "bc"),
        ("10 7 x", "k >= '7'", "bc"),
        ("10 7 3", "k BETWEEN '7' AND '10'", "ab"),
        ("1.1 1.10 1.9", "(k = 1.1 OR k = 1.9) AND ((g) <> 'c' AND NOT g = 'x') -- end", "a"),
        ("1.1 1.10 1.9", "k NOT IN (1.1) AND g BETWEEN 'a' AND 'b' AND g IS NOT NULL", "b"),
        ("2023-06-01 2024-01-01 2024-06-01", "k >= 2024", "bc"),
        ("2023-06-01 2024-01-01 2024-06-01", "NOT 2024 < k", "ab"),
        ("2024-03-01 2024-03-10", "k > 20240305", "b"),
        ("1999 2024 NA", "k >= 2024", "b"),
        ("12ms 5ms 7", "k * 1 > 6", "ac"),
        ("2.50 2.75", "k <= '2.5'", "a"),
        ("0.000010 0.000020 100000000000000000000.000000 -0.500000", "k > '0.00001'", "bc"),
        ("true false", "k = 1", "a"),
        ("01 07 10", "k >= '7'", "bc"),
        ("01 07 10", "coalesce(k, 0) = 7", "b"),
        ("10 10.0 10.0.1 9", "k = '10'", "a"),
        ("10 10.0 10.0.1 9", "k IN ('9', '10')", "ad"),
        ("10 10.0 10.0.1 9", "k <> '10'", "bcd"),
        ("7 x", "k > ''", "ab"),
        ("7 8", "typeof(k) = 'integer'", "ab"),
        ("2024-01-01 2024-03-10", "k = 2024", "a"),
        ("2024-01-01 2024-03-10", "k <> 20240310", "a"),
        ("2024-03-10T00:00:01Z 2024-03-10T00:00:00Z", "k IN (1710028800, 1710028802)", "b"),
        ("2024-02-A7 2024-03-A7", "k >= '2024-03'", "b"),
        ("2024-03 2024-03-01 2024-03-15", "k = '2024-03'", "a"),
        ("2024-03 2024-03-01 2024-03-15", "'2024-03-01' = k", "b"),
        ("2024-03 2024-03-01 2024-03-15", "k <> '2024-03-01'", "ac"),
        ("2024-03 2024-03-01 2024-03-15 all", "k = '2024-03' OR k = 'all'", "ad"),
        ("2024 2024-01 2024-01-01", "k NOT IN ('2024-01', '2024-02')", "ac"),
        ("2024-03 2024-03-01", "CASE k WHEN '2024-03' THEN 0 ELSE 1 END", "b"),
        ("2024-03 2024-03-01", "coalesce(nullif(k, ''), 'x') = '2024-03'", "a"),
        ("2024-03 2024-03-01", "CASE WHEN g <> 'z' THEN k END NOT IN ('2024-03-01')", "a"),
        ("2024-03 2024-04", "k = '2024-03-01'", "a"),
        ("2024-03-01 2024-03-15", "k <> '2024-03'", "b"),
        ("2024-02 2024-03 2024-03-15", "k >= '2024-03-01'", "bc"),
        ("2024-02 2024-03 2024-03-15", "k = '2024-03-01'", "b"),
        ("2024-03 2024-04-01 2024-04-02", "k BETWEEN '2024-03' AND '2024-04'", "ab"),
        ("2024-01-01 NA", "k", "a"),
        (
            "2024-03-10T08:00Z failed skipped",
            "k BETWEEN '2024-03-10 07:00' AND '2024-03-10 09:00'",
            "a",
        ),
        ("2024-03-10T00:00Z failed skipped", "k IN ('2024-03-10', 'failed')", "ab"),
        ("2024-03-10 apple pear", "k > '2024-03-01'", "a"),
        ("2024-03-10 apple pear", "k < 'b'", "ab"),
        ("2024-03-10 never never", "k > 1700000000", "a"),
        ("2024-03-10 never never", "k = 20240310 OR k = 7", "a"),
        ("2024-03-10 0000-00-00 0000-00-00", "k >= 2024", "a"),
        ("2024-03-10 2024-03-A7 2024-02-A7", "k >= '2024-03'", "ab"),
        ("2024-03 2024-20 2024-52", "k > '2024-05'", "bc"),
        ("2024-03-10T02:30Z never never", "k > '2024-03-10 01:00'", "a"),
        ("2024-03-10T02:30Z 0000-00-00 0000-00-00", "k < '2024-03-10 12:00'", "abc"),
        ("2024-03-10T02:30Z 0000-00-00", "k = '2024-03-10 02:30:00'", "a"),
        ("18-24 25-34 65+", "k + 0 >= 25", "bc"),
        ("07 12", "CAST(k AS INTEGER) = '07'", "a"),
        ("18-24 25-34", "k + 5 = 30", "b"),
        ("13ms 12ms", "k % 2 = 1", "a"),
    ],
)
def test_rows_and_their_sketch_agree(cli, values, where, expected):
    rows = "k,g\n" + "".join(f"{k},{g}\n" for k, g in zip(values.split(), "abcd", strict=False))
    cli.write("rows.csv", rows)
    cli.run("build", "rows.csv", "--key", "k,g", "-o", "rows.subsum")
    assert kept(cli, "rows.csv", where) == kept(cli, "rows.subsum", where) == expected


@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo", "America/Denver"])
@pytest.mark.parametrize(
    ("end", "where", "expected"),
    [
        ("", "coalesce(closed, '') < '2024-02-01'", "ab"),
        ("", "coalesce(closed, '') <> '2024-01-10 08:00'", "bc"),
        ("", "coalesce(closed, '') > opened", "ac"),
        ("", "coalesce(closed, 'z') > '2024-02-01'", "bc"),
        ("", "'2024-02-01' BETWEEN opened AND coalesce(closed, '9999-99-99')", "bc"),
        ("0000-00-00", "closed < '2024-02-01'", "ab"),
        ("0000-00-00", "closed < opened", "b"),
        ("infinity", "closed > '2024-02-01'", "bc"),
        ("present", "'2024-02-01' BETWEEN opened AND closed", "bc"),
        ("NA", "closed > '2024-02-01'", "c"),
        ("NA", "closed > opened", "ac"),
        ("unknown", "opened <= closed", "ac"),
        ("present", "closed > opened", "abc"),
        ("unknown", "closed > '2024-02-01'", "c"),
    ],
)
def test_periods_without_an_end(cli, zone, end, where, expected):
    ends = {"a": "2024-01-10 08:00", "b": end, "c": "2024-03-01 08:00"}
    rows = "".join(f"{g},2024-01-05 08:00,{closed}\n" for g, closed in ends.items())
    cli.write("rows.csv", "g,opened,closed\n" + rows)
    options = ["--time-zone", zone]
    cli.run("build", "rows.csv", "--key", "g,opened,closed", "-o", "rows.subsum", *options)
    assert kept(cli, "rows.csv", where, *options) == kept(cli, "rows.subsum", where) == expected


def test_two_columns_tell_versions_apart(cli):
    cli.write("rows.csv", "have,want,g\n1.1,1.10,a\n1.10,1.10,b\n")
    assert kept(cli, "rows.csv", "have = want") == "b"


@pytest.mark.parametrize("where", ["k > 1.1", "k * 2 > 2.2"])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [('k,g\n"1,200",a\n7,b\n', "b"), ("k;g\n1.200;a\n7;b\n", "ab")],
)
def test_a_doubtful_decimal_mark_gets_a_note(cli, where, rows, expected):
    cli.write("rows.csv", rows)
    assert kept(cli, "rows.csv", where) == expected
    assert b"--decimal" in cli.run("top", "rows.csv", "--by", "g", "--where", where).stderr
    assert kept(cli, "rows.csv", where, "--decimal", "point") == "ab"


def test_a_late_fraction_makes_a_division_real(cli):
    cli.write("rows.csv", "k,g\n" + "7,a\n" * 5000 + "1.5,b\n")
    assert kept(cli, "rows.csv", "k / 2 > 3") == "a"


def test_a_partition_is_a_number_despite_its_zeros(cli):
    for month, g in ("03", "a"), ("04", "b"):
        (cli.directory / f"lake/month={month}").mkdir(parents=True)
        cli.write(f"lake/month={month}/0.csv", f"g,v\n{g},1\n")
    assert kept(cli, "lake", "month = 3") == kept(cli, "lake", "month = 3 AND v = 1.0") == "a"
    cli.write("names.csv", "g\na\nb\n")
    where = "month = 3 AND g IN (SELECT g FROM names)"
    assert kept(cli, "lake", where, "--table", "names=names.csv") == "a"


@pytest.mark.arrow
def test_a_year_beside_typed_dates(cli):
    days = [datetime.date(2023, 6, 1), datetime.date(2024, 6, 1)]
    pq.write_table(pa.table({"k": days, "g": ["a", "b"]}), cli.directory / "rows.parquet")
    assert kept(cli, "rows.parquet", "k >= 2024") == "b"


@pytest.mark.arrow
@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("us"), pa.timestamp("ns", "UTC")])
def test_the_first_of_a_month_beside_typed_times(cli, kind):
    days = pa.array([datetime.date(2024, 3, 1), datetime.date(2024, 3, 2), None]).cast(kind)
    pq.write_table(pa.table({"k": days, "g": ["a", "b", "c"]}), cli.directory / "rows.parquet")
    assert kept(cli, "rows.parquet", "k = '2024-03-01'") == "a"
    assert kept(cli, "rows.parquet", "k <> '2024-03'") == "b"
    assert kept(cli, "rows.parquet", "k IS NOT '2024-03'") == "bc"


@pytest.mark.arrow
@pytest.mark.parametrize("where", ["took > 2", "took * 2 > 4", "huge > 2"])
def test_a_filter_compares_values_that_no_metric_may_have(cli, where):
    took = [datetime.timedelta(seconds=1), datetime.timedelta(minutes=1)]
    rows = pa.table({"took": took, "huge": [1.0, 1e200], "g": ["a", "b"]})
    pq.write_table(rows, cli.directory / "rows.parquet")
    assert kept(cli, "rows.parquet", where) == "b"
    top = ["top", "rows.parquet", "--by", "g", "--sum", "huge", "--where", where]
    assert "1e+200" in cli.fails(*top, status=1)


def test_a_date_is_no_number_with_a_unit(cli):
    cli.write("rows.csv", "k,g\n2024-06-01,a\n")
    result = cli.run("top", "rows.csv", "--by", "g", "--where", "k + 30 > 0")
    assert b"cannot read" in result.stderr


@pytest.mark.parametrize(
    "pair",
    [
        "7.0,7",
        "2.50,2.500",
        "2024-03-10 02:30:00,2024-03-10T03:30:00+01:00",
        "2024-03-10,2024-03-10 00:00:00",
    ],
)
def test_two_spellings_of_a_value_are_equal_and_neither_is_larger(cli, pair):
    cli.write("rows.csv", f"a,b,g\n{pair},a\n")
    where = "a = b AND a <= b AND a >= b AND NOT (a <> b OR a < b OR a > b)"
    cli.run("build", "rows.csv", "--key", "a,b,g", "--where", where, "-o", "rows.subsum")
    assert kept(cli, "rows.csv", where) == kept(cli, "rows.subsum", where) == "a"


@pytest.mark.parametrize(
    "where", ["k = 500", "k = '500'", "k > 499.5", "k / 100.0 > 4", "k = 500 AND k / 2 > 1"]
)
def test_rare_rows_are_filtered_before_they_are_sampled(cli, where):
    cli.write("rows.csv", "k,g\n500,rare\n" + "".join(f"200,g{n}\n" for n in range(5000)))
    [row] = cli.json("top", "rows.csv", "--by", "g", "--where", where, "--bins", "16")
    assert (row["g"], row["count_low"], row["count_high"]) == ("rare", 1, 1)


@pytest.mark.parametrize("where", ["k = '2024-03'", "k IN ('2024-03-01')", "k <> '2024-04-02'"])
def test_rare_days_are_filtered_before_they_are_sampled(cli, where):
    rows = "".join(f"2024-04-02,g{n}\n" for n in range(5000))
    cli.write("rows.csv", "k,g\n2024-03-01,rare\n" + rows)
    [row] = cli.json("top", "rows.csv", "--by", "g", "--where", where, "--bins", "16")
    assert (row["g"], row["count_low"], row["count_high"]) == ("rare", 1, 1)


@pytest.mark.parametrize(
    "values", ["2024/3/1 2024/3/2", "01/03/2024 02/03/2024", "1709251200 1709337600"]
)
def test_the_first_of_a_month_in_other_spellings(cli, values):
    cli.write("rows.csv", "k,g\n{},a\n{},b\n".format(*values.split()))
    assert kept(cli, "rows.csv", "k = '2024-03-01'", "--dates", "dmy") == "a"
    assert kept(cli, "rows.csv", "k <> '2024-03-01'", "--dates", "dmy") == "b"


def test_a_filter_may_read_the_metric_or_a_column_that_is_replaced(cli):
    cli.write("rows.csv", "k,g\n2.50,a\n7,b\n")
    top = ["top", "rows.csv", "--by", "g", "--sum", "k", "--where", "k = 2.5"]
    assert [(row["g"], row["k"]) for row in cli.json(*top)] == [("a", 2.5)]
    assert [(row["g"], row["k"]) for row in cli.json(*top, "--derive", "k=k * 2")] == [("a", 5)]


@pytest.mark.parametrize(
    ("ours", "others", "options", "expected"),
    [
        ("1.10", "1.1", ["--by", "g", "--where", "os = 'ios' AND v = 1.1"], []),
        ("2.50", "10.00", ["--by", "g", "--where", "os = 'ios' AND v = 2.5"], ["a"]),
        ("7", "1.5", ["--by", "g", "--where", "os = 'ios' AND v / 2 > 3"], ["a"]),
        ("7", "1.5", ["--by", "v / 2", "--where", "os = 'ios'"], [3.5]),
        ("7", "8", ["--by", "v / 2", "--where", "os = 'ios'"], [3]),
        ("7", "007", ["--by", "v", "--where", "os = 'ios'"], ["7"]),
        ("true", "maybe", ["--by", "v", "--where", "os = 'ios'"], ["true"]),
    ],
)
def test_rows_that_are_left_out_count_for_a_columns_type(cli, ours, others, options, expected):
    cli.write("rows.csv", f"os,v,g\nios,{ours},a\nmac,{others},b\n")
    cli.run("build", "rows.csv", "--key", "os,v,g", "-o", "rows.subsum")
    for source in "rows.csv", "rows.subsum":
        assert [next(iter(row.values())) for row in cli.json("top", source, *options)] == expected


@pytest.mark.threaded
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(("place", "prefix"), [(0, ""), (100_000, ""), (100_000, "word")])
def test_one_spelling_counts_among_many_that_are_left_out(cli, threads, place, prefix):
    rows = [f"mac,{prefix}{n},b\n" for n in range(100_000)]
    rows.insert(place, "mac,1000000.1,b\n")
    cli.write("rows.csv", "os,v,g\nios,1000000.10,a\n" + "".join(rows))
    where = "os = 'ios' AND v = 1000000.1"
    assert kept(cli, "rows.csv", where, "--threads", threads, "--bins", 120_000) == ""


def test_one_kind_counts_among_more_values_than_bins(cli):
    rows = "".join(f"mac,{n},b\n" for n in range(50_000))
    cli.write("rows.csv", "os,v,g\nios,7,a\nmac,1.5,b\n" + rows)
    assert kept(cli, "rows.csv", "os = 'ios' AND v / 2 > 3", "--bins", 16) == "a"


@pytest.mark.parametrize("bad", ["x,2024-03-10", "1,x"])
def test_a_bad_row_counts_for_no_type(cli, bad):
    good = "mac,8,1,2024-03-10\n" * 200
    cli.write("rows.csv", f"os,v,n,ts\nios,7,1,2024-03-10\nmac,1.5,{bad}\n{good}")
    top = ["top", "rows.csv", "--by", "v / 2,ts:day", "--sum", "n", "--where", "os = 'ios'"]
    assert [row["v / 2"] for row in cli.json(*top, "--skip-bad-rows")] == [3]


def test_dates_in_any_order_keep_their_own_instants(cli):
    first = datetime.date(1990, 1, 1)
    days = [first + datetime.timedelta(n * 7919 % 20_000) for n in range(40_000)]
    cli.write("rows.csv", "day,g\n" + "".join(f"{day},a\n" for day in days))
    [row] = cli.json("top", "rows.csv", "--by", "g", "--where", "day >= '2024-10-01'")
    assert row["count"] == sum(day >= datetime.date(2024, 10, 1) for day in days)


ZERO_DATES = ["0000-00-00", "0000-00-00 00:00:00", "0000-00-00T00:00:00.000000Z"]


@pytest.mark.parametrize("times", ["", "b", "bcd"])
@pytest.mark.parametrize("stored", ZERO_DATES)
def test_a_zero_date_is_one_value_in_every_spelling(cli, stored, times):
    cli.write("rows.csv", f"k,g\n{stored},a\n" + "".join(f"2024-03-10 08:00,{g}\n" for g in times))
    cli.run("build", "rows.csv", "--key", "k,g", "-o", "rows.subsum")
    for source in "rows.csv", "rows.subsum":
        assert kept(cli, source, "k < '2024-01-01'") == "a"
        for asked in ZERO_DATES[:2]:
            assert kept(cli, source, f"k = '{asked}' AND '{asked}' >= k") == "a"
            assert kept(cli, source, f"k > '{asked}' OR k NOT IN ('{asked}', 'x')") == times


@pytest.mark.parametrize(("end", "expected"), [("present", "a"), ("never", "")])
def test_a_day_on_which_no_period_has_ended(cli, end, expected):
    cli.write("rows.csv", f"opened,closed,g\n2024-03-10,{end},a\n")
    cli.run("build", "rows.csv", "--key", "opened,closed,g", "-o", "rows.subsum")
    where = "closed > opened"
    assert kept(cli, "rows.csv", where) == kept(cli, "rows.subsum", where) == expected


def test_a_word_is_after_no_time_although_sampling_dropped_every_time(cli):
    cli.write("rows.csv", "k,g\n2024-01-01,a\n" + "".join(f"never,{n}\n" for n in range(20_000)))
    options = ["--key", "k,g", "--bins", 16, "--margins", 0, "--seed", 1]
    cli.run("build", "rows.csv", *options, "-o", "rows.subsum")
    assert kept(cli, "rows.subsum", "k <> 'never'") == ""
    assert kept(cli, "rows.subsum", "k > '2024-03-01'") == ""
