"""Each row of a source is counted once, however its file is named, copied or grown."""

import gzip
import io
import json
import lzma
import os
import random
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytestmark = pytest.mark.threaded

OPTIONS = ["--key", "ip", "--sum", "bytes", "--threads", 2, "-o", "s.subsum"]


def ip(n):
    return f"10.0.{n // 250 % 250}.{n % 250}"


def common(n):
    return f'{ip(n)} - - [10/Mar/2024:08:00:00 +0000] "GET /{n} HTTP/1.1" 200 {n}\n'


# Each gives a header, and the row that has n bytes.
FORMS = {
    "csv": ("ip,bytes\n", lambda n: f"{ip(n)},{n}\n"),
    "quoted": ("A title\r\nip,text,bytes\r\n", lambda n: f'{ip(n)},"two\nlines",{n}\r\n'),
    "common": ("", common),
    "combined": ("", lambda n: common(n)[:-1] + ' "-" "curl/8"\n'),
    "docker": ("", lambda n: json.dumps({"log": common(n), "stream": "stdout"}) + "\n"),
    "jsonl": ("", lambda n: json.dumps({"ip": ip(n), "bytes": n}) + "\n"),
    "logfmt": ("", lambda n: f'at=info ip={ip(n)} text="a b" bytes={n}\n'),
    "w3c": (
        "#Fields: c-ip sc-bytes\n",
        lambda n: (
            f"{ip(n)} {n}\n"
            if n < 50
            else ("#Fields: sc-bytes c-ip\n" if n == 50 else "") + f"{n} {ip(n)}\n"
        ),
    ),
}


def text(form, rows, first=1):
    header, row = FORMS[form]
    return header + "".join(map(row, range(first, first + rows)))


def totals(cli):
    [(count, total)] = cli.rows("SELECT count(*), total(bytes) FROM sketch")
    return count, total


def first_rows(rows):
    return rows, rows * (rows + 1) // 2


def add(cli, *inputs, **how):
    return cli.run("build", *inputs, *OPTIONS, "--continue", **how).stderr.decode()


@pytest.mark.parametrize("rows", [2, 100, 60_000])
@pytest.mark.parametrize("form", FORMS)
def test_continuing_reads_only_what_is_new(cli, form, rows):
    cli.run("build", cli.write("a.log", text(form, rows)), *OPTIONS)
    assert "nothing new" in add(cli, "a.log")
    assert totals(cli) == first_rows(rows)
    assert "nothing new" not in add(cli, cli.write("a.log", text(form, rows + 3)))
    assert totals(cli) == first_rows(rows + 3)
    add(cli, cli.write("a.log.1.gz", gzip.compress(text(form, rows + 5).encode(), 1)))
    add(cli, cli.write("renamed", text(form, rows + 5)))
    assert totals(cli) == first_rows(rows + 5)
    assert cli.json("info", "s.subsum")[0]["sources"] == 1


@pytest.mark.parametrize(
    "write",
    [
        lambda rows: text("csv", rows).encode("utf-16"),
        lambda rows: "\0" * 200_000 + text("common", rows),
        lambda rows: text("csv", rows).rstrip(),
        lambda rows: json.dumps([{"ip": ip(n), "bytes": n + 1} for n in range(rows)], indent=1),
        lambda rows: json.dumps({"all": [{"ip": ip(n), "bytes": n + 1} for n in range(rows)]}),
    ],
)
def test_other_files_that_grow(cli, write):
    for rows in (100, 100, 130):
        add(cli, cli.write("a", write(rows)))
        assert totals(cli) == first_rows(rows)


@pytest.mark.parametrize("rows", [100, 200_000])
def test_a_pipe_that_repeats_a_source_adds_only_the_rest(cli, rows):
    add(cli, cli.write("a.csv", text("csv", rows)))
    for more in (0, 7, 7):
        add(cli, input=text("csv", rows + more).encode())
        assert totals(cli) == first_rows(rows + more)


def test_a_plain_pipe_may_recur_by_chance(cli):
    for _ in range(2):
        add(cli, input=b"ip,bytes\n" + b"a,1\n" * 100)
    assert totals(cli) == (200, 200)


@pytest.mark.parametrize("rows", [1, 100])
def test_one_build_reads_a_file_once(cli, rows):
    content = text("csv", rows).encode()
    (cli.directory / "logs").mkdir()
    path = cli.directory / cli.write("logs/a.csv", content)
    (cli.directory / "logs/hard").hardlink_to(path)
    (cli.directory / "logs/soft").symlink_to(path)
    cli.write("logs/a.csv.xz", lzma.compress(content))
    inputs = ["logs/a.csv", "logs", "logs/a.*", path]
    assert (
        b"logs/a.csv.xz has only rows of logs/a.csv" in cli.run("build", *inputs, *OPTIONS).stderr
    )
    assert totals(cli) == first_rows(rows)
    assert sum(row["count"] for row in cli.json("top", *inputs, "--by", "ip", "-k", 999)) == rows


