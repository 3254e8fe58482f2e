import itertools

import pytest


def sketches(cli, before, after, keys="k", *options):
    """Each side maps the text of a row to how often it comes."""
    for name, rows in (("a", before), ("b", after)):
        header = keys.replace(":hour", "") + (",v" if "--sum" in options else "")
        lines = [header, *(line for line, count in rows.items() for _ in range(count))]
        cli.build("\n".join(lines) + "\n", "--key", keys, *options, output=name)


def listed(cli, *options):
    rows = cli.json("diff", "a", "b", *options)
    return [(row["segment"], row["before"], row["after"]) for row in rows]


def grid(count, *columns):
    return dict.fromkeys(map(",".join, itertools.product(*columns)), count)


def test_the_columns_and_the_overall_change(cli):
    sketches(cli, {"x": 10, "y": 10}, {"x": 10, "y": 25})
    done = cli.run("diff", "a", "b")
    assert done.stdout.decode().splitlines() == [
        "segment,before,before_low,before_high,after,after_low,after_high,"
        "change,change_low,change_high",
        "k = 'y',10,10,10,25,25,25,15,15,15",
    ]
    assert done.stderr == b"note: overall, rows went from 20 to 35, or +75.0%\n"


def test_what_follows_the_trend_is_not_listed_and_what_stays_behind_is(cli):
    sketches(cli, grid(10, "wxyz"), grid(30, "wxyz"))
    assert listed(cli) == []
    assert b"no segment departs from that trend" in cli.run("diff", "a", "b").stderr
    sketches(cli, grid(10, "wxyz"), grid(30, "wxyz") | {"x": 10})
    assert listed(cli) == [("k = 'x'", 10, 10)]
    assert b"for changing less than the whole did: k = 'x'" in cli.run("diff", "a", "b").stderr


def test_a_segment_that_another_explains_is_left_out(cli):
    before = grid(50, "pqrs", "wxyz")
    sketches(cli, before, before | {"p,w": 450}, "j,k")
    assert listed(cli) == [("j = 'p' AND k = 'w'", 50, 450)]
    sketches(cli, before, before | grid(150, "p", "wxyz") | {"r,z": 0}, "j,k")
    assert listed(cli) == [("j = 'p'", 200, 600), ("j = 'r' AND k = 'z'", 50, 0)]
    assert len(listed(cli, "-k", 1)) == 1
    assert listed(cli, "--by", "K") == [("k = 'z'", 200, 250)]
    assert listed(cli, "--where", "j = 'r'") == [("k = 'z'", 50, 0)]


def test_a_change_that_matches_the_overall_trend_is_found_beside_a_larger_one(cli):
    sketches(cli, grid(100, "wxyz"), grid(100, "wxyz") | {"w": 400, "x": 200})
    assert listed(cli) == [("k = 'w'", 100, 400), ("k = 'x'", 100, 200)]


@pytest.mark.unsanitized
def test_a_broad_and_mild_change_does_not_hide_a_small_and_sharp_one(cli):
    def rows(grown):
        lines = (f"{row % 3},{row // 3 % 200},{row}" for row in range(60_000))
        extra = [f"0,{row % 200},n{row}" for row in range(2000)]
        extra += [f"{row % 3},7,m{row}" for row in range(300)]
        return dict.fromkeys([*lines, *(extra if grown else [])], 1)

    sketches(cli, rows(False), rows(True), "j,k,id", "--bins", 500, "--margins", 400, "--seed", 1)
    assert listed(cli) == [("j = 0", 20_000, 22_100), ("k = 7", 300, 610)]


@pytest.mark.parametrize(
    ("template", "segment"),
    [
        ("10.1.{}.{}", "in_subnet(k, '10.1.1.0/24')"),
        ("10.{}.{}.9", "in_subnet(k, '10.1.0.0/16')"),
        ("2001:db8:0:{}::{}", "in_subnet(k, '2001:db8:0:1::/64')"),
        ("/a/{}/{}?q", "path_prefix(k, 2) = '/a/1'"),
        ("https://h{}.example/{}", "path_prefix(k, 0) = 'https://h1.example'"),
    ],
)
def test_prefixes(cli, template, segment):
    before = {template.format(one, other): 5 for one in range(4) for other in range(1, 9)}
    sketches(cli, before, before | {template.format(1, other): 20 for other in range(1, 9)})
    assert listed(cli) == [(segment, 40, 160)]


@pytest.mark.parametrize(
    ("name", "others", "changed"),
    [
        ("k", ["a", "b"], "'); --"),
        ("k", ["a", "b"], "\x1b[2J\u202e"),
        ("k", ["a", "a\tc"], "a\tb"),
        ("k", ["a", "b"], None),
        ("k", ["a", "b"], ""),
        ("order", ["1", "2"], "-3"),
        ("true", ["1.5", "2"], "1e+30"),
        ('a "b"', ["007", "7"], "07"),
        ("interval", ["200", "NA"], "404"),
        ("k", ["1.1", "1.9"], "1.10"),
        ("k", ["1", "2"], "98765432109876543210"),
        ("k", ["true", None], "false"),
        ("k", ["2024-03-10", "2024-03-11"], "2024-03-12"),
    ],
)
def test_a_segment_selects_its_rows_when_pasted(cli, name, others, changed):
    def field(value):
        return "" if value is None else '"' + value.replace('"', '""') + '"'

    for output, count in (("a", 2), ("b", 9)):
        lines = [f"{field(value)},1" for value in [*others * 5, *[changed] * count]]
        cli.build("\n".join([f"{field(name)},one", *lines]), "--key", field(name), output=output)
    [(segment, *totals)] = listed(cli)
    assert segment.isprintable()
    assert totals == [2, 9]
    for sketch, total in zip("ab", totals, strict=True):
        assert [row["count"] for row in cli.json("top", sketch, "--where", segment)] == [total]


