"""JSON and tables as programs export them, and the files that hold them."""

import bz2
import gzip
import io
import json
import lzma
import os
import socket
import subprocess
import tarfile
import tempfile
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

RECORDS = [{"k": 'a"]}', "v": 1}, {"k": "b", "v": 2, "list": [{"k": "no"}]}]
SUMS = "SELECT k, sum(v) FROM sketch GROUP BY 1"
OPTIONS = ["--key", "k", "--sum", "v", "-o", "s.subsum"]
TABLE = b"k,v\na,1\nb,2\n"


def sums(cli, content, *options):
    cli.run("build", cli.write("in", content), *OPTIONS, *options)
    return cli.rows(SUMS)


def refusal(cli, content, *options):
    return cli.fails("build", cli.write("in", content), *OPTIONS, *options, status=1)


JSON_FORMS = {
    "list": json.dumps,
    "indented list": lambda records: json.dumps(records, indent=2),
    "indented": lambda records: "\n".join(json.dumps(one, indent=1) for one in records),
    "list with a comment": lambda records: "// rows\n" + json.dumps(records),
    "joined": lambda records: "".join(map(json.dumps, records)),
    "commented": lambda records: "# rows\n" + "\n".join(map(json.dumps, records)),
    "under a key": lambda records: json.dumps({"ids": [1], "Records": records, "next": "["}),
    "pages": lambda records: "\n".join(json.dumps({"a": {"b": [one]}}) for one in records),
}


@pytest.mark.parametrize("copies", [1, 10_000])
@pytest.mark.parametrize("form", JSON_FORMS)
def test_json_records(cli, form, copies):
    assert sums(cli, JSON_FORMS[form](RECORDS * copies)) == [('a"]}', copies), ("b", 2 * copies)]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (json.dumps(RECORDS)[:-1], "truncated"),
        (json.dumps(RECORDS)[:-1] + "}", "brackets do not match"),
        ('[{"k": 1}, 7]', "record 2"),
        ('{"k": 1.2.3}', "not valid JSON"),
    ],
)
def test_damaged_json(cli, content, reason):
    assert reason in refusal(cli, content)


@pytest.mark.parametrize(
    ("content", "options", "first"),
    [
        ('k\tv\n"a\t1\nb"\t2\n', [], '"a'),
        ('k\tv\n"a"\t1\nb\t2\n', ["--quoting", "none"], '"a"'),
        ('k,v\n"a\\", z",1\n"b",2\n', [], 'a", z'),
        ("k\tv\na\\\t\\n\\\\\t1\nb\t2\n", ["--quoting", "backslash"], "a\t\n\\"),
        ('k,v\n\\N,1\n"\\N",2\n', [], None),
        ("v,k\n1\n2,b\n", ["--pad-short-rows"], None),
        ("k,v\na,1\n# more\nb,2\n", [], "a"),
        ("# k,v\na,1\nb,2\n", [], "a"),
        (" k | v\n---+---\n a | 1\n b | 2\n(2 rows)\n", [], "a"),
        ("k,v\nNullable(String),UInt32\na,1\nb,2\n", [], "a"),
        ('k,v\na,1\n"k","v"\nb,2\n', [], "a"),
        ("k,v\na,1\nb,2\n\nday,v\nc,3\n", ["--first-table"], "a"),
        ("k,v\na,1\nb,2\nv,k\n3,c\n", ["--first-table"], "a"),
        ("k,v\na,1\nb,2\nTotal,3\n", ["--where", "k IS NOT 'Total'"], "a"),
    ],
)
def test_exported_tables(cli, content, options, first):
    found = sums(cli, content, *options)
    assert found[0] == (first, 1)
    assert [total for _, total in found] == [1, 2]


@pytest.mark.parametrize("rows", [3, 100_000])
@pytest.mark.parametrize(
    ("ending", "option"),
    [
        ("Total,999999\n", "--where"),
        (",999999\n", "--where"),
        ("\nday,v\nc,3\n", "--first-table"),
        ("v,k\n3,c\n", "--first-table"),
        ("c\n", "--pad-short-rows"),
    ],
)
def test_what_follows_a_table_is_pointed_out(cli, rows, ending, option):
    content = ("k,v\n" + "a,1\n" * rows + ending).encode()
    message = cli.run("build", "--key", "k", "-o", "x", input=content, status=1).stderr.decode()
    assert option in message
    assert f"line {rows + 2 + ending.startswith(chr(10))}" in message


