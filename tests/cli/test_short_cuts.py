"""Short cuts in the readers, and work on several cores, give what the plain way does."""

import json
import os
import random

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from format_reader import without_provenance

LINE = '{"k":"a b","n":{"x":[1.5,"é\\n"],"id":-12e1},"far_too_long_a_name": true,"v":25}'


def damaged(draw):
    line = LINE
    for _ in range(draw.randrange(3)):
        at = draw.randrange(len(line))
        new = draw.choice(['"', "\\", ",", "}", " ", "\t", "0", ".", "e", "-", "null", ""])
        line = line[:at] + new + line[at + draw.randrange(2) :]
    return line


@pytest.mark.parametrize("seed", range(5))
def test_json_is_read_by_its_shape_as_by_the_parser(cli, seed):
    draw = random.Random(seed)
    lines = [line for _ in range(400) for line in (LINE, LINE, damaged(draw))]
    # Shapes are given up after a run of lines that each have a new one.
    unlike = [json.dumps({"k": "z", "v": 0, f"other{number}": 1}) for number in range(100)]
    found = []
    for text in lines + unlike, unlike + lines:
        cli.write("in.jsonl", "\n".join(text))
        options = ["--key", "k,n.id", "--sum", "v", "--skip-bad-rows", "--input-format", "jsonl"]
        cli.run("build", "in.jsonl", *options, "-o", "s.subsum")
        found.append(cli.rows('SELECT k, "n.id", count(*), sum(v) FROM sketch GROUP BY ALL'))
    assert len(found[0]) > 10
    assert found[0] == found[1]


@pytest.fixture(scope="module")
def events():
    draw = random.Random(1)

    def column(value_of):
        return [None if draw.random() < 0.1 else value_of(row) for row in range(40_000)]

    return pa.table(
        {
            "few": column(lambda row: f"w{draw.randrange(2 + row // 500)}"),
            "many": column(lambda _: "x" * draw.randrange(20) + str(draw.randrange(10**6))),
            "code": pa.array(column(lambda _: draw.randrange(200, 230)), pa.int32()),
            "flag": [row % 3 == 0 for row in range(40_000)],
            "price": column(lambda _: draw.randrange(10**5) / 4),
            "mixed": column(
                lambda _: draw.choice(["7", "07", "7.0", "-1", "", "a" * 16, "b" * 60])
            ),
            "amount": column(lambda _: "oops" if draw.random() < 0.02 else "2"),
            "none": pa.nulls(40_000, pa.string()),
        }
    )


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"use_dictionary": False, "data_page_version": "2.0"},
        {"dictionary_pagesize_limit": 20_000, "data_page_size": 3000, "row_group_size": 25_000},
    ],
    ids=["dictionary", "plain", "dictionary that is given up"],
)
@pytest.mark.parametrize(
    "options",
    [
        ["--key", "few,many,code,flag,none", "--sum", "price,code"],
        ["--key", "mixed,few,many", "--sum", "amount", "--skip-bad-rows", "--workspace", 9000],
        ["--key", "mixed", "--sum", "price"],
        ["--key", "few"],
        ["--key", "few", "--bins", 20, "--workspace", 50],
        ["--key", "code"],
        ["--key", "none"],
    ],
    ids=str,
)
def test_parquet_gives_the_bytes_that_csv_does(cli, events, layout, options):
    pq.write_table(events, cli.directory / "in.parquet", **layout)
    pyarrow.csv.write_csv(events, cli.directory / "in.csv")
    typed, text = (
        cli.run("build", name, *options, "--seed", 1, "--threads", 1, "-o", "-").stdout
        for name in ("in.parquet", "in.csv")
    )
    assert without_provenance(typed) == without_provenance(text)


@pytest.mark.threaded
def test_a_large_sketch_is_the_same_on_one_core_as_on_all(cli):
    draw = random.Random(1)
    rows = [(row % 7, draw.randrange(50_000), row, draw.randrange(9)) for row in range(230_000)]
    cli.write("in.csv", [("a", "b", "c", "v"), *rows])
    options = ["--key", "a,b,c", "--sum", "v", "--bins", 110_000, "--seed", 1, "--threads", 2]
    cli.write("back.csv", [("a", "b", "c", "v"), *reversed(rows)])
    cli.run("build", "back.csv", *options, "-o", "back.subsum")
    question = "SELECT a, sum(v) AS v FROM sketch WHERE b % 2 = 0 AND c < 99999 GROUP BY a"
    found = []
    for cores in os.sched_getaffinity(0), {min(os.sched_getaffinity(0))}:
        pinned = {"preexec_fn": lambda cores=cores: os.sched_setaffinity(0, cores)}
        cli.run("build", "in.csv", *options, "-o", "s.subsum", **pinned)
        answer = cli.json(
            "query", "s.subsum", "back.subsum", question, "--confidence", 0.9999, **pinned
        )
        found.append((cli.read("s.subsum"), answer))
    assert found[0] == found[1]
    for group in found[0][1]:
        truth = 2 * sum(v for a, b, c, v in rows if a == group["a"] and b % 2 == 0 and c < 99999)
        assert group["v_low"] <= truth <= group["v_high"]


def test_a_condition_on_one_column_is_guarded_by_one_on_another(cli):
    cli.build("kind,x\nnumber,5\nword,five\nnumber,1\nother,5\n", "--key", "kind,x")
    guarded = "SELECT count(*) FROM sketch WHERE kind || x LIKE 'n%' AND CAST(x AS INTEGER) > 2"
    assert cli.rows(guarded) == [(1,)]
