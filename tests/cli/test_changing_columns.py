"""Sketches whose columns differ, asked together and merged."""

import collections

import pytest
from web_days import HEADER, answers, day, exactly

OLD, NEW = day(0), day(1)
HOURS = sorted(
    collections.Counter(f"{row[0][:10]}T{row[0][11:13]}:00:00Z" for row in OLD + NEW).items()
)
BY_HOUR = "SELECT time, count(*) FROM sketch GROUP BY 1 ORDER BY 1"


@pytest.fixture(scope="module")
def both(module_cli):
    (module_cli.directory / "days").mkdir()
    old = ("--key", "time:hour,path,ip", "--seed", 1)
    new = ("--key", "ip,status,path,time:minute", "--sum", "bytes", "--seed", 2)
    module_cli.build([HEADER, *OLD], *old, output="days/old.subsum")
    module_cli.build([HEADER, *NEW], *new, output="days/new.subsum")
    return module_cli


@pytest.mark.parametrize(
    "sketches",
    [["days"], ["days/old.subsum", "days/new.subsum"], ["days/new.subsum", "days/old.subsum"]],
)
def test_they_answer_for_what_they_share(both, sketches):
    assert answers(both, BY_HOUR, *sketches) == [(hour, *exactly(n)) for hour, n in HOURS]
    paid = sum(row[2] == "/pay" for row in OLD + NEW)
    assert answers(both, "SELECT count(*) FROM sketch WHERE path = '/pay'", *sketches) == [
        exactly(paid)
    ]
    [(_, low, high)] = answers(both, "SELECT count(*) FROM sketch WHERE ip % 3 = 0", *sketches)
    assert low < sum(row[1] % 3 == 0 for row in OLD + NEW) < high
    assert sorted(both.json("info", "days")[0]["keys"]) == ["ip", "path", "time:hour"]
    assert both.json("top", *sketches, "--by", "path", "-k", 1)[0]["path"] == "/page/0"


@pytest.mark.parametrize(
    ("question", "column"),
    [
        (["query", "days", "SELECT count(*) FROM sketch WHERE status IS NULL"], "status"),
        (["query", "days", "SELECT sum(bytes) FROM sketch"], "bytes"),
        (["top", "days", "--by", "status"], "status"),
        (["top", "days", "--by", "path", "--sum", "bytes"], "bytes"),
    ],
)
def test_a_column_that_one_lacks_is_refused_naming_it(both, question, column):
    said = both.fails(*question, status=2)
    assert column in said
    assert "old.subsum" in said
    assert "new.subsum" not in said


def test_the_finer_bucket_is_not_used(both):
    said = both.fails("query", "days", "SELECT sum(minute(time)) FROM sketch", status=2)
    assert "kept by the hour" in said


def test_a_merge_drops_columns_only_when_told(both):
    assert "--key" in both.fails("merge", "days", "-o", "m", status=1)
    both.run("merge", "days", "--key", "path,time:hour", "--sum", "", "-o", "m")
    assert both.json("info", "m")[0]["keys"] == ["path", "time:hour"]
    assert answers(both, BY_HOUR, "m") == [(hour, *exactly(n)) for hour, n in HOURS]


@pytest.mark.parametrize(
    "keep", [("--key", "status"), ("--key", "time:minute"), ("--sum", "bytes")]
)
def test_a_merge_cannot_keep_what_a_part_lacks(both, keep):
    columns = {"--key": "path", "--sum": ""} | dict([keep])
    options = [word for pair in columns.items() for word in pair]
    assert "old.subsum" in both.fails("merge", "days", *options, "-o", "x", status=2)


def test_a_merge_takes_columns_in_any_order(cli):
    cli.build("a,b,x,y\n1,2,10,20\n", "--key", "a,b", "--sum", "x,y", output="first")
    cli.build("a,b,x,y\n1,2,1,2\n3,4,5,6\n", "--key", "b,a", "--sum", "y,x", output="second")
    cli.run("merge", "first", "second", "-o", "s.subsum")
    found = cli.rows("SELECT a, b, sum(x), sum(y) FROM sketch GROUP BY 1, 2 ORDER BY 1")
    assert found == [(1, 2, 11, 22), (3, 4, 5, 6)]


def test_buckets_that_do_not_nest_meet_in_a_coarser_one(cli):
    cli.build("t\n2024-03-10 08:25\n", "--key", "t:20min", output="first")
    cli.build("t\n2024-03-10 08:35\n", "--key", "t:30min", output="second")
    found = answers(cli, "SELECT t, count(*) FROM sketch GROUP BY 1", "first", "second")
    assert found == [("2024-03-10T08:00:00Z", *exactly(2))]


def test_a_join_of_different_buckets_is_refused(cli):
    cli.build("t\n2024-03-10 00:25\n", "--key", "t:hour", output="first")
    cli.build("t\n2024-03-10 08:35\n", "--key", "t:day", output="second")
    assert "merge --key" in cli.fails("join-size", "first", "second", "--on", "t", status=2)


def test_diff_names_the_sketch_that_lacks_a_column(cli):
    cli.build("a,b\n1,2\n", "--key", "a,b", output="first")
    cli.build("a\n3\n", "--key", "a", output="second")
    said = cli.fails("diff", "first", "second", "--by", "b", status=2)
    assert "second: 'b' is not a key column" in said