def test_a_segment_may_have_any_bytes(cli):
    for output, count in (("a", 1), ("b", 5)):
        lines = b"a\na\0c\n" + b"a\0b\xff\n" * count
        cli.build(lines, "--key", "line", "--input-format", "lines", output=output)
    [(segment, _, after)] = listed(cli)
    assert [row["count"] for row in cli.json("top", "b", "--where", segment)] == [after] == [5]


def test_values_match_across_sketches_whose_types_differ(cli):
    sketches(cli, {"1.0": 9, "2.5": 9}, {"1": 9, "2.5": 9, "NA": 4})
    assert listed(cli) == [("k = 'NA'", 0, 4)]


def test_columns_that_only_tell_the_sides_apart_are_not_searched(cli):
    monday = grid(5, ["2024-03-11T08:00", "2024-03-11T09:00"], ["h1"], "xyz")
    tuesday = grid(5, ["2024-03-12T08:00", "2024-03-12T09:00"], ["h2"], "xyz")
    sketches(cli, monday, tuesday | {"2024-03-12T08:00,h2,y": 25}, "ts:hour,host,k")
    assert listed(cli) == [("k = 'y'", 10, 30)]
    assert b"ts, host only tell the two sides apart" in cli.run("diff", "a", "b").stderr
    assert listed(cli, "--before", "ts < '2024-03-12'", "--after", "host = 'h2'") == listed(cli)
    assert listed(cli, "--by", "host")


def test_equal_buckets_do_not_cut_through_each_other(cli):
    cli.build("ts\n2024-03-11T08:20\n", "--key", "ts:15min", output="a")
    assert b"cuts through" not in cli.run("diff", "a", "a").stderr


def test_a_metric_whose_values_cancel_has_no_trend(cli):
    before = {"x,100": 1, "y,-99": 1, "z,50": 1, "w,-50": 1}
    sketches(cli, before, before | {"z,50": 2}, "k", "--sum", "v")
    assert listed(cli, "--sum", "v") == [("k = 'z'", 50, 100)]


def test_a_side_may_be_empty(cli):
    sketches(cli, {}, {"x": 5, "y": 2})
    assert listed(cli) == [("k = 'x'", 0, 5), ("k = 'y'", 0, 2)]
    assert listed(cli, "--where", "1 = 0") == []
    assert cli.json("diff", "a", "a") == []


def test_a_segment_of_all_the_rows_explains_nothing(cli):
    sketches(cli, {}, {"x,1": 5, "x,2": 2}, "j,k")
    assert listed(cli) == [("k = 1", 0, 5), ("k = 2", 0, 2)]


def test_decay_is_named_and_biased_sketches_are_refused(cli):
    rows = "k,t\n" + "".join(f"{key},2024-03-11\n" for key in range(50))
    cli.build(rows, "--key", "k", "--time", "t", "--half-life", "1d", output="a")
    cli.build(rows, "--key", "k", output="b")
    assert b"decayed rows went from 50" in cli.run("diff", "a", "a").stderr
    assert "differ in decay" in cli.fails("diff", "a", "b", status=1)
    cli.build(rows, "--key", "k", "--bins", 9, "--reduction", "misra-gries", output="a")
    assert "Misra-Gries counts are biased" in cli.fails("diff", "a", "b", status=1)


def test_only_shared_columns_are_searched(cli):
    cli.build("j,k\n1,x\n1,y\n", "--key", "j,k", output="a")
    cli.build("k\nx\ny\ny\n", "--key", "k", output="b")
    assert listed(cli) == [("k = 'y'", 1, 2)]
    assert b"j was not searched: one sketch lacks it" in cli.run("diff", "a", "b").stderr


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["a"], "give two sketches"),
        (["a", "b", "b"], "give two sketches"),
        (["a", "--before", "k = 'x'"], "both --before and --after"),
        (["a", "b", "--by", "nope"], "nope"),
        (["a", "b", "--sum", "nope"], "nope"),
        (["a", "b", "--where", "v IS NULL"], "v is a metric"),
        (["a", "b", "--where", "k ="], "syntax error"),
        (["a", "b", "-k", "0"], "at least 1"),
        (["a", "other"], "cannot compare k"),
    ],
)
def test_wrong_calls(cli, arguments, reason):
    sketches(cli, {"x,1": 1}, {"x,1": 1}, "k", "--sum", "v")
    cli.build("j\n1\n", "--key", "j", output="other")
    assert reason in cli.fails("diff", *arguments, status=2)


def test_a_column_with_two_definitions_is_not_compared(cli):
    for name, scale in [("a", 1), ("b", 1000)]:
        derive = ["--derive", f"size=v * {scale}"]
        cli.build("k,v\nx,1\ny,2\n", *derive, "--key", "k,size", "--sum", "size", output=name)
    assert b"size was not searched" in cli.run("diff", "a", "b").stderr
    assert "derive size in different ways" in cli.fails("diff", "a", "b", "--sum", "size", status=1)
