"""A sketch remembers how it was made, and is added only to sketches of other rows like its own."""

import shutil

import pytest

COUNT = "SELECT count(*) FROM sketch"


def hundred(prefix):
    return "k,ms\n" + "".join(f"{prefix}{n % 7},{10 * n}\n" for n in range(100))


def build(cli, name, *options, rows=None, output=None, status=0):
    cli.write(f"{name}.csv", rows or hundred(name))
    done = cli.run("build", f"{name}.csv", *options, "-o", output or name, status=status)
    return done.stderr.decode()


def check_refused(cli, names, reason):
    for arguments in (["query", *names, COUNT], ["top", *names], ["merge", *names, "-o", "m"]):
        assert reason in cli.fails(*arguments, status=1)
    assert not (cli.directory / "m").exists()


def check_added(cli, names, rows):
    done = cli.run("query", *names, COUNT)
    assert (done.stdout.split()[1], done.stderr) == (b"%d,%d,%d" % (rows, rows, rows), b"")
    cli.run("merge", *names, "-o", "merged")
    assert cli.count("merged") == rows


def test_continuing_applies_the_recipe_that_info_shows(cli):
    options = ["--derive", "s=ms / 1000.0", "--derive", "slow=s > 0.05", "--where", "s < 0.1"]
    options += ["--delimiter", ":", "--skip-lines", 1, "--key", "slow", "--sum", "s"]
    for name, given in [("a", options), ("b", ["--continue"])]:
        rows = "k:ms\n" + hundred(name).replace(",", ":")
        build(cli, name, *given, rows=rows, output="s.subsum")
    assert cli.rows("SELECT slow, count(*) FROM sketch GROUP BY 1") == [("false", 12), ("true", 8)]
    [info] = cli.json("info", "s.subsum")
    assert info["where"] == ["s < 0.1"]
    assert info["derive"] == ["s=ms / 1000.0", "slow=s > 0.05"]
    assert info["reading"] == ["delimiter=:", "skip_lines=1"]
    assert info["sources"] == 2


def test_another_filter_is_for_other_sources_and_must_then_be_given(cli):
    build(cli, "a", "--key", "k", "--where", "ms < 100")
    again = ["--continue", "--where", "ms < 200"]
    assert "another filter" in build(cli, "a", *again, status=1)
    build(cli, "b", *again, output="a")
    assert "several filters" in build(cli, "c", "--continue", output="a", status=2)
    build(cli, "c", "--continue", "--where", "true", output="a")
    assert cli.count("a") == 130
    assert cli.json("info", "a")[0]["where"] == ["true", "ms < 100", "ms < 200"]


@pytest.mark.parametrize(
    ("ours", "theirs", "adds_up"),
    [
        (["k=ms > 100"], ['K = ("MS">100)'], True),
        (["k=ms > 10 * 10"], ["h=10 * 10", "k=ms > h"], True),
        (["k=k"], [], True),
        (["k=ms > 100"], ["k=ms > 900"], False),
        (["h=ms", "k=h > 100"], ["h=ms * 2", "k=h > 100"], False),
        (["k=k = 'A'"], ["k=k = 'a'"], False),
        (["ms=ms / 1000.0"], [], False),
    ],
)
def test_a_column_is_added_up_only_under_one_definition(cli, ours, theirs, adds_up):
    for name, derive in [("a", ours), ("b", theirs)]:
        build(cli, name, "--key", "k", "--sum", "ms", *(f"--derive={one}" for one in derive))
    if adds_up:
        check_added(cli, ["a", "b"], 200)
        return
    check_refused(cli, ["a", "b"], "a and b cannot be added up")
    again = ["--continue", *(f"--derive={one}" for one in ours)]
    assert "cannot be added" in build(cli, "c", *again, output="b", status=1)


