"""The explorer's server, without a browser."""

import http.client
import json
import os
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest

ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
COUNT = "SELECT count(*) FROM sketch"


def send(url, path="", fields=None, headers=None, body=None):
    """Returns the status, the text and the headers. A path that starts with / has no token."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=60)
    body = body if fields is None else urlencode(fields)
    target = path if path.startswith("/") else parts.path + path
    connection.request("GET" if body is None else "POST", target, body, headers or {})
    reply = connection.getresponse()
    text = reply.read().decode()
    connection.close()
    return reply.status, text, reply.headers


def count(url, **fields):
    return json.loads(send(url, "query", {"sql": COUNT, **fields})[1])["rows"][0][0]


@pytest.fixture(scope="module")
def url(module_cli):
    module_cli.build(b"k,v\n=1+1,1\n'); --,2\n\x1b,3\n", "--key", "k", "--sum", "v")
    with module_cli.exploring("s.subsum", "--no-open") as address:
        yield address


def test_it_listens_on_loopback_alone_behind_a_fresh_token(url, module_cli):
    [port] = re.fullmatch(r"http://127\.0\.0\.1:(\d+)/[0-9a-f]{32}/", url).groups()
    tables = "".join(path.read_text() for path in Path("/proc/net").glob("tcp*"))
    assert re.findall(rf"(\w+):{int(port):04X} 0+:0000 0A", tables) == ["0100007F"]
    with module_cli.exploring("s.subsum") as other:
        assert send(url, urlsplit(other).path)[0] == 403
    assert "cannot listen on port" in module_cli.fails(
        "explore", "s.subsum", "--port", port, status=1
    )


@pytest.mark.parametrize("path", ["/", "/main.js", "/query", "//", "/" + "0" * 32 + "/"])
def test_nothing_is_served_without_the_token(url, path):
    for fields in (None, {"sql": COUNT}):
        status, text, _ = send(url, path, fields)
        assert (status, text) == (403, "use the whole URL that subsum explore printed\n")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "example.org"}, 403),
        ({"Host": "127.0.0.1.example.org:80"}, 403),
        ({"Host": "localhost:80.example.org"}, 403),
        ({"Host": ""}, 403),
        ({"Origin": "http://example.org"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_are_checked(url, headers, status):
    assert send(url, "query", {"sql": COUNT}, headers)[0] == status


def test_only_the_page_is_served_and_it_may_fetch_nothing_else(url):
    status, _, headers = send(url)
    assert status == 200
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    for path in ("s.subsum", "../s.subsum", "../../etc/passwd", "%2e%2e/in.csv"):
        assert send(url, path)[0] == 404
    for fields in ({"sql": COUNT, "file": "in.csv"}, {"sql": COUNT, "file": "1"}):
        assert send(url, "query", fields)[0] == 400
    for sql in ("SELECT readfile('in.csv')", "ATTACH 'new.db' AS other"):
        assert send(url, "query", {"sql": sql})[0] == 400


def test_requests_are_limited_in_size(url):
    assert send(url, "query", body="x" * (2 << 20))[0] == 413
    assert send(url, "query", body=iter([b"x" * 65536] * 32))[0] == 413
    assert send(url, headers={"Cookie": "x" * 40_000, "Other": "x" * 40_000})[0] == 431
    assert send(url, "query", body="sql=%z")[0] == 400
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as client:
        client.sendall(b"\x16\x03 this is not HTTP\r\n\r\n")
        assert client.recv(100).startswith(b"HTTP/1.1 400")
    assert count(url) == 3


@pytest.mark.unsanitized
def test_a_slow_query_and_a_stalled_client_are_stopped_and_block_nothing(url):
    with (
        socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=60) as stalled,
        ThreadPoolExecutor() as pool,
    ):
        stalled.sendall(b"GET / HT")
        slow = pool.submit(send, url, "query", {"sql": ENDLESS})
        assert [count(url) for _ in range(20)] == [3] * 20
        assert not slow.done()
        assert slow.result()[:2] == (
            400,
            "this was stopped after 10 seconds; subsum query has no limit",
        )
        assert stalled.recv(100) == b""


def test_values_come_with_sql_that_selects_them_and_the_csv_is_safe(url):
    rows = json.loads(send(url, "top", {"by": "k", "k": 5, "metric": "v"})[1])["rows"]
    assert [row[0]["text"] for row in rows] == ["\\x1b", "'); --", "=1+1"]
    for value, total, *_ in rows:
        sql = f"SELECT sum(v) FROM sketch WHERE k = {value['sql']}"
        assert json.loads(send(url, "query", {"sql": sql})[1])["rows"] == [[total] * 3]
    assert "\n'=1+1\n" in send(url, "csv", {"sql": "SELECT DISTINCT k FROM sketch"})[1]


@pytest.mark.threaded
def test_it_follows_its_file_and_keeps_the_last_good_version(cli):
    cli.build("k\na\n", "--key", "k")
    with cli.exploring("s.subsum") as url, ThreadPoolExecutor(4) as pool:
        counts = pool.map(count, [url] * 40)
        cli.build("k\na\nb\n", "--key", "k")
        assert set(counts) <= {1, 2}
        assert count(url) == 2
        cli.write("s.subsum", cli.read("s.subsum")[:-3])
        assert "s.subsum" in json.loads(send(url, "sketch", {})[1])["problem"]
        assert count(url) == 2
        cli.build("k\n", "--key", "k")
        assert count(url) == 0
        assert json.loads(send(url, "sketch", {})[1])["problem"] == ""


def test_one_of_several_files_is_followed_too(cli):
    names = [cli.build("k\n" + "a\n" * n, "--key", "k", output=f"{n}.subsum") for n in (1, 2, 3)]
    with cli.exploring(*names) as url:
        assert [count(url, file=file) for file in (0, 1, 2, 1)] == [1, 2, 3, 2]
        cli.build("k\n", "--key", "k", output=names[2])
        assert [count(url, file=file) for file in (2, 1, 0)] == [0, 2, 1]


def test_files_are_named_with_their_directories_only_if_two_names_are_the_same(cli):
    (cli.directory / "old").mkdir()
    paths = [cli.build(f"k\n{name}\n", "--key", "k", output=name) for name in ("a", "old/b", "b")]
    for given, shown in ((paths[:2], ["a", "b"]), (paths, paths)):
        with cli.exploring(*given) as url:
            assert json.loads(send(url, "sketch", {})[1])["files"] == shown


def test_the_browser_gets_a_url_that_works_once(cli):
    cli.build("k\na\n", "--key", "k")
    opener = cli.directory / cli.write("xdg-open", '#!/bin/sh\necho "$1" > part && mv part opened')
    opener.chmod(0o755)
    environment = {**os.environ, "DISPLAY": ":0", "PATH": f"{cli.directory}:{os.environ['PATH']}"}
    with cli.exploring("s.subsum", env=environment) as url:
        for _ in range(600):
            if not (cli.directory / "opened").exists():
                time.sleep(0.05)
        opened = cli.read("opened").decode().strip()
        assert opened != url
        status, _, headers = send(opened)
        assert (status, headers["Location"]) == (303, urlsplit(url).path)
        assert send(opened)[0] == 403


@pytest.mark.parametrize(
    ("arguments", "status", "reason"),
    [
        (["missing.subsum"], 1, "missing.subsum"),
        (["in.csv"], 1, "not a"),
        (["s.subsum", "--port", "70000"], 2, "up to 65535"),
        (["s.subsum", "--confidence", "95"], 2, "confidence"),
    ],
)
def test_it_fails_before_it_serves(url, module_cli, arguments, status, reason):
    assert reason in module_cli.fails("explore", *arguments, status=status)


def test_a_directory_is_followed_as_sketches_arrive(cli):
    (cli.directory / "days").mkdir()
    cli.build("k\na\n", "--key", "k", output="days/a")
    with cli.exploring("days") as url:
        cli.build("k\nb\n", "--key", "k", output="days/b")
        assert json.loads(send(url, "sketch", {})[1])["files"] == ["a", "b"]
        cli.write("days/copy", cli.read("days/b"))
        assert "share rows" in json.loads(send(url, "sketch", {})[1])["problem"]
