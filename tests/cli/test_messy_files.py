import pytest

CLEAN = "city,amount\nZürich,1234.5\nOslo,-3\nOslo,\n"
EXPECTED = [("Oslo", 2, -3), ("Zürich", 1, 1234.5)]
OPTIONS = ["--key", "city", "--sum", "amount"]
SQL = "SELECT city, count(*), sum(amount) FROM sketch GROUP BY 1"

SAME = {
    "UTF-8 mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": "Sales by city\n\n" + CLEAN,
    "padded title": "Sales,\n,\n" + CLEAN,
    "title named like a column": "city\n" + CLEAN,
    "comments": "# made today, by a script, from a table\n# amount\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n  \n,\n"),
    "names": CLEAN.replace("city,amount", " CITY,Amount "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing in rows": CLEAN.replace("\n", ",\n").replace("amount,", "amount"),
    "trailing in header": CLEAN.replace("amount", "amount,"),
    "space after commas": 'n, city, amount\n1, "Zürich", 1234.5\n2, Oslo, -3\n3, Oslo, \n',
    "repeated header": CLEAN.replace("Oslo,-3", "city,amount\nOslo,-3"),
    "decimal commas": "city;amount\nZürich;1.234,50 €\nOslo;-3,0\nOslo;NA\n",
    "thousands": 'city,amount\nZürich,"$1,234.50"\nOslo,($3)\nOslo,NULL\n',
    "spaces in numbers": "city\tamount\nZürich\t1\u202f234,5\nOslo\t  \u22123 \nOslo\t\\N\n",
    "apostrophes": "city,amount\nZürich,CHF 1'234.5\nOslo,3-\nOslo,-\n",
}


@pytest.mark.parametrize("name", SAME)
def test_the_clean_result(cli, name):
    cli.build(SAME[name], *OPTIONS)
    assert cli.rows(SQL) == EXPECTED


@pytest.mark.parametrize(
    ("content", "status", "option"),
    [
        (CLEAN.encode("cp1252"), 1, ["--encoding", "windows-1252"]),
        ("Sales,2024\n" + CLEAN, 2, ["--skip-lines", "1"]),
        (CLEAN.replace(",", ":"), 2, ["--delimiter", ":"]),
    ],
)
def test_what_is_in_doubt_names_its_option(cli, content, status, option):
    assert option[0] in cli.fails(
        "build", cli.write("in.csv", content), *OPTIONS, "-o", "x", status=status
    )
    cli.build(content, *OPTIONS, *option)
    assert cli.rows(SQL) == EXPECTED


@pytest.mark.parametrize(
    ("content", "by_point", "by_comma"),
    [('k,v\na,"1,234"\n', 1234, 1.234), ("k;v\na;1.234\n", 1.234, 1234)],
)
def test_a_decimal_mark_is_never_guessed(cli, content, by_point, by_comma):
    arguments = [
        "build",
        cli.write("in.csv", content),
        "--key",
        "k",
        "--sum",
        "v",
        "-o",
        "s.subsum",
    ]
    assert "--decimal comma" in cli.fails(*arguments, "--skip-bad-rows", status=1)
    for mark, expected in (("point", by_point), ("comma", by_comma)):
        cli.run(*arguments, "--decimal", mark)
        assert cli.rows("SELECT sum(v) FROM sketch") == [(expected,)]


@pytest.mark.parametrize("stray", ['c,"1,5",1', 'c,1,"1,5"', "c,1.100.200,1"])
def test_a_stray_value_between_commas_settles_no_mark(cli, stray):
    cli.write("in.csv", "k,v,w\n" + "a,1.250,1\n" * 100 + stray + "\n")
    assert "--decimal" in cli.fails(
        "build", "in.csv", "--key", "k", "--sum", "v,w", "-o", "x", status=1
    )


def test_an_inferred_decimal_comma_is_mentioned(cli):
    cli.write("in.csv", "k\tv\na\t1.250\nb\t1,5\n")
    assert b"decimal commas" in cli.run("top", "in.csv", "--by", "k", "--sum", "v").stderr