@pytest.mark.parametrize("options", [[], ["--seed", 1], ["--seed", 1, "--bins", 1]])
@pytest.mark.parametrize("rows", [lambda name: f"k\n{name}\n{name}{name}\n", hundred])
def test_sketches_that_share_rows_are_refused_by_name(cli, rows, options):
    for name in "abc":
        build(cli, name, "--key", "k", *options, rows=rows(name))
    cli.run("merge", "a", "b", "-o", "ab")
    for copy in ("copy", "more"):
        shutil.copy(cli.directory / "a", cli.directory / copy)
    build(cli, "d", "--continue", output="more")
    build(cli, "a", "--key", "k", rows=rows("a"), output="again")
    for names in ("a a", "a copy", "a again", "a more", "c ab b"):
        *_, one, other = names.split()
        check_refused(cli, names.split(), f"{one} and {other} share rows")
    check_added(cli, ["ab", "c"], 3 * (rows("a").count("\n") - 1))


def test_sketches_of_a_file_before_and_after_it_grew_are_refused(cli):
    build(cli, "a", "--key", "k", output="early")
    build(cli, "a", "--key", "k", rows=hundred("a") + "z,1\n" * 50, output="late")
    check_refused(cli, ["early", "late"], "share rows")


def test_a_sketch_is_not_added_to_its_past_whatever_became_of_its_sources(cli):
    build(cli, "a", "--key", "k", rows="k\n" + "".join(f"row {n}\n" for n in range(20)))
    cli.write("past", cli.read("a"))
    build(cli, "b", "--continue", rows=cli.read("a.csv") + b"more\n", output="a")
    assert cli.count("a") == 21
    check_refused(cli, ["past", "a"], "share rows")


def test_a_stored_flag_can_be_turned_off(cli):
    build(cli, "a", "--key", "k", "--sum", "ms", "--skip-bad-rows")
    bad = {"rows": "k,ms\nx,bad\n", "output": "a"}
    assert "line 2" in build(cli, "b", "--continue", "--skip-bad-rows=false", **bad, status=1)
    assert "1 bad row was skipped" in build(cli, "b", "--continue", **bad)


@pytest.mark.parametrize(
    ("ours", "theirs", "rows"),
    [
        ("ms < 500", "ms >= 500", 100),
        ("k = 'a1'", "k = 'a2'", 29),
        ("true", "ms < 0", 100),
        ("true", "ms > 500", None),
        ("ms > 500", "500 < ms", None),
        ("ms < 500", "ms < 600", None),
    ],
)
def test_filters_on_one_file_add_up_unless_they_took_one_row(cli, ours, theirs, rows):
    for output, where in [("x", ours), ("y", theirs)]:
        build(cli, "a", "--key", "k", "--where", where, output=output)
    if rows:
        check_added(cli, ["x", "y"], rows)
    else:
        check_refused(cli, ["x", "y"], "share rows")


@pytest.mark.parametrize("bins", [2, 100])
def test_sketches_that_are_equal_by_chance_add_up(cli, bins):
    options = ["--key", "k", "--seed", 1, "--bins", bins]
    for day in "xy":
        build(cli, day, *options, rows="k,day\n" + "".join(f"{n},{day}\n" for n in range(50)))
        build(cli, f"plain-{day}", *options, rows="k\na\n")
        cli.run("build", *options, "-o", f"piped-{day}", input=b"k\na\n")
    check_added(cli, ["x", "y", "plain-x", "plain-y", "piped-x", "piped-y"], 104)
    check_refused(cli, ["piped-x", "piped-x"], "share rows")


def test_a_directory_of_sketches_is_their_union(cli):
    for folder in ("days/march", "other"):
        (cli.directory / folder).mkdir(parents=True)
    for name, output in [("a", "days/a.subsum"), ("b", "days/march/b"), ("c", "other/c.subsum")]:
        build(cli, name, "--key", "k", output=output)
    cli.write("days/_SUCCESS", "")
    check_added(cli, ["days"], 200)
    check_added(cli, ["*/*.subsum"], 200)
    assert len(cli.json("top", "days", "-k", 99)) == 14
    assert cli.json("info", "days")[0]["rows"] == 200
    assert cli.json("join-size", "days", "days/a.subsum", "--on", "k")[0]["count"] == 1430
    assert b"from 200 to 100" in cli.run("diff", "days", "other").stderr

    cli.write("days/rows.csv", hundred("d"))
    check_refused(cli, ["days"], "days mixes sketches")
    assert "mixes sketches" in cli.fails("info", "days", status=1)
