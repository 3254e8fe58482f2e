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
