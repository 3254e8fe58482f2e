"""How SQL reaches the command, and what it says of SQL that is wrong or too large."""

import pytest

KEYS = "ip,ts:hour,status,user-agent,size (kB)"
ROWS = """ip,ts,status,user-agent,size (kB)
10.0.0.1:80,2024-03-01T10:00Z,200,a,1
10.0.0.2:81,2024-03-01T11:00Z,204,a,1
10.0.1.1:82,2024-03-02T11:00Z,500,b,2
"""


@pytest.fixture(scope="module")
def cli(module_cli):
    module_cli.build(ROWS, "--key", KEYS)
    return module_cli


def refusal(cli, sql):
    return cli.fails("query", "s.subsum", "--file", "-", input=sql.encode(), status=2)


def test_sql_comes_from_a_file_or_standard_input(cli):
    sql = "\ufeff-- A report.\r\nSELECT count(*) AS n\r\nFROM sketch;\r\n"
    cli.run("build", "--key", KEYS, "-o", "more", input=ROWS.replace("10.0.", "10.1.").encode())
    assert cli.json("query", "s.subsum", "more", "--file", cli.write("q.sql", sql))[0]["n"] == 6
    assert cli.json("query", "s.subsum", "--file", "-", input=sql.encode())[0]["n"] == 3
    assert "none.sql: No such" in cli.fails("query", "s.subsum", "--file", "none.sql", status=1)
    assert "both" in cli.fails("query", "-", "--file", "-", status=2)
    assert "1000000 bytes" in cli.fails("query", "s.subsum", "--file", "/dev/zero", status=2)


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT count(*)\nFROM sketch\nWHERE status = = 5", "line 3, column 16"),
        ("SELECT 'é', 'open", "line 1, column 13"),
        ("SELECT count(*) FROM sketch WHERE stauts = 5", "did you mean status?"),
        ("SELECT date_trunk('day', ts) FROM sketch GROUP BY 1", "did you mean date_trunc?"),
        ("SELECT count(*) FROM skecth", "did you mean sketch?"),
        ("SELECT status, count(*) FROM sketch GROUP BY 1 ORDER BY 3", "selects 2 items"),
    ],
)
def test_a_mistake_is_placed_or_put_right(cli, sql, reason):
    assert reason in refusal(cli, sql)


def nested(before, inner, after, depth):
    return before * depth + inner + after * depth


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        (f"SELECT {nested('(', 'count(*)', ' + 1)', 60)} FROM sketch", 63),
        (f"SELECT sum({nested('abs(', 'status', ')', 60)}) FROM sketch", 904),
        (f"SELECT count(*) FROM {nested('(SELECT * FROM ', 'sketch', ')', 30)}", 3),
        (f"SELECT {' + '.join(['count(*)'] * 900)} FROM sketch", 2700),
        (f"SELECT count(*) FROM sketch WHERE status IN {tuple(range(201, 50_000))}", 2),
        (f"SELECT regexp_matches('{'a' * 100_000}', '(a+)+b')", 0),
    ],
    ids=["brackets", "calls", "subqueries", "operators", "list", "pattern"],
)
def test_sql_within_the_limits_is_answered(cli, sql, expected):
    [row] = cli.json("query", "s.subsum", "--file", "-", input=sql.encode())
    assert next(iter(row.values())) == expected


DOUBLING = ", ".join(f"a{n} + a{n} AS a{n + 1}" for n in range(60))


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT 1" + " " * 1_000_000, "1000000 bytes"),
        (f"SELECT {nested('(', '1', ')', 100_000)}", "64"),
        (f"SELECT {'NOT ' * 100_000}1", "64"),
        (f"SELECT {' + '.join('1' * 100_000)}", "1000"),
        (f"SELECT status AS a0, {DOUBLING} FROM sketch GROUP BY 1", "too large"),
        (f"SELECT 1 FROM sketch GROUP BY CUBE ({', '.join(['ip'] * 30)})", "256"),
        ("SELECT repeat('x', 1000000000)", "limit"),
    ],
    ids=["length", "brackets", "prefixes", "operators", "aliases", "sets", "text"],
)
def test_sql_past_a_limit_is_refused(cli, sql, reason):
    assert reason in refusal(cli, sql)


@pytest.mark.unsanitized
def test_a_query_that_would_fill_the_memory_is_refused(cli):
    sql = "WITH r(x) AS (SELECT repeat('x', 9999) UNION ALL SELECT x FROM r) SELECT x FROM r"
    assert "memory" in refusal(cli, sql)


@pytest.mark.parametrize("source", ["s.subsum", "in.csv"])
@pytest.mark.parametrize(
    ("by", "first"),
    [
        ("subnet(ip, 24)", {"subnet(ip, 24)": "10.0.0.0/24"}),
        ("subnet(ip, 16) AS net,ts:day", {"net": "10.0.0.0/16", "ts": "2024-03-01"}),
        ("status / 100,if(status > 0, ',)', '') AS x", {"status / 100": 2, "x": ",)"}),
        ("user-agent,size (kB)", {"user-agent": "a", "size (kB)": 1}),
    ],
)
def test_top_groups_by_expressions(cli, source, by, first):
    row = cli.json("top", source, "--by", by)[0]
    assert dict(list(row.items())[: len(first) + 1]) == first | {"count": 2}


def test_top_takes_an_expression_of_whole_lines(cli):
    row = cli.json("top", "--by", "left(line, 2) AS start", input=b"ab,1\nab,2\ncd,3\n")[0]
    assert (row["start"], row["count"]) == ("ab", 2)