def test_other_values_settle_the_mark_and_a_late_contradiction_is_an_error(cli):
    cli.build("k;v\na;1.234\na;0,5\n", "--key", "k", "--sum", "v")
    assert cli.rows("SELECT sum(v) FROM sketch") == [(1234.5,)]
    cli.write("in.csv", "k\tv\n" + "a\t1.234\n" * 5000 + "a\t0,5\n")
    assert "line 5002: column 'v': '0,5' leaves the decimal mark in doubt" in cli.fails(
        "build", "in.csv", "--key", "k", "--sum", "v", "-o", "x", status=1
    )


def test_columns_by_number(cli):
    cli.build("1,5\nb,2\n", "--no-header", "--key", "c1", "--sum", "2")
    assert cli.rows('SELECT c1, sum("2") FROM sketch GROUP BY 1') == [("1", 5), ("b", 2)]
    assert "--no-header" in cli.fails("build", "in.csv", "--key", "1", "-o", "x", status=2)
    cli.build("a,b\nx,2\n", "--header", "--key", "1")
    assert cli.rows('SELECT DISTINCT "1" FROM sketch') == [("x",)]


def test_a_row_is_never_taken_for_the_header(cli):
    cli.write("in.csv", "kind,n\ntown,1\ncity,2\nfarm,3\n")
    assert "no column 'city'; its columns are kind, n" in cli.fails(
        "build", "in.csv", "--key", "city", "-o", "x", status=2
    )


def test_one_trailing_separator_is_a_bad_row(cli):
    cli.write("in.csv", "a,b,c\n1,2,3\n1,x,y,\n")
    assert "line 3: the row has 4 fields" in cli.fails(
        "build", "in.csv", "--key", "b", "-o", "x", status=1
    )


def test_rows_of_empty_fields_are_reported_or_kept(cli):
    arguments = ["build", cli.write("in.csv", CLEAN + ",\n"), *OPTIONS, "-o", "s.subsum"]
    assert b"1 rows with every field empty" in cli.run(*arguments).stderr
    cli.run(*arguments, "--keep-blank-rows")
    assert cli.rows(SQL) == [(None, 1, None), *EXPECTED]


@pytest.mark.threaded
def test_skipped_rows_are_counted_and_recorded(cli):
    bad = 'b,ten\nb,1,2\n"stray,1\n'
    good = 'a,1\n"q",1\n' * 40_000
    cli.write("in.csv", "k,v\n" + bad + good + bad + good + bad)
    done = cli.run(
        "build", "in.csv", "--key", "k", "--sum", "v", "--skip-bad-rows", "--threads", 4, "-o", "a"
    )
    assert b"9 bad rows were skipped" in done.stderr
    cli.write("b.csv", "k,v\n" + good + bad + bad + good + bad)
    cli.run("build", "b.csv", "--key", "k", "--sum", "v", "--skip-bad-rows", "-o", "b")
    cli.run("merge", "a", "b", "-o", "s.subsum")
    assert cli.json("info", "s.subsum")[0]["skipped_rows"] == 18
    assert cli.rows("SELECT k, count(*) FROM sketch GROUP BY k") == [("a", 160_000), ("q", 160_000)]
    assert b"18 bad rows" in cli.run("top", "s.subsum").stderr


@pytest.mark.parametrize("encoding", ["utf-16le", "utf-16be", "utf-32le"])
def test_an_encoding_is_never_guessed(cli, encoding):
    cli.write("in.csv", "東京\n".encode(encoding))
    assert "--encoding" in cli.fails("top", "in.csv", status=1)
    cli.write("in.csv", CLEAN.encode(encoding))
    assert "--encoding" in cli.fails("top", "in.csv", status=1)
    cli.run("build", "in.csv", *OPTIONS, "--encoding", encoding, "-o", "s.subsum")
    assert [row[0] for row in cli.rows(SQL)] == ["Oslo", "Zürich"]
