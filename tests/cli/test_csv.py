import collections
import random

import pytest


def counts(cli, column="k"):
    return dict(cli.rows(f"SELECT {column}, count(*) FROM sketch GROUP BY 1"))


def test_quoting_follows_rfc_4180(cli):
    cli.build(
        'v,k\r\n1,"a,b"\r\n2,"say ""hi"""\r\n3,"two\r\nlines"\r\n4,""\r\n5,\r\n6,5" nail',
        "--key",
        "k",
    )
    assert counts(cli) == {"a,b": 1, 'say "hi"': 1, "two\r\nlines": 1, "": 1, None: 1, '5" nail': 1}


def test_a_quote_after_a_tab_in_padding_is_text(cli):
    cli.build('n, k\n1, \t"abc\n2, "d"\n', "--key", "k")
    assert counts(cli) == {'"abc': 1, "d": 1}


def test_tabs_from_a_pipe(cli):
    cli.run("build", "--key", "k", "--sum", "v", "-o", "s.subsum", input=b"k\tv\na,b\t1.5\na,b\t\n")
    assert cli.rows("SELECT k, sum(v), count(v), count(*) FROM sketch GROUP BY k") == [
        ("a,b", 1.5, 1, 2)
    ]


def test_words_for_a_missing_number_are_null_in_metrics_only(cli):
    cli.build("k,v\nNA,NA\nNA,null\nNA,\\N\nNA,2\n", "--key", "k", "--sum", "v")
    assert cli.rows("SELECT k, count(v), count(*) FROM sketch GROUP BY k") == [("NA", 1, 4)]


def test_files_are_matched_by_column_name(cli):
    first, second = cli.write("1.csv", "k,v\na,1\n"), cli.write("2.csv", "v,x,k\n2,y,a\n")
    cli.run(
        "build",
        "--key",
        "k",
        first,
        "-",
        second,
        "--sum",
        "v",
        "-o",
        "s.subsum",
        input=b"k,v\na,4\n",
    )
    assert cli.rows("SELECT k, sum(v) FROM sketch GROUP BY k") == [("a", 7)]


def test_a_header_alone_gives_an_empty_sketch(cli):
    cli.build("k,v\n", "--key", "k", "--sum", "v")
    assert cli.rows("SELECT count(*), sum(v) FROM sketch") == [(0, None)]
    assert cli.json("top", "s.subsum") == []


def test_a_blank_line_is_a_null_only_in_a_file_of_one_column(cli):
    cli.build("k\na\n\nb\n", "--key", "k")
    assert counts(cli) == {"a": 1, None: 1, "b": 1}
    cli.build("k,v\na,1\n\nb,1\n", "--key", "k")
    assert counts(cli) == {"a": 1, "b": 1}


@pytest.mark.threaded
@pytest.mark.parametrize("threads", [1, 8])
def test_chunk_edges_never_change_the_rows(cli, threads):
    draw = random.Random(1)
    fields = {
        '"a\nb\n\n"': "a\nb\n\n",
        '"""\n"","""': '"\n","',
        'stray"quote': 'stray"quote',
        '"\nx,1\n"': "\nx,1\n",
        "plain": "plain",
    }
    picks = draw.choices(list(fields), k=400_000)
    picks[200_000] = '"' + "long\n" * 200_000 + '"'
    fields[picks[200_000]] = "long\n" * 200_000
    cli.build(
        "k,v\n" + "\n".join(f"{pick},1" for pick in picks), "--key", "k", "--threads", threads
    )
    assert counts(cli) == collections.Counter(fields[pick] for pick in picks)


@pytest.mark.threaded
@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("b,ten", "column 'v': 'ten' is not a number"),
        ("b,NaN", "column 'v': 'NaN' is not a number; if it means a missing one"),
        ("b,inf", "column 'v': 'inf' is not a number"),
        ("b,1e999", "column 'v': '1e999' is not a number"),
        ("b,0x10", "column 'v': '0x10' is not a number"),
        ("b,1,2", "the row has 3 fields, and the header has 2"),
        ("b", "the row has 1 field"),
        ('"b,1', "field 1 opens a quote that is not closed"),
        ('"b"c,1', "field 1 opens a quote that is not closed"),
    ],
)
def test_a_bad_row_stops_the_build_and_is_named(cli, row, problem):
    good = '"two\nlines",1\n' * 50_000
    cli.write("in.csv", f"k,v\n{good}{row}\n{good}later,wrong\n")
    message = cli.fails(
        "build", "in.csv", "--key", "k", "--sum", "v", "--threads", 4, "-o", "s.subsum", status=1
    )
    assert f"in.csv, line 100002: {problem}" in message
    assert [path.name for path in cli.directory.iterdir()] == ["in.csv"]


def test_an_unknown_or_repeated_column_is_named(cli):
    cli.write("in.csv", "a,b,b\n1,2,3\n")
    assert "its columns are a, b, b" in cli.fails(
        "build", "in.csv", "--key", "c", "-o", "s", status=2
    )
    assert "two columns named 'b'" in cli.fails(
        "build", "in.csv", "--key", "b", "-o", "s", status=2
    )
