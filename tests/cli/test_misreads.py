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