def test_a_list_that_is_passed_over_gets_a_note(cli):
    done = cli.run("top", "--by", "k", input=b'{"open": [{"k": 1}], "links": [{"url": 2}]}')
    assert done.stdout.count(b"\n") == 2
    assert b"not those under links" in done.stderr


def test_stray_quotes_far_into_a_file_are_never_skipped(cli):
    content = "k\tv\n" + "a\t1\n" * 100_000 + '"b\t1\nc\t1\nd"\t1\n'
    assert "line 100002: a quoted field spans" in refusal(cli, content, "--skip-bad-rows")


def test_the_last_letter_of_a_code_page_is_kept(cli):
    cli.build("k\nHanoi\nHanoi", "--key", "k", "--encoding", "windows-1258")
    assert cli.rows("SELECT k, count(*) FROM sketch GROUP BY 1") == [("Hanoi", 2)]


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize(
    "compress", [bz2.compress, lzma.compress, lambda data: pa.compress(data, "lz4", asbytes=True)]
)
def test_compressed_parts(cli, compress):
    content = compress(TABLE) + compress(b"b,1\n" * 100_000)
    assert sums(cli, content) == [("a", 1), ("b", 100_002)]
    first = len(compress(TABLE))
    for size in 12, first - 4, first + 3, first + 20, len(content) - 3:
        assert "truncated" in refusal(cli, content[:size])
    assert "damaged" in refusal(cli, compress(TABLE) + b"c,1\n" * 10)
    assert sums(cli, compress(TABLE) + compress(b"")) == [("a", 1), ("b", 2)]


def test_the_longest_window_of_zstd(cli):
    block = (len(TABLE) << 3 | 1).to_bytes(3, "little") + TABLE
    assert sums(cli, b"\x28\xb5\x2f\xfd\x00" + bytes([(28 - 10) << 3]) + block) == [
        ("a", 1),
        ("b", 2),
    ]


def test_a_zip_archive_is_its_files(cli):
    content = zipped({"x/": "", "x/1.csv": TABLE, "__MACOSX/1": "?", "k=c/2.jsonl": '{"v": 4}'})
    assert sums(cli, content) == [("a", 1), ("b", 2), ("c", 4)]
    cli.run("build", *OPTIONS, input=content)
    assert len(cli.rows(SUMS)) == 3
    assert "damaged" in refusal(cli, content[:-30])
    assert "spreadsheet" in refusal(cli, zipped({"[Content_Types].xml": "<x/>"}))


def tarred(files, link="x/link.csv"):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
        entry = tarfile.TarInfo(link)
        entry.type, entry.linkname = tarfile.LNKTYPE, next(iter(files))
        archive.addfile(entry)
    return out.getvalue()


@pytest.mark.parametrize("compress", [bytes, gzip.compress, lzma.compress])
def test_a_tar_archive_is_its_files(cli, compress):
    files = {"./x/1.csv": TABLE, "._1.csv": b"?", "k=é/2.jsonl.gz": gzip.compress(b'{"v": 4}')}
    content = tarred(files)
    assert sums(cli, compress(content)) == [("a", 1), ("b", 2), ("é", 4)]
    cli.run("build", *OPTIONS, input=compress(content + tarred({"x/3.csv": b"k,v\nz,1\n"})))
    assert len(cli.rows(SUMS)) == 4
    for size in 515, 1024, 1100:  # Inside a file, after it, and inside the next header.
        assert "truncated" in refusal(cli, compress(content[:size]))
    if compress is not bytes:
        assert "truncated" in refusal(cli, compress(content)[:-3])


def test_an_archive_that_unpacks_to_other_rows_is_refused(cli):
    assert "a link" in refusal(cli, tarred({"k=a/1.csv": b"v\n1\n"}, link="k=b/1.csv"))
    assert "twice" in refusal(cli, tarred({"x/1.csv": TABLE}) + tarred({"x/1.csv": b"k,v\nz,1\n"}))


def test_a_damaged_file_in_a_zip_archive(cli):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("k=é/1.csv", "v\n1234\n")
    assert sums(cli, out.getvalue()) == [("é", 1234)]
    assert "damaged" in refusal(cli, out.getvalue().replace(b"1234", b"1235"))