@pytest.mark.parametrize("sizes", [(100, 100), (30, 100), (100, 30), (200_000, 150_000)])
@pytest.mark.parametrize("is_zipped", [False, True])
def test_an_older_copy_adds_nothing(cli, sizes, is_zipped):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("b", text("csv", sizes[1]))
    cli.write("a", text("csv", sizes[0]))
    cli.write("b", archive.getvalue() if is_zipped else text("csv", sizes[1]))
    for inputs in ("ab", "ba", "b"):
        add(cli, *inputs)
        assert totals(cli) == first_rows(max(sizes))


@pytest.mark.parametrize("shared", [0, 5, 200_000])
@pytest.mark.parametrize("order", ["ab", "ba"])
def test_files_with_one_start_stay_apart(cli, shared, order):
    cli.write("a", text("csv", shared) + "x,0\n")
    cli.write("b", text("csv", shared) + "y,0\ny,0\n")
    for _ in range(2):
        add(cli, *order)
        assert totals(cli)[0] == 2 * shared + 3


def test_plain_files_that_are_equal_stay_apart(cli):
    names = [cli.write(name, "ip,bytes\na,1\n") for name in ("mon.csv", "tue.csv")]
    names.append(cli.write("wed.csv", "ip,bytes\na,1\nb,1\n"))
    for _ in range(2):
        add(cli, *names)
        assert totals(cli) == (4, 4)


def test_equal_files_in_two_partitions_are_different_rows(cli):
    for day in (1, 2):
        (cli.directory / f"day={day}").mkdir()
        add(cli, cli.write(f"day={day}/a.csv", text("csv", 100)))
    add(cli, ".")
    assert totals(cli)[0] == 200


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("a.csv", lambda rows: rows.replace(",190\n", ",191\n"), "not just grown"),
        ("a.csv", lambda rows: rows.replace(",60\n", ",6\n"), "not just grown"),
        ("a.csv", lambda rows: rows.replace(",2\n", ",3\n"), "not just grown"),
        ("a.csv", lambda rows: rows.replace("bytes\n", "bytes\nnewest,0\n"), "not just grown"),
        ("older", lambda rows: rows[: rows.index("10.0.0.150")], "is shorter"),
    ],
)
def test_a_file_with_only_some_of_the_rows_read_is_refused(cli, name, change, reason):
    add(cli, cli.write("a.csv", text("csv", 200)))
    cli.write(name, change(text("csv", 200)))
    for live in ([], ["--every", "1h"]):
        assert reason in add(cli, name, *live, status=1)
        assert totals(cli) == first_rows(200)


@pytest.mark.arrow
@pytest.mark.parametrize("rows", [2, 600_000])
@pytest.mark.parametrize("writer", [pq.ParquetWriter, pa.ipc.new_file, pa.ipc.new_stream])
def test_binary_files_are_read_once(cli, writer, rows):
    for name, first in [("a", 1), ("b", rows + 1)]:
        table = pa.table({"ip": pa.repeat("x", rows), "bytes": range(first, first + rows)})
        with writer(cli.directory / name, table.schema) as out:
            out.write_table(table)
    add(cli, "a", cli.write("a.gz", gzip.compress(cli.read("a"), 1)))
    os.rename(cli.directory / "a", cli.directory / "c")
    add(cli, "b", "c")
    assert totals(cli) == first_rows(2 * rows)


@pytest.mark.unsanitized
@pytest.mark.parametrize("form", FORMS)
def test_a_line_that_is_cut_anywhere_is_counted_once_and_whole(cli, form):
    whole = text(form, 101)
    start = len(text(form, 100))
    add(cli, cli.write("a.log", whole[:start]))
    for size in range(start + 1, len(whole) + 1):
        if whole[size - 1] != "\n" or size == len(whole):
            add(cli, cli.write("a.log", whole[:size]))
    assert totals(cli) == first_rows(101)


@pytest.mark.parametrize(
    ("form", "cut", "rows"),
    [
        *[(form, 1, 20) for form in ("csv", "common", "combined", "docker", "jsonl", "logfmt")],
        ("common", 30, 19),
        ("combined", 15, 19),
        ("docker", 5, 19),
        ("jsonl", 3, 19),
        ("logfmt", 12, 19),
    ],
)
def test_a_plain_build_reads_a_last_line_only_if_it_is_whole(cli, form, cut, rows):
    done = cli.run("build", cli.write("a.log", text(form, 20)[:-cut]), *OPTIONS)
    assert totals(cli) == first_rows(rows)
    assert (b"line 20: the row was not yet complete" in done.stderr) == (rows == 19)
    add(cli, cli.write("a.log", text(form, 21)))
    assert totals(cli) == first_rows(21)


