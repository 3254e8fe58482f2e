import datetime
import decimal
import gzip
import json
import uuid

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

NOON = datetime.datetime(2024, 3, 10, 12, tzinfo=datetime.UTC)
ROWS = [
    {
        "ip": f"10.0.0.{n % 7}",
        "time": NOON,
        "status": 200 + n % 2,
        "path": None if n % 5 == 0 else f'/é,"{n % 3}',
        "bytes": None if n % 4 == 0 else n,
    }
    for n in range(30_000)
]
TABLE = pa.Table.from_pylist(ROWS)
OPTIONS = ["--key", "ip,time,status,path", "--sum", "bytes"]
SQL = """SELECT ip, time, status, path, count(*), count(bytes), sum(bytes)
    FROM sketch GROUP BY 1, 2, 3, 4"""


def written(write):
    sink = pa.BufferOutputStream()
    write(sink)
    return sink.getvalue().to_pybytes()


def ipc(new, table=TABLE, **options):
    def write(sink):
        with new(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
            writer.write_table(table, max_chunksize=7000)

    return written(write)


def parquet(table, **options):
    return written(lambda sink: pq.write_table(table, sink, **options))


def log_line(row):
    request = "-" if row["path"] is None else "GET " + row["path"].replace('"', '\\"') + " HTTP/1.1"
    return (
        f'{row["ip"]} - - [10/Mar/2024:13:00:00 +0100] "{request}" '
        f'{row["status"]} {row["bytes"] or "-"} "-" "a b"\n'
    )


TEXT_ROWS = [row | {"time": "2024-03-10T12:00:00Z"} for row in ROWS]
JSON_LINES = "".join(
    json.dumps({name: value for name, value in row.items() if value is not None}) + "\n"
    for row in TEXT_ROWS
).encode()
FORMS = {
    "jsonl": lambda: JSON_LINES,
    "log": lambda: "".join(map(log_line, ROWS)).encode(),
    "parquet": lambda: parquet(TABLE),
    "row groups": lambda: parquet(TABLE, row_group_size=4000),
    "gzipped parquet": lambda: gzip.compress(parquet(TABLE)),
    "ipc file": lambda: ipc(pa.ipc.new_file, compression="zstd"),
    "ipc stream": lambda: ipc(pa.ipc.new_stream),
    "gzip members": lambda: b"".join(
        gzip.compress(part) for part in (JSON_LINES[:999], b"", JSON_LINES[999:])
    ),
    "zstd frames": lambda: b"".join(
        pa.compress(part, "zstd", asbytes=True) for part in (JSON_LINES[:999], JSON_LINES[999:])
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_keys_of_the_csv(cli, form):
    # In a log, a dash for the bytes means that none were sent.
    rows = [{**row, "bytes": row["bytes"] or 0} if form == "log" else row for row in TEXT_ROWS]
    cli.build([list(ROWS[0]), *(row.values() for row in rows)], *OPTIONS, output="csv")
    cli.run("build", cli.write("data", FORMS[form]()), *OPTIONS, "-o", "s.subsum")
    cli.run("build", *OPTIONS, "-o", "piped", input=cli.read("data"))
    assert cli.rows(SQL) == cli.rows(SQL, sketch="piped") == cli.rows(SQL, sketch="csv")
    cli.run("merge", "csv", "s.subsum", "-o", "both")
    assert cli.json("info", "both")[0]["bins_used"] == len(cli.rows(SQL))


@pytest.mark.threaded
def test_files_of_several_formats_at_once(cli):
    files = [
        cli.write(name, FORMS[name]()) for name in ("jsonl", "log", "gzip members", "zstd frames")
    ]
    cli.run("build", *files, cli.write("empty", ""), *OPTIONS, "--threads", 3, "-o", "s.subsum")
    assert cli.count() == 2 * len(ROWS)  # The last two are the first, compressed.


TRUNCATED = {
    "parquet": "not found in footer",
    "row groups": "not found in footer",
    "gzipped parquet": "the file is truncated",
    "ipc file": "Not an Arrow file",
    "ipc stream": "bytes for message body",
    "gzip members": "the file is truncated",
    "zstd frames": "the file is truncated",
}


@pytest.mark.parametrize("form", [name for name in FORMS if name not in ("jsonl", "log")])
def test_a_truncated_file_is_an_error(cli, form):
    whole = FORMS[form]()
    for size in (len(whole) // 2, len(whole) - 12):
        message = cli.fails(
            "build",
            cli.write("data", whole[:size]),
            *OPTIONS,
            "--skip-bad-rows",
            "-o",
            "x",
            status=1,
        )
        assert "data: " in message
        assert TRUNCATED[form] in message


def test_a_damaged_gzip_is_an_error(cli):
    packed = bytearray(gzip.compress(b"k\na\n"))
    packed[-6] ^= 1
    assert "damaged" in cli.fails("build", "--key", "k", "-o", "x", input=bytes(packed), status=1)
    assert "other data" in cli.fails(
        "build", "--key", "k", "-o", "x", input=gzip.compress(b"k\n") + b"a\n", status=1
    )


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        ([True, None], pa.bool_(), ["true", None]),
        ([2**64 - 1], pa.uint64(), ["18446744073709551615"]),
        ([-128], pa.int8(), ["-128"]),
        ([0.1, 17850.0, -0.0, float("nan")], pa.float32(), ["0.1", "17850", "0", "NaN"]),
        (
            [decimal.Decimal("-0.050"), decimal.Decimal(10**40)],
            pa.decimal256(50, 3),
            ["-0.05", str(10**40)],
        ),
        ([datetime.date(1, 1, 1)], pa.date32(), ["0001-01-01"]),
        ([-1], pa.timestamp("ns"), ["1969-12-31 23:59:59.999999999"]),
        ([NOON], pa.timestamp("ms", "Asia/Tokyo"), ["2024-03-10T12:00:00Z"]),
        ([datetime.time(1, 2, 3, 500)], pa.time64("us"), ["01:02:03.0005"]),
        ([1500], pa.duration("ms"), ["1.5"]),
        ([b"ok", b"\xff"], pa.binary(), ["ok", "\\xff"]),
        (["", "longer than twelve bytes"], pa.string_view(), ["", "longer than twelve bytes"]),
        (["b", None], pa.dictionary(pa.int8(), pa.string()), ["b", None]),
        ([uuid.UUID(int=1).bytes], pa.uuid(), [str(uuid.UUID(int=1))]),
        ([None], pa.null(), [None]),
    ],
)
def test_arrow_types_as_keys(cli, values, kind, expected):
    cli.build(ipc(pa.ipc.new_file, pa.table({"k": pa.array(values, kind)})), "--key", "k")
    assert {key for (key,) in cli.rows("SELECT DISTINCT CAST(k AS TEXT) FROM sketch")} == set(
        expected
    )


def test_nested_fields_by_dotted_path(cli):
    rows = [
        {"user": {"id": 2**63 - 1, "geo": {"cc": "FR"}}, "tags": ["a"]},
        {"user": {"id": 7, "geo": None}},
        {"user": None},
    ]
    for content in (
        "".join(json.dumps(row) + "\n" for row in rows),
        parquet(pa.Table.from_pylist(rows)),
    ):
        cli.build(content, "--key", "user.id,user.geo.cc")
        assert cli.rows('SELECT DISTINCT "user.id", "user.geo.cc" FROM sketch ORDER BY 1') == [
            (None, None),
            (7, None),
            (2**63 - 1, "FR"),
        ]
    assert "nested type" in cli.fails("build", "in.csv", "--key", "tags", "-o", "x", status=2)


def test_a_bad_parquet_value_names_its_row(cli):
    cli.write(
        "p", parquet(pa.table({"k": ["a"] * 5, "v": [1, 2, 3, float("inf"), 5]}), row_group_size=2)
    )
    assert "p, row 4: column 'v': 'inf'" in cli.fails(
        "build", "p", "--key", "k", "--sum", "v", "-o", "x", status=1
    )


@pytest.mark.parametrize("value", ["NaN", "-Infinity", "123456789012345678901"])
def test_a_json_line_with_an_unusual_number_has_its_columns(cli, value):
    (cli.directory / "k=path").mkdir()
    path = cli.write("k=path/rows", f'{{"v": {value}, "k": "own"}}\n')
    assert [row["column"] for row in cli.json("columns", path)] == ["v", "k"]
    assert [row["k"] for row in cli.json("top", path, "--by", "k")] == ["own"]


def test_json_values(cli):
    lines = (
        '{"K": 123456789012345678901, "v": "1,234.5"}\n\n'
        '{"k": "\\u00e9", "v": NaN}\n{"a.b": 1, "k": 1e3, "v": true}\n'
    )
    done = cli.run(
        "build",
        "--key",
        "k,a.b,typo",
        "--sum",
        "v",
        "--nan-is-null",
        "-o",
        "s.subsum",
        input=lines.encode(),
    )
    assert done.stderr.endswith(
        b"the field 'typo', so it is NULL; its first rows have K, v, k, a.b\n"
    )
    assert cli.rows('SELECT k, "a.b", sum(v) FROM sketch GROUP BY 1, 2') == [
        ("1000", 1, 1),
        ("123456789012345678901", None, 1234.5),
        ("é", None, None),
    ]


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ('{"k": "a"', "not valid JSON"),
        ('{"k": "a", "x": tru}', "not valid JSON"),
        ('{"k": "a"} {"k": "b"}', "more after"),
        ("[1]", "not a JSON object"),
        ('{"k": "a", "k": "b"}', "twice"),
        ('{"k": {"x": 1}}', "an object or a list in the field 'k'"),
        ('{"k": "a", "v": "ten"}', "column 'v': 'ten'"),
        ('{"x": ' + "[" * 100_000 + "]" * 100_000 + "}", "limit of 256"),
    ],
    ids=range(8),
)
def test_a_bad_json_line_is_named(cli, line, problem):
    cli.write("j", '{"k": "a"}\n' + line + "\n")
    message = cli.fails("build", "j", "--key", "k", "--sum", "v", "-o", "x", status=1)
    assert "j, line 2: " in message
    assert problem in message


