"""Saving loses no file and no other writer's rows, and shows keys to no new reader."""

import os
import subprocess
import time

import pytest

ROWS = "k,v\na,1\nb,2\n"
KEY = ["--key", "k"]


@pytest.mark.parametrize("content", [ROWS, "\n", "\x89SUB"])
@pytest.mark.parametrize("output", ["data", "link"])
@pytest.mark.parametrize(
    "verb",
    [["build", "in.csv", *KEY], ["build", "in.csv", *KEY, "--continue"], ["merge", "s.subsum"]],
)
def test_only_a_sketch_is_replaced(cli, verb, output, content):
    cli.build(ROWS, *KEY)
    cli.write("data", content)
    (cli.directory / "link").symlink_to("data")
    assert f"{output} is not a sketch" in cli.fails(*verb, "-o", output, status=2)
    assert cli.read("data") == content.encode()


@pytest.mark.parametrize("options", [[], ["--continue"], ["--every", "1h"]])
def test_an_empty_file_is_replaced(cli, options):
    cli.write("s.subsum", "")
    cli.build(ROWS, *KEY, *options)
    assert cli.count() == 2


def test_a_live_build_does_not_replace_a_sketch(cli):
    cli.build(ROWS, *KEY)
    live = ["build", *KEY, "--every", "1s", "-o", "s.subsum"]
    assert "--continue" in cli.fails(*live, input=b"k\nx\n", status=2)
    cli.run(*live, "--continue", input=b"k\nx\n")
    assert cli.count() == 3


def start(cli, *arguments):
    return subprocess.Popen(
        [cli.path, "build", *arguments, *KEY, "--continue", "-o", "s.subsum"],
        cwd=cli.directory,
        stdin=subprocess.PIPE,
    )


def test_writers_take_turns(cli):
    builds = [start(cli, cli.write(f"{n}.csv", "k\n" + f"{n}\n" * 100)) for n in range(6)]
    for build in builds:
        build.communicate()
    assert [build.returncode for build in builds] == [0] * 6
    assert cli.count() == 600


def test_a_writer_is_refused_beside_a_live_one_and_not_after_its_death(cli):
    other = ["build", cli.write("in.csv", ROWS), *KEY, "-o"]
    with start(cli, "--every", "10ms") as live:
        while not (cli.directory / "s.subsum").exists():
            time.sleep(0.01)
        assert "another writer" in cli.fails(*other, "./s.subsum", status=1)
        cli.run(*other, "beside.subsum")
        live.kill()
    cli.run(*other, "s.subsum")
    assert cli.count() == 2


def mode(cli, name="s.subsum"):
    return (cli.directory / name).stat().st_mode & 0o777


@pytest.mark.parametrize("given", [0o600, 0o640, 0o644])
def test_a_new_sketch_is_no_more_readable_than_its_inputs(cli, given):
    (cli.directory / cli.write("own.csv", "k\nx\n")).chmod(given)
    (cli.directory / cli.write("in.csv", ROWS)).chmod(0o644)
    cli.run("build", "in.csv", "own.csv", *KEY, "-o", "s.subsum", umask=0o022)
    cli.run("merge", "s.subsum", "-o", "merged", umask=0o022)
    with open(cli.directory / "own.csv") as rows:
        cli.run("build", *KEY, "-o", "redirected", umask=0o022, input=None, stdin=rows)
    assert [mode(cli, name) for name in ("s.subsum", "merged", "redirected")] == [given] * 3


def test_a_closed_directory_keeps_its_files_private(cli):
    (cli.directory / "closed").mkdir(0o700)
    (cli.directory / cli.write("closed/in.csv", ROWS)).chmod(0o644)
    for output, expected in [("s.subsum", 0o600), ("closed/s.subsum", 0o644)]:
        cli.run("build", "closed", *KEY, "-o", output, umask=0o022)
        assert mode(cli, output) == expected


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give a file to any group")
def test_an_inputs_group_is_not_taken_for_the_sketchs(cli):
    path = cli.directory / cli.write("in.csv", ROWS)
    path.chmod(0o640)
    os.chown(path, -1, 1234)
    cli.run("build", "in.csv", *KEY, "-o", "s.subsum", umask=0o022)
    assert mode(cli) == 0o600


@pytest.mark.parametrize(("options", "expected"), [([], 0o600), (["--continue"], 0o644)])
def test_only_a_continued_sketch_keeps_its_wider_readers(cli, options, expected):
    (cli.directory / cli.build(ROWS, *KEY)).chmod(0o644)
    (cli.directory / cli.write("own.csv", "k\nx\n")).chmod(0o600)
    cli.run("build", "own.csv", *KEY, *options, "-o", "s.subsum")
    assert mode(cli) == expected
