"""Inputs that are easy to read wrongly, or to refuse wrongly."""

import json

import pytest


def counts(cli, content, by, *options, name="in"):
    (cli.directory / name).parent.mkdir(exist_ok=True)
    rows = cli.json("top", cli.write(name, content), "--by", by, *options)
    return {next(iter(row.values())): row["count"] for row in rows}


@pytest.mark.parametrize(
    "options",
    [
        ["--where", "city = 'Zürich'"],
        ["--where", "day = 1 AND city LIKE 'Zü%'"],
        ["--derive", "swiss=city = 'Zürich'", "--where", "swiss"],
    ],
)
def test_a_filter_refuses_text_in_another_encoding(cli, options):
    content, name = "k,city\na,Zürich\nb,Bern\n".encode("cp1252"), "day=1/in"
    assert counts(cli, content, "k", *options, "--encoding", "windows-1252", name=name) == {"a": 1}
    message = cli.fails("top", name, "--by", "k", *options, status=1)
    assert "line 2: column 'city'" in message
    assert "--encoding" in message
    assert counts(cli, content, "city", "--where", "k = 'b'") == {"Bern": 1}


@pytest.mark.parametrize(
    ("early", "late"),
    [('{"k": "a", "v": 1}\n', '{"k": "a", "day": 5}\n'), ("k=a v=1\n", "k=a day=5\n")],
)
def test_a_late_field_wins_over_a_partition(cli, early, late):
    name = "day=1/in"
    assert counts(cli, early * 20_000 + late, "day", name=name) == {1: 20_000, 5: 1}
    done = cli.run("top", name, "--by", "k", "--sum", "day")
    assert b"a,20005," in done.stdout
    assert b"only later rows of day=1/in have the field 'day'" in done.stderr
    assert counts(cli, early, "day", name=name) == {1: 1}
    assert cli.run("top", name, "--by", "day").stderr == b""


def test_an_object_does_not_hide_a_partition(cli):
    assert counts(cli, '{"day": {"name": "Monday"}}\n', "day", name="day=1/in") == {1: 1}


LOG = '{} - - [10/Mar/2024:09:00:00 +0100] "GET / HTTP/1.1" 200 5\n'


@pytest.mark.parametrize(
    ("content", "by"),
    [
        ('{"k": "a"}\n{"k": "b"}\n', "k"),
        ('Title\n[\n{"k": "b"}\n]\n', "k"),
        ("a\nb\n", "line"),
        ("k=a v=1\nk=b v=2\n", "k"),
        (LOG.format("a") + LOG.format("b"), "ip"),
        ("k,v\rv,k\r1,b\r", "k"),
        pytest.param("x" * 300_000 + "\r\nk,v\r\nb,1\r\n", "k", id="long"),
    ],
)
def test_lines_are_skipped_in_every_format(cli, content, by):
    assert counts(cli, content, by, "--skip-lines", 1) == {"b": 1}


def test_skipped_lines_keep_their_numbers(cli):
    cli.write("in", "title\n" * 100_000 + '{"k": "a"}\n{"k": \n')
    assert "line 100002" in cli.fails("top", "in", "--by", "k", "--skip-lines", 100_000, status=1)
    done = cli.run("top", "in", "--by", "k", "--skip-lines", 200_000)
    assert b"nothing after the skipped lines" in done.stderr


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (" k \n---\n a\n b\n(2 rows)\n\n", {"a": 1, "b": 1}),
        (" k \n---\n a\n(1 row)\n\n" * 2, {"a": 2}),
        ("  k  \n-----\n a,b\n \n ---\n k\n(4 rows)\n\n", {"a,b": 1, None: 1, "---": 1, "k": 1}),
        ("k\na\nb\n(2 rows)\n", {"a": 1, "b": 1}),
        ("k\n---\n(7 rows)\n", {"---": 1, "(7 rows)": 1}),
    ],
)
def test_one_column_from_psql(cli, content, expected):
    assert counts(cli, content, "k") == expected


@pytest.mark.parametrize(
    "content",
    [
        "line=3 v=1\n",
        json.dumps([{"line": 3}], indent=1),
        json.dumps({"errors": [{"line": 3}]}, indent=1),
        '# made today\n{"Line": 3}\n',
        "# made today\nLine,v\n3,1\n",
    ],
)
def test_a_field_named_line_is_not_the_whole_line(cli, content):
    assert counts(cli, content, "line") == {3: 1}


@pytest.mark.parametrize(
    "lines", [['{"kind": "line"}'], ["online=1 v=2"], ["Title", "hook, line, sinker", "The end"]]
)
def test_the_word_line_is_no_field(cli, lines):
    assert counts(cli, "\n".join(lines), "line") == dict.fromkeys(lines, 1)


@pytest.mark.parametrize(
    "line",
    [
        '{"k": "a", "V": "x", "v": 2}',
        '{"k": "a", "v": 2, "V": "x"}',
        '{"k": "a", "V": [1], "v": 2}',
        '{"k": "a", "V": 7, "V": 8, "v": 2}',
        "k=a V=x v=2",
        "k=a v=2 V=x",
    ],
)
def test_an_exact_name_wins_over_one_in_another_case(cli, line):
    cli.build(f"{line}\n" * 3, "--key", "k", "--sum", "v")
    assert cli.rows("SELECT sum(v) FROM sketch") == [(6,)]


@pytest.mark.parametrize(
    ("line", "reason"),
    [('{"V": 1, "V": 2}', "twice"), ('{"V": [1]}', "a list"), ("V=1 V=2", "twice")],
)
def test_a_name_in_another_case_is_still_checked(cli, line, reason):
    assert reason in cli.fails("top", cli.write("in", line), "--by", "v", status=1)


@pytest.mark.parametrize("above", [0, 511, 512, 60_000])
def test_one_epoch_time_may_look_like_a_date(cli, above):
    content = "t\n" + "1700000000\n" * above + "2024031012\n" + "1700000000\n" * (above == 0)
    expected = {"2023-11-14": max(above, 1), "2034-02-20": 1}
    assert counts(cli, content, "t:day", "--threads", 3) == expected
    assert b"if it is a date, give --dates ymd" in cli.run("top", "in", "--by", "t:day").stderr


def test_a_stray_number_does_not_make_dates_epoch_times(cli):
    cli.write("in", "t\n" + "20240310\n" * 2000 + "99999999\n")
    assert "line 2: column 't': '20240310' could be" in cli.fails(
        "top", "in", "--by", "t:day", status=1
    )


def test_columns_notes_a_header_in_another_encoding(cli):
    done = cli.run("columns", cli.write("in", b"k\xe9,v\na,x\n"))
    assert b"--encoding windows-1252" in done.stderr
    assert b"--key v " in done.stdout + done.stderr


def test_one_bad_row_is_singular(cli):
    done = cli.run("build", "--key", "k", "--skip-bad-rows", "-o", "s", input=b"k,v\na,1\nb\n")
    assert b"1 bad row was skipped" in done.stderr
