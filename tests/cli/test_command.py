import csv
import math
import os
import resource
import statistics
import subprocess

import pytest
from format_reader import without_provenance

MANY = [("k", "parity"), *((key, key % 2) for key in range(150_000))]


@pytest.mark.parametrize(
    "verb", [[], ["build"], ["query"], ["top"], ["merge"], ["join-size"], ["info"]]
)
def test_help_has_examples(cli, verb):
    assert f"Examples:\n  subsum {' '.join(verb)}" in cli.run(*verb, "--help").stdout.decode()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("", "name a verb"),
        ("frobnicate", "not expected: frobnicate"),
        ("build in.csv -o x", "--key is required"),
        ("build in.csv --key k", "--output is required"),
        ("build in.csv --key k --bins 0 -o x", "bins must be from 1"),
        ("build in.csv --key k --bins -1 -o x", "--bins takes digits alone"),
        ("build in.csv --key k --bins 1e3 -o x", "--bins takes digits alone"),
        ("build in.csv --key k --threads 0 -o x", "threads must be from 1"),
        ("build in.csv --key k,k -o x", "'k' is named twice"),
        ("build in.csv --key k -o in.csv", "in.csv is not a sketch"),
        ("query s.subsum", "and then the SQL"),
        ("top s.subsum --bins 3", "--bins is for rows"),
        ("top s.subsum --skip-bad-rows", "--skip-bad-rows is for rows"),
        ("top s.subsum --format xml", "--format takes one of"),
        ("top s.subsum --confidence 95", "confidence must be"),
        ("top s.subsum --by nope", "'nope' is not a key column"),
        ("top s.subsum --sum nope", "'nope' is not a metric"),
        ("top s.subsum --where 1)OR(1", "')' with no '('"),
        ("top s.subsum --table nofile", "--table takes NAME=FILE"),
        ("top s.subsum -k 0", "-k must be at least 1"),
        ("merge -o x", "SKETCH is required"),
    ],
)
def test_a_wrong_call_exits_with_2(cli, arguments, reason):
    cli.build("k\na\n", "--key", "k")
    message = cli.fails(*arguments.split(), status=2)
    assert message.startswith("subsum: ")
    assert reason in message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("build none.csv --key k -o x", "cannot open none.csv"),
        ("build *.none --key k -o x", "matches no file"),
        ("build in.csv --key k -o none/x", "cannot write none/x"),
        ("build in.csv --key k -o /dev/full", "No space left"),
        ("info in.csv", "in.csv: it is not a sketch"),
        ("info /dev/zero", "not a sketch"),
        ("info cut.subsum", "cut.subsum: the sketch is truncated"),
        ("merge s.subsum other.subsum -o x", "(keys k; metrics none) and (keys v; metrics none)"),
        ("top s.subsum other.subsum", "s.subsum and other.subsum"),
    ],
)
def test_other_failures_exit_with_1(cli, arguments, message):
    cli.build("k,v\na,1\n", "--key", "v", output="other.subsum")
    cli.write("cut.subsum", cli.read(cli.build("k,v\na,1\n", "--key", "k"))[:-3])
    assert message in cli.fails(*arguments.split(), status=1)


def test_a_failed_write_leaves_the_old_file_whole(cli):
    old = cli.read(cli.build("k\na\n", "--key", "k"))
    cli.write("in.csv", MANY)

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    arguments = ["build", "in.csv", "--key", "k", "-o", "s.subsum"]
    assert "File too large" in cli.fails(*arguments, status=1, preexec_fn=limit_files)
    assert cli.read("s.subsum") == old
    assert sorted(os.listdir(cli.directory)) == ["in.csv", "s.subsum"]


def test_a_killed_build_leaves_the_old_file_whole(cli):
    old = cli.read(cli.build("k\na\n", "--key", "k"))
    arguments = [cli.path, "build", "--key", "k", "-o", "s.subsum"]
    with subprocess.Popen(arguments, cwd=cli.directory, stdin=subprocess.PIPE, bufsize=0) as build:
        build.stdin.write(b"k\n" * 1_000_000)
        build.kill()
    assert cli.read("s.subsum") == old


