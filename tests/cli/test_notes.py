"""What the command says of rows that are noise."""

import pytest


def test_a_line_that_occurs_once_is_not_said_to_occur_more(cli):
    lines = "".join(f"{line}\n" for line in range(300_000)).encode()
    rows = cli.json("top", "-k", 3, input=lines)
    assert [row["count_low"] for row in rows] == [1, 1, 1]


def test_a_key_that_lost_no_row_has_its_true_count_as_a_bound(cli):
    cli.build("k\n" + "a\n" * 5 + "b\nc\nd\n", "--key", "k", "--bins", 2)
    _, light = cli.json("query", "s.subsum", "SELECT k, count(*) n FROM sketch GROUP BY k")
    assert (light["n"], light["n_low"]) == (3, 1)


@pytest.mark.parametrize(
    "question",
    [
        ["top", "s.subsum", "-k", "3"],
        [
            "query",
            "s.subsum",
            "SELECT k, count(*) n FROM sketch GROUP BY k ORDER BY n DESC LIMIT 3",
        ],
    ],
)
def test_noise_is_marked_in_the_table_and_explained(cli, question):
    cli.build(
        [["k"], *[["heavy"]] * 5000, *([row] for row in range(20_000))], "--key", "k", "--bins", 100
    )
    _, heavy, *noise = cli.on_terminal(*question).splitlines()[:4]
    assert "heavy" in heavy
    assert "noise" not in heavy
    assert all("may be noise" in line for line in noise)
    done = cli.run(*question, "--format", "csv")
    assert b"noise" not in done.stdout
    assert b"2 of the 3 rows cannot be told from noise" in done.stderr
    assert b"build with --exact k, " in done.stderr
