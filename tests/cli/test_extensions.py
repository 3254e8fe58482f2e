"""Hierarchies, resolutions, the kinds of merge, join sizes, and the examples that use them."""

import os
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT

SKEWED = [["k"], *([key] for key in range(3000) for _ in range(1 + 900 // (key + 1)))]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("subnet('10.200.3.4', 16)", "10.200.0.0/16"),
        ("subnet('10.200.3.4', 9)", "10.128.0.0/9"),
        ("subnet('10.200.3.4', 0)", "0.0.0.0/0"),
        ("subnet('::ffff:10.200.3.4', 24, 48)", "10.200.3.0/24"),
        ("subnet(3232235777, 24)", "192.168.1.0/24"),
        ("subnet('2001:DB8:abcd:12::1', 24, 44)", "2001:db8:abc0::/44"),
        ("subnet('fe80::1%eth0', 10)", "fe80::/10"),
        ("subnet('example.org', 8)", None),
        ("in_subnet('10.1.2.3', '10.0.0.0/8')", 1),
        ("in_subnet('11.1.2.3', '10.0.0.0/8')", 0),
        ("in_subnet('a00::', '10.0.0.0/8')", 0),
        ("in_subnet('2001:db8::5', '2001:db8::/32')", 1),
        ("path_prefix('/a/b/c?x=/y', 2)", "/a/b"),
        ("path_prefix('/a/?x=/y', 2)", "/a"),
        ("path_prefix('/', 1)", "/"),
        ("path_prefix('a/b/c', 1)", "a"),
        ("path_prefix('https://example.org/a/b/c#d', 2)", "https://example.org/a/b"),
        ("path_prefix('https://example.org/a', 0)", "https://example.org"),
        ("path_prefix(NULL, 1)", None),
    ],
)
def test_hierarchy_functions(cli, expression, expected):
    cli.build("k\na\n", "--key", "k")
    assert cli.rows(f"SELECT {expression} AS g, count(*) FROM sketch GROUP BY g") == [(expected, 1)]


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        ("subnet(k, 200)", "a prefix length from 0 to 128"),
        ("subnet(k)", "subnet takes an address and a prefix length"),
        ("in_subnet(k, '10/8')", "'10/8' is not a subnet"),
        ("path_prefix(k, -1)", "a number of segments"),
    ],
)
def test_hierarchy_functions_refuse_wrong_arguments(cli, call, reason):
    cli.build("k\na\n", "--key", "k")
    assert reason in cli.fails("query", "s.subsum", f"SELECT DISTINCT {call} FROM sketch", status=2)


def test_a_resolution_sets_the_size_and_says_when_the_cap_defeats_it(cli):
    cli.build(SKEWED, "--key", "k", "--resolution", 0.01)
    cli.run("merge", "s.subsum", "-o", "s.subsum")
    [info] = cli.json("info", "s.subsum")
    assert info["resolution"] == 0.01
    assert 0.007 < info["threshold"] / info["rows"] < 0.01
    capped = cli.run("build", "in.csv", "--key", "k", "--resolution", 0.01, "--bins", 20, "-o", "x")
    assert b"raise --bins" in capped.stderr


@pytest.mark.parametrize("reduction", ["splitting", "priority", "misra-gries"])
def test_each_merge(cli, reduction):
    for name in "ab":
        cli.build(
            SKEWED if name == "a" else [SKEWED[0], *reversed(SKEWED[1:])],
            "--key",
            "k",
            "--bins",
            50,
            "--reduction",
            reduction,
            "--seed",
            ord(name),
            output=name,
        )
    cli.run("merge", "a", "b", "--reduction", reduction, "--seed", 1, "-o", "s.subsum")
    assert cli.json("info", "s.subsum")[0]["reduction"] == reduction
    top = cli.json("top", "s.subsum", "-k", 100)
    assert top[0]["count_low"] <= 1802 <= top[0]["count_high"]
    adds_up = sum(row["count"] for row in top) == pytest.approx(2 * (len(SKEWED) - 1))
    assert adds_up == (reduction == "splitting")


def test_join(cli):
    cli.build("user,page\n1,a\n1,b\n2,a\n", "--key", "user,page", output="left")
    cli.build("buyer\n1\n1\n2\n", "--key", "buyer", output="right")
    arguments = ["join-size", "left", "right", "--on", "user=buyer"]
    assert cli.json(*arguments) == [{"count": 5, "count_low": 5, "count_high": 5}]
    assert (
        cli.json(*arguments, "--left-where", "page = 'a'", "--right-where", "buyer < 2")[0]["count"]
        == 2
    )
    message = cli.fails("join-size", "left", "right", "--on", "user", status=2)
    assert "'user' is not a key column" in message
    assert "keys buyer" in message
    cli.build(SKEWED, "--key", "k", "--bins", 50)
    assert "share random draws" in cli.fails(
        "join-size", "s.subsum", "s.subsum", "--on", "k", status=1
    )


def output_of_example(cli, name):
    path = f"{Path(cli.path).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.check_output(
        [ROOT / "examples" / f"{name}.sh"], env={**os.environ, "PATH": path}, text=True
    )


def test_smoothing_by_the_effective_count_beats_no_feature(cli):
    lines = output_of_example(cli, "click-rates").splitlines()
    loss = {name: float(value) for name, value in map(str.split, lines)}
    # A row's loss varies by under 1, so a mean over 100,000 has a standard error under 0.0032.
    assert loss["by_effective_count"] < min(loss["no_feature"], loss["by_count"]) - 4.5 * 0.0032


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("subnets", "10.3.0.0/16"),
        ("trending", "rank_high\ncomet,"),
        ("join-size", "count,count_low,count_high\n"),
    ],
)
def test_examples_run(cli, name, expected):
    assert expected in output_of_example(cli, name)


def test_a_refused_merge_names_the_files(cli):
    for name, reduction in ("biased", "misra-gries"), ("sampled", "balanced"):
        rows = "k\n" + "".join(f"{name}{number}\n" for number in range(100))
        cli.build(rows, "--key", "k", "--bins", 9, "--reduction", reduction, output=name)
    message = cli.fails("merge", "sampled", "biased", "-o", "both", status=1)
    assert "sampled and biased: cannot combine Misra-Gries counts" in message