def test_replacing_keeps_links_and_permissions(cli):
    target = cli.directory / cli.build("k\na\n", "--key", "k")
    target.chmod(0o600)
    (cli.directory / "link").symlink_to("s.subsum")
    cli.run("merge", "s.subsum", cli.build("k\nb\n", "--key", "k", output="b"), "-o", "link")
    assert target.stat().st_mode & 0o777 == 0o600
    assert cli.json("info", "s.subsum")[0]["rows"] == 2


@pytest.mark.threaded
@pytest.mark.parametrize("threads", [1, 3])
def test_a_seed_repeats_a_build_from_a_file_or_a_pipe(cli, threads):
    options = ["--key", "k", "--bins", 50, "--threads", threads]
    first = cli.read(cli.build(MANY, *options))
    seed = cli.json("info", "s.subsum")[0]["seed"]
    piped = cli.run("build", *options, "--seed", seed, "-o", "-", input=cli.read("in.csv")).stdout
    assert without_provenance(piped) == without_provenance(first)
    assert (
        cli.read(cli.build(MANY, *options, "--seed", seed))
        == first
        != cli.read(cli.build(MANY, *options))
    )


@pytest.mark.unsanitized
def test_threads_keep_estimates_unbiased(cli):
    cli.write("in.csv", MANY)
    errors = []
    for seed in range(150):
        cli.run(
            "build",
            "in.csv",
            "--key",
            "k",
            "--bins",
            30,
            "--threads",
            4,
            "--seed",
            seed,
            "-o",
            "s.subsum",
        )
        errors.append(
            cli.rows("SELECT count(*) FROM sketch WHERE k % 7 < 3 AND k < 70000")[0][0] - 30_000
        )
    assert abs(statistics.mean(errors)) < 4.5 * statistics.stdev(errors) / math.sqrt(len(errors))


def test_info_spells_columns_as_build_takes_them(cli):
    names = '"a,b",c,"say ""hi"""'
    cli.build(names + "\n1,2,3\n", "--key", names)
    assert (
        next(csv.DictReader(cli.run("info", "s.subsum").stdout.decode().splitlines()))["keys"]
        == names
    )
    [info] = cli.json("info", "s.subsum")
    assert (info["keys"], info["metrics"], info["exact"]) == (["a,b", "c", 'say "hi"'], [], True)


def test_merge_and_union(cli):
    cli.build("k\n" + "a\n" * 30 + "d\n" * 20, "--key", "k", "--bins", 2, output="1.subsum")
    cli.build("k\n" + "i\n" * 30 + "d\n" * 20, "--key", "k", "--bins", 100, output="2.subsum")
    expected = (
        b"k,count,count_low,count_high,rank,rank_low,rank_high\n"
        b"d,40,40,40,1,1,1\na,30,30,30,2,2,3\ni,30,30,30,3,2,3\n"
    )
    for sketches in (["1.subsum", "2.subsum"], ["2.subsum", "1.subsum"]):
        cli.run("merge", *sketches, "-o", "m.subsum")
        assert cli.run("top", "m.subsum").stdout == cli.run("top", *sketches).stdout == expected
    cli.run("merge", "m.subsum", "--bins", 1, "-o", "m.subsum")
    [info] = cli.json("info", "m.subsum")
    assert (info["bins_used"], info["rows"], info["exact"]) == (1, 100, False)


def test_top_filters_groups_and_says_what_it_cannot_separate(cli):
    rows = [(key, "abbbbbbccccccdddddddddddddddddddddddd"[key % 37], 2) for key in range(50_000)]
    cli.build([("k", "g", "v"), *rows], "--key", "k,g", "--sum", "v", "--seed", 1)
    arguments = ["top", "s.subsum", "--by", "g", "--sum", "v", "--where", "k % 5 > 0"]
    top = cli.json(*arguments)
    assert [(row["rank_low"], row["rank_high"]) for row in top] == [(1, 1), (2, 3), (2, 3), (4, 4)]
    assert top[0]["g"] == "d"
    notes = cli.run(*arguments).stderr.decode()
    assert "cannot separate ranks 2-3\n" in notes
    assert "may be missing" not in notes
    assert b"may be missing" in cli.run("top", "s.subsum", "--where", "k % 5 > 0").stderr
