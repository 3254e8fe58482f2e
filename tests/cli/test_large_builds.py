"""Builds whose threads divide the keys, since their workspaces would be too large otherwise."""

import math
import statistics

import pytest
from format_reader import without_provenance

ROWS = 900_000
OPTIONS = ["--key", "site,user", "--sum", "cost", "--bins", 100_000, "--threads", 11, "--seed", 1]


def user_of(row):
    return row % 50 if row % 3 == 0 else 50 + row


@pytest.fixture(scope="module")
def rows():
    lines = (f"s{user_of(row) % 41},{user_of(row)},{row % 4 or ''}\n" for row in range(ROWS))
    return "site,user,cost\n" + "".join(lines)


@pytest.mark.threaded
def test_a_seed_repeats_and_heavy_keys_stay_exact(cli, rows):
    first = cli.read(cli.build(rows, *OPTIONS))
    piped = cli.run("build", *OPTIONS, "-o", "-", input=rows.encode()).stdout
    assert without_provenance(piped) == without_provenance(first)
    assert cli.rows("SELECT count(*), count(cost), sum(cost) FROM sketch") == [
        (ROWS, ROWS * 3 // 4, ROWS * 3 // 2)
    ]
    heavy = cli.json("top", "s.subsum", "-k", 50)
    assert [(row["count_low"], row["count_high"]) for row in heavy] == [(ROWS // 150,) * 2] * 50


@pytest.mark.unsanitized
def test_estimates_are_within_their_intervals(cli, rows):
    groups = 400
    truths = [0] * groups
    for row in range(ROWS):
        truths[user_of(row) * 7919 % 100_003 % groups] += 1
    cli.build(rows, *[260_000 if word == 100_000 else word for word in OPTIONS])  # In blocks, too.
    sql = f"SELECT user * 7919 % 100003 % {groups} AS g, count(*) AS n FROM sketch GROUP BY g"
    found = cli.json("query", "s.subsum", sql)
    covered = statistics.mean(row["n_low"] <= truths[row["g"]] <= row["n_high"] for row in found)
    assert len(found) == groups
    assert covered > 0.95 - 4.5 * math.sqrt(0.95 * 0.05 / groups)


@pytest.mark.threaded
def test_a_bad_row_stops_every_thread(cli, rows):
    lines = rows.splitlines()[:200_000]
    lines[120_000] = "s1,1,ten"
    cli.write("in.csv", "\n".join(lines))
    problem = cli.fails("build", "in.csv", *OPTIONS, "-o", "s.subsum", status=1)
    assert "line 120001: column 'cost': 'ten' is not a number" in problem
