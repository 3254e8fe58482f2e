import os
import re
import subprocess

import pytest

KEYS = 'k,v\n,1\n"",2\nNULL,3\n"a,""b""\n",4\n\x1b[2J\u202e,5\n日本,6\n'
SQL = "SELECT k, sum(v) AS x FROM sketch GROUP BY k ORDER BY x"


def test_a_pipe_gets_csv_that_reads_back_the_same(cli):
    cli.build(KEYS, "--key", "k", "--sum", "v")
    done = cli.run("query", "s.subsum", SQL)
    assert done.stdout.startswith(b'k,x,x_low,x_high\n,1,1,1\n"",2,2,2\nNULL,3,3,3\n')
    assert done.stderr == b""
    cli.build(done.stdout, "--key", "k", "--sum", "x", output="again.subsum")
    assert cli.rows(SQL.replace("sum(v)", "sum(x)"), sketch="again.subsum") == cli.rows(SQL)


def test_json_keeps_every_key(cli):
    cli.build(KEYS, "--key", "k", "--sum", "v")
    assert [key for key, _ in cli.rows(SQL)] == [
        None,
        "",
        "NULL",
        'a,"b"\n',
        "\x1b[2J\u202e",
        "日本",
    ]


def test_a_terminal_gets_an_aligned_table_that_cannot_drive_it(cli):
    cli.build(KEYS, "--key", "k", "--sum", "v")
    lines = cli.on_terminal("query", "s.subsum", SQL).splitlines()
    assert [line.rstrip("█") for line in lines] == [
        "k              x  x_low  x_high  x",
        "NULL           1      1       1  ",
        "''             2      2       2  ",
        "'NULL'         3      3       3  ",
        'a,"b"\\n        4      4       4  ',
        "\\x1b[2J\\u202e  5      5       5  ",
        "日本           6      6       6  ",
    ]
    assert lines[-1].count("█") == 2 * lines[3].count("█")
    for form in ("csv", "json"):
        shown = cli.on_terminal("query", "s.subsum", SQL, "--format", form)
        assert "[2J" in shown
        assert "\x1b" not in shown
    message = cli.fails("build", "in.csv", "--key", "v", "--sum", "k\x1b", "-o", "x", status=2)
    assert "no column 'k\\x1b'" in message
    assert "\x1b" not in message


@pytest.mark.parametrize("width", [24, 40, 61, 80, 120])
def test_a_table_fits_the_width_and_keeps_every_number_whole(cli, width):
    agent = "Mozilla/5.0 (X11; Linux x86_64) 日本語 AppleWebKit/537.36 Chrome/122.0.6261.111 " * 2
    rows = [[agent + str(row), 98765432109876543210 + row, 1e12 + row] for row in range(3)]
    cli.build([["agent", "id", "v"], *rows], "--key", "agent,id", "--sum", "v")
    sql = "SELECT agent, id, sum(v), sum(v) / -7 AS x, count(*) FROM sketch GROUP BY 1, 2"

    def shown(columns):
        environment = {**os.environ, "COLUMNS": str(columns)}
        return cli.run(
            "query", "s.subsum", sql, "--format", "table", env=environment
        ).stdout.decode()

    def numbers(text):
        return set(re.findall(r"-?\d+(?:[.,]\d+)*", text))

    lines = shown(width).splitlines()
    assert max(len(line) + len(re.findall("[日本語]", line)) for line in lines) <= width
    assert len(shown(1000).splitlines()) == 4
    assert numbers(shown(width)) == numbers(shown(1000))
    assert "x_high" in shown(width)


def test_columns_that_do_not_fit_follow_with_their_keys_and_their_bounds(cli):
    cli.build("k,v\na,1000\n", "--key", "k", "--sum", "v")
    sql = "SELECT k, sum(v) AS x, count(*) AS n FROM sketch GROUP BY k"
    done = cli.run("query", "s.subsum", sql, "--format", "table", env={"COLUMNS": "30"})
    assert done.stdout.decode().splitlines() == [
        "k      x  x_low  x_high",
        "a  1,000  1,000   1,000",
        "",
        "k  n  n_low  n_high",
        "a  1      1       1",
    ]


def test_bars_show_intervals_and_a_note_gives_the_missing_size(cli):
    cli.build([["k"], *([key] for key in range(5000))], "--key", "k", "--bins", 50, "--seed", 1)
    shown = cli.on_terminal(
        "query", "s.subsum", "SELECT k % 7 < 3, count(*) FROM sketch GROUP BY 1"
    )
    assert "█▒" in shown
    assert "▒░" in shown
    assert "groups of about 369 rows or fewer may be missing" in shown


def test_repeated_names_are_numbered(cli):
    cli.build("count,rank\na,b\n", "--key", "count,rank")
    assert list(cli.json("top", "s.subsum")[0])[:4] == ["count", "rank", "count_2", "count_2_low"]


def test_csv_is_safe_for_spreadsheets_and_numbers_stay_numbers(cli):
    numbers = ["-5", "+5", "-.5", "-1e5", "-2.5E-3", "-"]
    formulas = ["=1+1", "@x", "+a", "-1+1", "-inf", "--5", " =1"]
    cli.build([["=k"], *([value] for value in numbers + formulas)], "--key", "=k")

    def shown(*options):
        lines = cli.run("top", "s.subsum", "-k", 99, *options).stdout.decode().splitlines()
        return {line.split(",")[0].strip('"') for line in lines}

    assert shown("--no-spreadsheet-safe") == {"=k", *numbers, *formulas}
    safe = {"'=k", *numbers, *(f"'{formula}" for formula in formulas)}
    assert shown() == shown("--spreadsheet-safe") == safe


def test_a_closed_pipe_is_a_quiet_exit(cli):
    cli.build("k\na\n", "--key", "k")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [cli.path, "top", "s.subsum"], cwd=cli.directory, stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.threaded
def test_progress_is_shown_only_on_a_terminal(cli):
    arguments = ["build", "--key", "k", "-o", "s.subsum"]
    with subprocess.Popen(
        "echo k; seq 500000; sleep 0.5", shell=True, stdout=subprocess.PIPE
    ) as rows:
        shown = cli.on_terminal(*arguments, stdin=rows.stdout)
    assert "MB/s" in shown
    assert "s.subsum: 500,000 rows in 4,096 bins, sampled" in shown
    assert cli.run(*arguments, input=b"k\na\n").stderr == b""
