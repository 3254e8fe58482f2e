import os

import pytest


def buckets(cli, times, unit, *options, **run):
    cli.write("in.csv", [["ts"], *([time] for time in times)])
    cli.run("build", "in.csv", "--key", f"ts:{unit}", *options, "-o", "s.subsum", **run)
    return dict(cli.rows("SELECT ts, count(*) FROM sketch GROUP BY ts"))


@pytest.mark.parametrize("zone", ["UTC", "XYZ-13", "ABC8DEF"])
def test_spellings_of_one_minute_agree_in_every_zone(cli, zone):
    times = [
        "2024-03-10T02:30:00Z",
        "2024-03-10 02:30:59.999999999",
        "2024-03-10T08:00+05:30",
        "2024-03-09T18:30:00-0800",
        "2024-03-10 03:30:00+01",
        "2024-03-10 02:30:00 UTC",
        "20240310T023000Z",
        "20240310023000",
        "2024/3/10 2:30",
        "10/Mar/2024:03:30:00 +0100",
        "Sun, 10 Mar 2024 02:30:00 GMT",
        "March 10, 2024 2:30 AM",
        "10-Mar-24 02:30",
        " 1710037800 ",
        "1710037800.25",
        "1710037800250",
        "1710037800250000",
        "1710037800250000000",
    ]
    found = buckets(cli, times, "minute", env={**os.environ, "TZ": zone})
    assert found == {"2024-03-10T02:30:00Z": len(times)}


@pytest.mark.parametrize(
    ("unit", "bucket"),
    [("hour", "1969-12-31T23:00:00Z"), ("day", "1969-12-31"), ("month", "1969-12"), ("year", 1969)],
)
def test_buckets_round_down_and_keep_nulls(cli, unit, bucket):
    times = ["-1", "1970-01-01T00:59+01:00", "", "NA"]
    assert buckets(cli, times, unit, "--dates", "epoch") == {bucket: 2, None: 2}


@pytest.mark.parametrize(
    ("text", "order", "day"),
    [
        ("01/02/2024", "dmy", "2024-02-01"),
        ("01/02/2024", "mdy", "2024-01-02"),
        ("13.2.24 23:00", "dmy", "2024-02-13"),
        ("20240102", "ymd", "2024-01-02"),
        ("20240102", "epoch", "1970-08-23"),
    ],
)
def test_day_and_month_are_never_guessed(cli, text, order, day):
    assert buckets(cli, [text], "day", "--dates", order) == {day: 1}
    message = cli.fails("build", "in.csv", "--key", "ts:day", "-o", "x", status=1)
    assert f"in.csv, line 2: column 'ts': '{text}'" in message
    assert f"--dates {order}" in message


@pytest.mark.parametrize(
    "text", ["2023-02-29", "2024-01-01T25:00", "2024-01-01 10:00 EST", "024-03-10", "soon"]
)
def test_a_wrong_time_is_named(cli, text):
    cli.write("in.csv", f"ts\n2024-01-01\n{text}\n")
    assert f"line 3: column 'ts': '{text}' is not a time" in cli.fails(
        "build", "in.csv", "--key", "ts:day", "-o", "x", status=1
    )


def test_spreadsheet_day_numbers(cli):
    assert buckets(cli, ["45322.5"], "hour", "--dates", "serial") == {"2024-01-31T12:00:00Z": 1}
    assert "--dates serial" in cli.fails("build", "in.csv", "--key", "ts:day", "-o", "x", status=1)
    decay = ["--key", "ts", "--time", "ts", "--half-life", "1d"]
    assert "--dates serial" in cli.fails("build", "in.csv", *decay, "-o", "x", status=1)


def test_two_buckets_of_one_column_and_merging_unlike_ones(cli):
    cli.build("ts\n2024-03-10\n", "--key", "ts:day,ts:month")
    assert cli.rows("SELECT DISTINCT ts_day, ts_month FROM sketch") == [("2024-03-10", "2024-03")]
    for unit in ("day", "hour"):
        cli.run("build", "in.csv", "--key", f"ts:{unit}", "-o", unit)
    message = cli.fails("merge", "day", "hour", "-o", "x", status=1)
    assert "different columns" in message
    assert "ts:hour" in message


def test_decay_through_build_merge_query_and_top(cli):
    decay = ["--key", "k", "--sum", "v", "--time", "ts", "--half-life", "1h"]
    cli.build("k,v,ts\nnew,8,2024-01-01T12:00Z\nold,8,2024-01-01T10:00Z\n", *decay, output="1")
    cli.build("k,v,ts\nold,8,2024-01-01T10:00+01:00\n", *decay, output="2")
    cli.run("merge", "2", "1", "-o", "s.subsum")
    sql = "SELECT k, count(*), sum(v) FROM sketch GROUP BY k"
    assert cli.rows(sql) == [("new", 1, 8), ("old", 0.375, 3)]
    assert cli.json("top", "1", "2", "--at", "2024-01-01T14:00Z")[0]["count"] == 0.25
    [info] = cli.json("info", "s.subsum")
    assert (info["rows"], info["half_life"], info["newest"]) == (3, "1h", "2024-01-01T12:00:00Z")

    assert "before the newest" in cli.fails("top", "1", "--at", "2024-01-01", status=2)
    cli.run("build", "in.csv", *decay[:-1], "90m", "-o", "3")
    assert "half-life 90m" in cli.fails("merge", "1", "3", "-o", "x", status=1)
    assert "go together" in cli.fails("build", "in.csv", *decay[:-2], "-o", "x", status=2)
    assert "length of time" in cli.fails("build", "in.csv", *decay[:-1], "5", "-o", "x", status=2)
    cli.write("in.csv", "k,v,ts\na,1,\n")
    assert "line 2: column 'ts' has no time" in cli.fails(
        "build", "in.csv", *decay, "-o", "x", status=1
    )


def test_a_small_number_is_not_taken_for_a_time_in_1970(cli):
    arguments = [
        "build",
        cli.write("in.csv", "year\n2013\n"),
        "--key",
        "year:year",
        "-o",
        "s.subsum",
    ]
    assert "--dates epoch" in cli.fails(*arguments, status=1)
    cli.run(*arguments, "--dates", "epoch")
    assert cli.rows("SELECT DISTINCT year FROM sketch") == [(1970,)]


def test_compact_dates_with_many_stand_ins_are_not_taken_for_seconds(cli):
    cli.write("in.csv", "ts\n" + "20240310\n" * 9 + "99999999\n")
    assert "--dates ymd" in cli.fails("build", "in.csv", "--key", "ts:day", "-o", "x", status=1)