def test_top_replaces_sort_and_uniq(cli):
    top = cli.json("top", input=b'line\na,"b\n\na,"b\r\n\xff\na,"b')
    assert [(row["line"], row["count"]) for row in top] == [
        ('a,"b', 3),
        ("", 1),
        ("line", 1),
        ("\udcff", 1),
    ]
    cli.run("build", "--key", "line", "-o", "s.subsum", input=b"a\nb\na\n")
    assert cli.json("top", input=cli.read("s.subsum"))[0]["count"] == 2


@pytest.mark.parametrize("form", ["log", "parquet"])
def test_top_takes_raw_files(cli, form):
    arguments = [
        "--by",
        "path",
        "--sum",
        "bytes",
        "--where",
        "status = 201 AND path IS NOT NULL",
        "-k",
        1,
    ]
    [top] = cli.json("top", cli.write("data", FORMS[form]()), *arguments)
    assert top["bytes"] == sum(
        row["bytes"] for row in ROWS if row["status"] == 201 and row["path"] == top["path"]
    )


@pytest.mark.parametrize("form", ["jsonl", "parquet"])
def test_lookup_tables_in_other_formats(cli, form):
    cli.build("status\n201\n", "--key", "status")
    table = "t=" + cli.write("data", FORMS[form]())
    assert cli.rows("SELECT count(*) FROM sketch JOIN t USING (status)", "--table", table) == [
        (15_000,)
    ]


def test_a_lookup_column_that_is_named_like_a_bucket_keeps_its_values(cli):
    cli.build("k\na\n", "--key", "k")
    table = "t=" + cli.write("t.csv", "ts,ts:day,cost:month\n2024-03-10 05:00,own,5\n")
    assert cli.rows('SELECT "ts:day", "cost:month" FROM t', "--table", table) == [("own", 5)]


def test_the_format_can_be_named(cli):
    cli.build('{"k"}\n1\n', "--key", '{"k"}', "--input-format", "csv")
    assert cli.rows("SELECT count(*) FROM sketch") == [(1,)]
    assert "zip" in cli.fails("build", "--key", "k", "-o", "x", input=b"PK\x03\x04....", status=1)