def test_the_last_row_of_a_csv_waits_only_for_a_writer(cli):
    with open(cli.directory / "a.csv", "w") as writer:
        print(text("csv", 20)[:-2], end="", file=writer, flush=True)
        add(cli, "a.csv")
        writer.write("0\n")
    add(cli, "a.csv", cli.write("b.csv", text("csv", 5, first=21).rstrip()))
    assert totals(cli) == first_rows(25)


@pytest.mark.parametrize("form", ["common", "docker", "jsonl", "logfmt"])
@pytest.mark.unsanitized
def test_a_new_log_may_be_cut_in_its_first_lines(cli, form):
    whole = text(form, 2)
    for size in range(1, len(whole) + 1):
        add(cli, cli.write("a.log", whole[:size]))
    assert totals(cli) == first_rows(2)


@pytest.mark.parametrize("rows", [20, 100])
def test_a_rotated_copy_may_lack_the_last_lines_that_were_read(cli, rows):
    add(cli, cli.write("a.log", text("common", rows + 5)))
    cli.write("a.log.1", text("common", rows))
    cli.write("a.log", text("common", 3, first=rows + 6))
    for _ in range(2):
        add(cli, "a.log*")
        assert totals(cli) == first_rows(rows + 8)


def test_a_plain_log_beside_its_rotated_copy_is_read_once(cli):
    add(cli, *(cli.write(name, '{"ip": "a", "bytes": 1}\n' * 3) for name in ("a.log", "a.log.1")))
    assert totals(cli) == (3, 3)


@pytest.mark.parametrize("suffix", [".1", "-001", "-20240310", "-2024-03-10"])
def test_a_plain_log_may_grow_before_it_is_rotated(cli, suffix):
    line = '{"ip": "a", "bytes": 1}\n'
    add(cli, cli.write("a.log", line * 2))
    add(cli, cli.write("a.log", ""), cli.write(f"a.log{suffix}", line * 3))
    assert totals(cli) == (3, 3)


def test_other_content_under_an_old_name_is_added_with_a_note(cli):
    add(cli, cli.write("a.csv", text("csv", 100)))
    assert "other content" in add(cli, cli.write("a.csv", text("csv", 100, first=101)))
    assert totals(cli) == first_rows(200)


@pytest.mark.arrow
def test_large_binary_files_that_differ_in_one_value_stay_apart(cli):
    rows = 4_000_000
    for name, value in [("a", 1), ("b", 2)]:
        values = pa.concat_arrays([pa.repeat(0, 100_000), pa.array([value]), pa.repeat(0, rows)])
        table = pa.table({"bytes": values, "ip": values})
        with pa.ipc.new_file(cli.directory / name, table.schema) as out:
            out.write_table(table)
    add(cli, "a", "b")
    assert totals(cli)[1] == 3


def test_the_last_line_of_a_file_that_is_no_longer_written_is_read(cli):
    add(cli, cli.write("a.log", text("common", 20)[:-1]))
    assert totals(cli) == first_rows(19)
    os.utime(cli.directory / "a.log", (0, 0))
    add(cli, "a.log")
    assert totals(cli) == first_rows(20)


@pytest.mark.parametrize("good", [100, 150_000])
def test_a_live_build_that_met_a_bad_row_goes_on_once_it_is_mended(cli, good):
    whole = text("csv", good + 100_000)
    cli.write("a.csv", whole.replace(f",{good + 1}\n", ",bad\n"))
    cli.write("b.csv", text("csv", 100, first=good + 100_001))
    assert f"saved the {good} rows" in add(cli, "a.csv", "b.csv", "--every", "1h", status=1)
    assert totals(cli) == first_rows(good)
    add(cli, cli.write("a.csv", whole), "b.csv")
    assert totals(cli) == first_rows(good + 100_100)


@pytest.mark.unsanitized
@pytest.mark.parametrize("seed", range(4))
def test_any_order_of_writes_rotations_and_runs(cli, seed):
    draws = random.Random(seed)
    logs = cli.directory / "logs"
    logs.mkdir()
    live = logs / "access.log"
    live.touch()
    rows, unwritten = 0, ""
    for step in range(60):
        count = draws.choice([0, 1, 3, 200])
        unwritten += text("common", count, first=rows + 1)
        rows += count
        rotates = step == 59 or draws.random() < 0.2
        size = len(unwritten) if rotates else draws.randint(0, len(unwritten))
        live.write_text(live.read_text() + unwritten[:size])
        unwritten = unwritten[size:]
        if rotates:
            old = live.read_bytes()
            if draws.random() < 0.7:
                (logs / f"access.log-{step}.gz").write_bytes(gzip.compress(old))
            if draws.random() < 0.5 or not (logs / f"access.log-{step}.gz").exists():
                (logs / f"access.log-{step}").write_bytes(old)
            live.write_text("")
        if step == 59 or draws.random() < 0.6:
            add(cli, "logs")
    assert totals(cli) == first_rows(rows)