@pytest.mark.parametrize("path", ["lake", "lake/*/*", "lake/**/*.*"])
def test_a_directory_gives_its_partitions(cli, path):
    for folder in ["k=a%2Fb", "k=__HIVE_DEFAULT_PARTITION__", "_temporary"]:
        (cli.directory / "lake" / folder).mkdir(parents=True)
        pq.write_table(pa.table({"v": [1, 2]}), cli.directory / "lake" / folder / "0.parquet")
    cli.write("lake/k=a%2Fb/own.csv", TABLE)
    cli.write("lake/k=a%2Fb/.0.crc", "?")
    cli.write("lake/_SUCCESS", "?")
    cli.run("build", path, *OPTIONS)
    assert cli.rows(SUMS) == [(None, 3), ("a", 1), ("a/b", 3), ("b", 2)]
    top = cli.json("top", path, "--by", "filename", "--where", "k = 'a/b'")
    assert [(row["filename"], row["count"]) for row in top] == [("lake/k=a%2Fb/0.parquet", 2)]


@pytest.mark.parametrize("writer", [pq.ParquetWriter, pa.ipc.new_stream, pa.ipc.new_file])
@pytest.mark.parametrize("sizes", [(2, 2), (2, 900), (900, 2)])
def test_joined_binary_files_are_refused(cli, writer, sizes):
    content = b""
    for size in sizes:
        table = pa.table({"k": range(size), "v": range(size)})
        out = io.BytesIO()
        with writer(out, table.schema) as written:
            written.write_table(table)
        content += out.getvalue()
    assert "several files joined" in refusal(cli, content)


def test_the_timestamps_of_spark(cli):
    times = pa.array([253402214400 * 10**6], pa.timestamp("us"))
    pq.write_table(
        pa.table({"k": times, "v": [1]}),
        cli.directory / "in",
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    assert sums(cli, cli.read("in")) == [("9999-12-31T00:00:00Z", 1)]


def test_continuing_keeps_the_workspace_and_the_owner(cli):
    sums(cli, TABLE, "--bins", 10, "--workspace", 5000)
    path = cli.directory / "s.subsum"
    owner = (1234, 1234) if os.getuid() == 0 else (os.getuid(), os.getgid())
    os.chown(path, *owner)
    sums(cli, TABLE, "--continue")
    assert cli.json("info", "s.subsum")[0]["workspace"] == 5000
    assert (path.stat().st_uid, path.stat().st_gid) == owner


def test_standard_streams_without_names(cli):
    with tempfile.TemporaryFile(dir=cli.directory) as out:
        subprocess.run(
            [cli.path, "build", "--key", "k", "-o", "/dev/stdout"],
            input=TABLE,
            stdout=out,
            check=True,
        )
        out.seek(0)
        ours, theirs = socket.socketpair()
        with ours, theirs:
            ours.sendall(out.read())
            ours.shutdown(socket.SHUT_WR)
            shown = subprocess.check_output(
                [cli.path, "query", "-", "SELECT count(*) FROM sketch"], stdin=theirs
            )
    assert shown.endswith(b"2,2,2\n")
    assert not list(cli.directory.iterdir())


def test_columns_suggests_a_command_that_runs(cli):
    rows = [f"10.0.0.{row % 7};a'{row % 3};{row}.5;2024-03-10 0{row % 9}:00;" for row in range(300)]
    cli.write("my rows", "ip;it's;price;ts;none\n" + "\n".join(rows))
    done = cli.run("columns", "my rows", "--decimal", "point", "--format", "json")
    assert [(row["type"], row["values"]) for row in json.loads(done.stdout)] == [
        ("address", 7),
        ("text", 3),
        ("real", 300),
        ("time", 9),
        ("empty", 0),
    ]
    found, command = done.stderr.decode().splitlines()
    assert found == "format: CSV, delimited by ';'; all 300 rows"
    subprocess.run(
        command.replace("try: subsum", cli.path), shell=True, cwd=cli.directory, check=True
    )
    [info] = cli.json("info", "my rows.subsum")
    assert (info["keys"], info["metrics"]) == (["ip", "it's", "ts:hour"], ["price"])
    assert "subsum columns" in cli.fails("build", "my rows", "-o", "x", status=2)


@pytest.mark.parametrize("name", ["cost:week", "load:5m"])
def test_top_ranks_a_column_that_is_named_like_a_bucket(cli, name):
    cli.write("rows", f"{name},v\na,1\n")
    assert [row[name] for row in cli.json("top", "rows", "--by", name)] == ["a"]


def test_an_arrow_file_without_its_end_is_not_taken_for_joined_ones(cli):
    table = pa.table({f"k{n}": ["a"] for n in range(9)})
    with pa.ipc.new_file(cli.directory / "whole", table.schema) as writer:
        writer.write(table)
    cli.write("cut", cli.read("whole")[:-40] + bytes(10))
    assert "Not an Arrow file" in cli.fails("columns", "cut", status=1)
