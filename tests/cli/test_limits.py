import os
import resource
import sqlite3
import subprocess

import pytest

pytestmark = pytest.mark.unsanitized


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (250 << 20,) * 2)


@pytest.mark.parametrize(
    ("stream", "problem"),
    [
        (
            "printf 'k\\na\\n\"open'; yes",
            "line 3: the row is longer than the limit of 16 MB; it opens",
        ),
        ("printf '\"open'; yes", "opens a quote"),
        ("yes | tr -d '\\n'", "longer than the limit of 16 MB"),
        ("echo k; yes , | tr -d '\\n'", "line 2: the row is longer"),
        ("echo '{\"k\": 1}'; yes '[' | tr -d '\\n'", "line 2: the row is longer"),
        ("(echo k; cat /dev/zero) | gzip -1", "line 2: the row is longer"),
        ("cat /dev/zero", "line 1: the row is longer"),
        ("printf k; seq -s, 0 200000 | sed 's/^0//'; yes", "limit of 100000 columns"),
    ],
)
def test_an_endless_stream_is_refused_in_little_memory(cli, stream, problem):
    done = subprocess.run(
        f"({stream}) | {cli.path} build --key k --threads 2 -o x",
        shell=True,
        cwd=cli.directory,
        capture_output=True,
        text=True,
        preexec_fn=cap_memory,
        timeout=60,
    )
    assert done.returncode == 1
    assert problem in done.stderr


def test_the_most_bins_cost_nothing_until_used_and_one_more_is_refused(cli):
    arguments = [
        "build",
        cli.write("in.csv", "k\na\n"),
        "--key",
        "k",
        "-o",
        "x",
        "--threads",
        2,
        "--bins",
    ]
    cli.run(*arguments, 2**26, preexec_fn=cap_memory)
    assert "from 1 to 67108864" in cli.fails(*arguments, 2**26 + 1, status=2)


LONG = "repeat('a', 3000000) || k"
PATTERN = "repeat('a', 20000) || 'b'"


@pytest.mark.parametrize(
    "search",
    [
        f"{LONG} LIKE '%' || {PATTERN}",
        f"{LONG} LIKE '%' || {PATTERN} ESCAPE '!'",
        f"{LONG} ILIKE '%' || {PATTERN}",
        f"{LONG} GLOB '*' || {PATTERN}",
        *(
            f"length({name}({LONG}, {PATTERN}{more}) || '') > 0"
            for name, more in [
                ("instr", ""),
                ("contains", ""),
                ("replace", ", ''"),
                ("split_part", ", 1"),
                ("trim", ""),
                ("regexp_extract", ""),
            ]
        ),
        "printf('%.*c', 2000000000, k) = k",
        "format('%.2000000000c', k) = k",
        f"regexp_replace({LONG}, 'a*b|a', '', 'g') = ''",
    ],
)
def test_a_search_that_could_not_be_interrupted_is_refused(cli, search):
    sql = f"SELECT count(*) FROM sketch WHERE {search}"
    assert "too long" in cli.fails("query", cli.build("k\na\n", "--key", "k"), sql, status=2)


@pytest.mark.parametrize("verb", [["build", "--key", "k", "-o", "s.subsum"], ["top", "--by", "k"]])
def test_one_thread_means_one_however_many_bins(cli, verb):
    cli.write("in.csv", "k\n" + "".join(f"{n}\n" for n in range(600_000)))
    most = {}
    for threads in "12":
        arguments = [cli.path, *verb, "in.csv", "--bins", "120000", "--threads", threads]
        with subprocess.Popen(arguments, cwd=cli.directory, stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                most[threads] = max(most.get(threads, 0), len(os.listdir(f"/proc/{run.pid}/task")))
        assert run.returncode == 0
    assert most["1"] == 1 < most["2"]


def test_the_limited_searches_answer_as_sqlites_own(cli):
    values = ["", "a", "aXaa", "café é", "%", "A_b"]
    cli.build([["k"], *([value] for value in values)], "--key", "k")
    calls = """instr(k, 'a'), instr(k, ' '), instr(k, ''), replace(k, 'a', 'aa'),
        replace(k, '', 'x'), replace(k, 'é', ''), replace(k, 'a', nullif(k, k)),
        k LIKE 'a%', k LIKE 'caf_ _',
        k LIKE '!%' ESCAPE '!', k GLOB '[aA]*', trim(k, 'aé'), printf('%.*c%s', 2, 'x', k)"""
    plain = sqlite3.connect(":memory:")
    expected = [plain.execute(f"SELECT {calls} FROM (SELECT ? k)", [k]).fetchone() for k in values]
    found = cli.rows(f"SELECT k, {calls} FROM sketch GROUP BY k")
    assert {row[0]: row[1:] for row in found} == dict(zip(values, expected, strict=True))
