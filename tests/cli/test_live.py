import bz2
import contextlib
import lzma
import os
import resource
import signal
import subprocess
import time

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytestmark = pytest.mark.threaded


@contextlib.contextmanager
def live(cli, *options, **popen):
    arguments = [cli.path, "build", "--key", "k", "--threads", "3", "-o", "s.subsum", *options]
    with subprocess.Popen(
        arguments,
        cwd=cli.directory,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        **popen,
    ) as build:
        try:
            yield build
        finally:
            build.kill()


def rows_saved(cli):
    return (
        cli.json("info", "s.subsum")[0]["rows"] if (cli.directory / "s.subsum").exists() else None
    )


def wait_for_rows(cli, rows):
    deadline = time.monotonic() + 60
    while rows_saved(cli) != rows:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_sketch_is_rewritten_while_input_is_idle(cli):
    with live(cli, "--every", "30ms") as build:
        wait_for_rows(cli, 0)
        build.stdin.write(b"A title\n")
        time.sleep(0.1)
        build.stdin.write(b'v,k\n1,a\n2,"two\n')
        wait_for_rows(cli, 1)
        build.stdin.write(b'lines"\n3,b')
        wait_for_rows(cli, 2)
        build.stdin.close()
        assert build.wait() == 0
    assert cli.rows("SELECT DISTINCT k FROM sketch ORDER BY k") == [("a",), ("b",), ("two\nlines",)]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("options", [[], ["--every", "1h"]])
def test_a_signal_saves_what_was_read(cli, number, options):
    with live(cli, *options, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as build:
        build.stdin.write(b"k\n" + b"a\n" * 1_000_000 + b"half")  # More than a pipe holds.
        build.send_signal(number)
        assert build.wait() == (0 if options else -number)
        assert b"line 1000002: the row was not yet complete" in build.stderr.read()
    assert cli.rows("SELECT k, count(*) FROM sketch GROUP BY k") == [("a", 1_000_000)]


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_a_signal_saves_what_a_compressed_pipe_has_delivered(cli, compress):
    with live(cli, "--every", "1h") as build:
        # More than a pipe holds, so that the build has started.
        rows = b"".join(b"%d\n" % (n * 2654435761 % 2**32) for n in range(300_000))
        build.stdin.write(compress(b"k\n" + rows))
        build.send_signal(signal.SIGTERM)
        assert build.wait() == 0
    assert rows_saved(cli) == 300_000


def test_a_hangup_is_ignored_under_nohup(cli):
    nohup = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)}
    with live(cli, "--every", "20ms", **nohup) as build:
        wait_for_rows(cli, 0)
        build.send_signal(signal.SIGHUP)
        build.stdin.write(b"k\na\n")
        wait_for_rows(cli, 1)
        assert build.poll() is None


@pytest.mark.parametrize("good", [3, 500_000])
def test_a_bad_row_stops_a_live_build_with_the_rows_before_it(cli, good):
    with live(cli, "--every", "50ms") as build:
        build.stdin.write(b"k,v\n" + b"a,1\n" * good + b"bad\n" + b"b,1\n" * 100_000)
        assert build.wait() == 1
        assert f"line {good + 2}".encode() in build.stderr.read()
    assert cli.rows("SELECT k, count(*) FROM sketch GROUP BY k") == [("a", good)]


def test_a_quiet_stream_is_saved_when_it_continues_a_sketch(cli):
    cli.build("k\n" + "".join(f"{n}\n" for n in range(100)), "--key", "k")
    with live(cli, "--every", "20ms", "--continue") as build:
        build.stdin.write(b"k\na\n")
        wait_for_rows(cli, 101)


def test_a_kill_leaves_the_last_good_file(cli):
    with live(cli, "--every", "1ms") as build:
        build.stdin.write(b"k\na\n")
        wait_for_rows(cli, 1)
        build.stdin.write("".join(f"{key}\n" for key in range(300_000)).encode())
    assert rows_saved(cli) >= 1


def test_a_failed_save_keeps_the_last_good_file_and_the_rows(cli):
    with live(cli, "--every", "20ms") as build:
        build.stdin.write(b"k\na\n")
        wait_for_rows(cli, 1)
        resource.prlimit(build.pid, resource.RLIMIT_FSIZE, (50, resource.RLIM_INFINITY))
        build.stdin.write(b"b\n")
        assert b"will try again" in build.stderr.readline()
        assert rows_saved(cli) == 1
        resource.prlimit(build.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_for_rows(cli, 2)
    assert os.listdir(cli.directory) == ["s.subsum"]


def test_continuing_a_sketch(cli):
    arguments = ["build", "--continue", "-o", "s.subsum"]
    cli.run(*arguments, "--key", "k", "--sum", "v", "--bins", 9, input=b"k,v\na,1\n")
    cli.run(*arguments, input=b"v,k\n2,a\n")
    assert cli.rows("SELECT k, sum(v) FROM sketch GROUP BY k") == [("a", 3)]
    assert cli.json("info", "s.subsum")[0]["bins"] == 9
    assert "different columns" in cli.fails(*arguments, "--key", "v", input=b"v\n2\n", status=1)


@pytest.mark.parametrize("groups", [1, 100])
@pytest.mark.arrow
def test_a_signal_stops_the_reading_of_parquet(cli, groups):
    rows = 500_000
    table = pa.table({"k": range(rows)})
    pq.write_table(table, cli.directory / "in", row_group_size=rows // groups, compression="none")
    # The pipe stays open, so the signal comes before any row is decoded.
    with live(cli) as build:
        build.stdin.write(cli.read("in"))  # More than a pipe holds.
        build.send_signal(signal.SIGTERM)
        assert build.wait() == -signal.SIGTERM
    assert cli.rows("SELECT count(*) FROM sketch") == [(0,)]


@pytest.mark.arrow
def test_an_idle_arrow_stream_is_saved_whole(cli):
    batch = pa.record_batch({"k": [1, 2]})
    with live(cli, "--every", "50ms") as build:
        build.stdin.write(batch.schema.serialize())
        for sent in (2, 4, 6):
            build.stdin.write(batch.serialize())
            wait_for_rows(cli, sent)


@pytest.mark.parametrize("half", [b"", b"\xff\xff\xff\xff\x80\0\0\0\0"])
@pytest.mark.arrow
def test_a_signal_saves_the_whole_batches_of_an_arrow_stream(cli, half):
    batch = pa.record_batch({"k": pa.repeat(1, 1_000_000)})
    with live(cli) as build:
        build.stdin.write(b"".join([batch.schema.serialize(), batch.serialize(), half]))
        build.send_signal(signal.SIGTERM)
        assert build.wait() == -signal.SIGTERM
    assert rows_saved(cli) == 1_000_000
