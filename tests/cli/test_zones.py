"""Time zones, and the buckets and spellings beyond ISO's."""

import collections
import datetime
import zoneinfo

import pytest

BERLIN = ["--time-zone", "Europe/Berlin"]
AUTUMN = 1729980000  # Midnight in Berlin, before the clocks go back on 27 October 2024.


def counts(cli):
    return dict(cli.rows("SELECT t, count(*) FROM sketch GROUP BY 1"))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Asia/Kathmandu"])
def test_buckets_follow_the_clocks(cli, zone):
    seconds = range(1704067200, 1735689600, 5 * 3600 + 17)
    times = [datetime.datetime.fromtimestamp(one, zoneinfo.ZoneInfo(zone)) for one in seconds]
    spellings = {
        "second": lambda time: time,
        "15min": lambda time: time.replace(minute=time.minute // 15 * 15, second=0),
        "hour": lambda time: time.replace(minute=0, second=0),
        "day": lambda time: time.date(),
        "week": lambda time: time.date() - datetime.timedelta(time.weekday()),
    }
    for unit, start in spellings.items():
        cli.build([["t"], *zip(seconds)], "--key", f"t:{unit}", "--time-zone", zone)
        assert counts(cli) == collections.Counter(start(time).isoformat() for time in times)


@pytest.mark.parametrize(
    ("where", "hours"),
    [
        ("date(t) = '2024-10-27'", 25),
        ("date_trunc('day', t) + 1 = '2024-10-28'", 25),
        ("t < '2024-10-27 04:00'", 5),
        ("hour(t) = 2", 3),
        ("t >= '2024-10-27T02:00:00+01:00' AND t < '2024-10-27T02:00:00Z'", 1),
        (f"epoch(date_trunc('hour', t)) - {AUTUMN} < 4 * 3600", 4),
        (f"unixepoch(date_trunc('hour', t)) = {AUTUMN}", 1),
        (f"t < to_timestamp({AUTUMN} + 3600)", 1),
        ("strftime('%z', t) = '+0200' AND hour(t) <> 2", 2),
    ],
)
def test_sql_is_in_the_zone_of_the_sketch(cli, where, hours):
    cli.build([["t"], *zip(range(AUTUMN, AUTUMN + 30 * 3600, 3600))], "--key", "t:hour", *BERLIN)
    assert cli.rows(f"SELECT count(*) FROM sketch WHERE {where}") == [(hours,)]
    assert list(counts(cli))[2:4] == ["2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00"]


def test_a_time_without_an_offset_is_in_the_zone(cli):
    cli.build("t\n2024-10-27 02:30\n2024-03-31 02:30\n", "--key", "t:minute", *BERLIN)
    assert list(counts(cli)) == ["2024-03-31T03:30:00+02:00", "2024-10-27T02:30:00+02:00"]


def test_the_zone_is_stored(cli):
    cli.build("t\n2024-03-10\n", "--key", "t:day", "--time-zone", "UTC", output="utc")
    cli.build("t\n2024-03-10\n", "--key", "t:day", *BERLIN)
    cli.build("t\n2024-03-09T23:30Z\n", "--continue")
    assert counts(cli) == {"2024-03-10": 2}
    assert cli.json("info", "s.subsum")[0]["time_zone"] == "Europe/Berlin"
    assert "different time zones" in cli.fails("merge", "utc", "s.subsum", "-o", "x", status=1)


@pytest.mark.parametrize("zone", ["Berlin", "localtime", "/etc/localtime", "Europe/../UTC", "+25"])
def test_an_unknown_zone_is_refused(cli, zone):
    assert "not a time zone" in cli.fails("top", "--by", "t:day", "--time-zone", zone, status=2)


@pytest.mark.parametrize(
    ("unit", "question", "cuts"),
    [
        ("5min", "t >= '2024-03-10 08:05'", False),
        ("5min", "t >= '2024-03-10 08:07'", True),
        ("5min", "time_bucket('15 minutes', t) IS NULL OR hour(t) = 1", False),
        ("week", "t >= '2024-03-11' OR week(t) = 1", False),
        ("week", "t >= '2024-03-10'", True),
    ],
)
def test_a_cut_through_a_bucket_gets_a_note(cli, unit, question, cuts):
    cli.build("t\n2024-03-10 08:06\n", "--key", f"t:{unit}")
    notes = cli.run("query", "s.subsum", f"SELECT count(*) FROM sketch WHERE {question}").stderr
    assert (b"cuts through a bucket" in notes) == cuts


@pytest.mark.parametrize(("unit", "part"), [("90min", "hour"), ("week", "month"), ("month", "day")])
def test_a_part_that_changes_within_a_bucket_is_refused(cli, unit, part):
    cli.build("t\n2024-03-10 08:06\n", "--key", f"t:{unit}")
    sql = f"SELECT count(*) FROM sketch WHERE {part}(t) = 1"
    assert "cuts through a bucket" in cli.fails("query", "s.subsum", sql, status=2)


def test_a_column_may_be_named_like_a_bucket(cli):
    cli.build("load,load:5m\n1,2\n", "--key", "load:5m")
    assert cli.rows('SELECT DISTINCT "load:5m" FROM sketch') == [(2,)]
    assert cli.json("info", "s.subsum")[0]["exact_columns"] == ["load:5m"]


@pytest.mark.parametrize(
    "text",
    [
        "2024031008",
        "202403100830",
        "2024-03-10 09:00:00.123 +0100 CET m=+0.5",
        "Mar 10, 2024 @ 08:00:00.000",
        "March 10th 2024, 08:00:00.000",
        "Sun Mar 10 08:00:00 2024",
        "Sun Mar 10 08:00:00 UTC 2024",
        "Sun Mar 10 03:00:00 2024 -0500",
    ],
)
def test_spellings(cli, text):
    cli.build([["t"], [text]], "--key", "t:hour", "--dates", "ymd")
    assert counts(cli) == {"2024-03-10T08:00:00Z": 1}


def test_a_compact_hour_is_not_taken_for_seconds(cli):
    assert "--dates ymd" in cli.fails("top", "--by", "t:day", input=b"t\n2024031008\n", status=1)
