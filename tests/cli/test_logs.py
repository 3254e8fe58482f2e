"""Servers' logs: found by content, described by a format, or wrapped."""

import json
import subprocess

import pytest

TIME = "[10/Mar/2024:09:00:00 +0100]"
TAIL = f'{TIME} "GET /a HTTP/1.1" 404 25 "-" "tool/2 (x)"'
COMBINED = f"10.1.2.3 - - {TAIL}"
URL = '"GET https://shop.test:443/a HTTP/1.1" "tool/2 (x)"'
ISO = "2024-03-10T08:00:00"
USUAL = ("10.1.2.3", "/a", 404, f"{ISO}Z", 25)
W3C = "#Fields: date time c-ip cs-uri-stem sc-status sc-bytes time-taken\n"


def read(cli, text, keys, *options):
    """The one key and its bytes."""
    cli.build(text + "\n", "--key", keys, "--sum", "bytes", *options)
    names = ", ".join(f'"{key}"' for key in keys.split(","))
    [row] = cli.rows(f"SELECT {names}, sum(bytes) FROM sketch GROUP BY ALL")
    return row


def usual(cli, text, *options):
    return read(cli, text, "ip,path,status,time", *options)


@pytest.mark.parametrize(
    ("name", "line", "own"),
    [
        ("main", f'{COMBINED} "10.9.9.9, 10.0.0.1" 0.250', {"forwarded_for": "10.9.9.9"}),
        ("combined", f"{COMBINED} 0.250", {"request_time": "0.250"}),
        ("combined", f"10.1.2.3, 10.0.0.1 - a [b {TAIL}", {"user": "a [b"}),
        ("common", f'10.1.2.3,10.0.0.1 - "" {TAIL}', {"user": '""'}),
        ("vhost", f"shop.test:80 {COMBINED}", {"host": "shop.test", "server_port": 80}),
        ("vhost", f"shop.test 10.1.2.3 - {TAIL}", {"host": "shop.test"}),
        (
            "alb",
            f"h2 {ISO}Z app/x/1 10.1.2.3:555 - -1 -1 -1 404 - 9 25 {URL} - - - "
            f'"Root=1" "shop.test" "-" 0 {ISO}Z "forward" "-" "-" "-" "-" "-" "-" TID_1 "new"',
            {"host": "shop.test", "port": 555, "upstream_time": None, "trace_id": "Root=1"},
        ),
        (
            "elb",
            f"{ISO}Z lb 10.1.2.3:555 10.0.0.1:80 0.1 0.25 0.1 404 404 9 25 {URL} - -",
            {"upstream_time": 0.25, "bytes_received": 9},
        ),
        (
            "s3",
            f'0f b {TIME} 10.1.2.3 - R REST.GET.OBJECT a "GET /a HTTP/1.1" 404 NoSuchKey 25 - 250 '
            '- - "say "hi"x" - id= SigV4 - - b.test TLSv1.2',
            {"request_time": 0.25, "agent": 'say "hi"x', "host": "b.test"},
        ),
        (
            "envoy",
            f'[{ISO}.000Z] "GET /a HTTP/2" 404 NR 9 25 250 - "10.1.2.3,10.0.0.1" "t" "1" "h" "-"',
            {"request_time": 0.25, "response_flags": "NR", "upstream": None},
        ),
        (
            "istio",
            f'[{ISO}.000Z] "GET /a HTTP/2" 404 - via_upstream - "-" 9 25 250 7 "-" "t" "1" "h" '
            '"10.0.0.1:80" outbound|80||h 10.0.0.2:1 10.0.0.3:80 10.1.2.3:555 - default',
            {"route_name": "default"},
        ),
        (
            "squid",
            "1710057600.000    250 10.1.2.3 TCP_MISS/404 25 GET http://shop.test/a - DIRECT/x a/b",
            {"request_time": 0.25, "host": "shop.test", "cache_result": "TCP_MISS"},
        ),
        ("w3c", f"{W3C}2024-03-10 08:00:00 10.1.2.3 /a 404 25 250", {"request_time": 0.25}),
        (
            "w3c",
            f"{W3C}2024-03-10\t08:00:00\t10.1.2.3\t/a\t404\t25\t0.25",
            {"request_time": 0.25, "c-ip": "10.1.2.3"},
        ),
    ],
)
def test_the_same_things_have_the_same_names(cli, name, line, own):
    assert usual(cli, line) == usual(cli, line, "--log-format", name) == USUAL
    assert read(cli, line, ",".join(own)) == (*own.values(), 25)


@pytest.mark.parametrize("captures", ["", "{shop.test|a b} ", "{} {x} "])
def test_haproxy_writes_local_times(cli, captures):
    line = (
        "Mar 10 09:00:00 lb haproxy[7]: ::1:555 [10/Mar/2024:09:00:00.000] www~ app/s1 "
        f'0/0/-1/9/+250 404 +25 - - ---- 1/1/0/0/0 0/0 {captures}"GET /a HTTP/1.1"'
    )
    assert read(cli, line, "ip,path,request_time,connect_time") == ("::1", "/a", 0.25, None, 25)
    cli.build(line, "--key", "time:hour", "--time-zone", "Europe/Berlin")
    assert cli.rows("SELECT DISTINCT time FROM sketch") == [("2024-03-10T09:00:00+01:00",)]


@pytest.mark.parametrize(
    "text",
    [
        "2 1 eni-1 10.1.2.3 10.0.0.1 555 443 6 1 25 1710057600 1710057660 ACCEPT OK",
        "dstport srcaddr log-status bytes\n443 10.1.2.3 OK 25",
        "#separator \\x09\n#fields\tid.orig_h\tid.resp_p\tbytes\n10.1.2.3\t443\t25\n#close\tx",
        "Date first seen Duration Proto\n2024-03-10 08:00:00.000   1.000 TCP   10.1.2.3:555  ->  "
        "10.0.0.1:443    1    25   1\nSummary: total flows: 1",
        "sa,da,dstport,srcaddr,bytes\n1,2,443,10.1.2.3,25\nSummary",
        'at=info srcaddr="10.1.2.3" msg="a \\"b\\" bytes=1" debug dstport=443 bytes=25',
    ],
)
def test_flows_and_pairs(cli, text):
    assert read(cli, text, "srcaddr,dstport") == ("10.1.2.3", 443, 25)


def docker(text):
    return json.dumps({"log": text, "stream": "stdout", "time": f"{ISO}Z"})


@pytest.mark.parametrize(
    "text",
    [
        f"Mar  9 08:00:00 web nginx: {COMBINED}",
        f"{ISO}+00:00 web nginx[7]: {COMBINED}",
        f'<190>1 {ISO}Z web nginx 7 - [a b="\\]"] {COMBINED}',
        f"\x1b[36mweb-1  |\x1b[0m {COMBINED}",
        f"nginx[7]: {COMBINED}",
        f"web_1 | {ISO}.1Z {COMBINED}",
        f"{ISO}Z stdout P {COMBINED[:30]}\n{ISO}Z stdout F {COMBINED[30:]}",
        docker(COMBINED + "\n"),
        docker(COMBINED[:-1] + "x" * 16_384) + "\n" + docker('"\n'),
        docker(
            json.dumps(dict(zip(["ip", "path", "status", "time", "bytes"], USUAL, strict=True)))
        ),
        "\0" * 300_000 + COMBINED,
    ],
    ids=range(11),
)
def test_wrapped_lines(cli, text):
    assert usual(cli, text) == USUAL


def test_the_fields_of_docker_itself_can_be_read(cli):
    cli.build(docker(COMBINED), "--key", "stream")
    assert cli.rows("SELECT DISTINCT stream FROM sketch") == [("stdout",)]


@pytest.mark.parametrize(
    ("described", "line"),
    [
        (
            "log_format  own escape=default '$remote_addr [$time_local] '\n"
            "    '\"$request\" $status $upstream_response_time $body_bytes_sent';",
            f'10.1.2.3 {TIME} "GET /a HTTP/1.1" 404 0.1, 0.2 : 0.3 25',
        ),
        (
            "$time_iso8601|$status|$host$request_uri|${bytes_sent}b|$remote_addr",
            f"{ISO}+00:00|404|shop.test/a|25b|10.1.2.3",
        ),
        (
            r'LogFormat "%a %l %u %t \"%r\" %>s %O \"%{Referer}i\" \"%{User-agent}i\"" own',
            COMBINED,
        ),
        (
            r"%{%F %T}t.%{msec_frac}t %{%z}t\t%h\t%U%q\t%>s\t%b %D 100%%",
            "2024-03-10 09:00:00.000 +0100\t10.1.2.3\t/a\t404\t25 7 100%",
        ),
        (
            '"$request" $status $msec $remote_addr "$bytes_sent"',
            '"GET /a" 404 1710057600 10.1.2.3 "25"',
        ),
    ],
)
def test_a_servers_own_format(cli, described, line):
    assert usual(cli, line, "--log-format", described) == USUAL
    shifted = cli.write("shifted", f"{line}\n7 {line} 7\n")
    options = ["--key", "ip", "--log-format", described, "-o", "x"]
    assert "line 2: the line is not in the given" in cli.fails("build", shifted, *options, status=1)


@pytest.mark.parametrize(
    ("described", "reason"), [("combi", "nor one of"), ("$a$b", "told apart"), ("%h %J", "'%J'")]
)
def test_a_wrong_format_is_refused(cli, described, reason):
    assert reason in cli.fails("top", "--by", "ip", "--log-format", described, status=2)


@pytest.mark.parametrize(
    "line", [f"a.log:{COMBINED}", f"x y {COMBINED}", f"{COMBINED[:-9]}{COMBINED}"]
)
def test_a_shifted_line_never_gives_an_address(cli, line):
    text = f"{COMBINED}\n{COMBINED}\n{line}\n".encode()
    assert "line 3" in cli.fails("top", "--by", "ip", input=text, status=1)


def test_log_fields_never_shift(cli):
    time = "[10/Mar/2024:13:00:00 +0000]"
    lines = [
        f'::1 - ann lee {time} "-" 408 - "-" "-"',
        f'::1 - - {time} "\\x16\\x03\\x01" 400 0',
        f'::1 - - {time} "GET /a b?q=\\x22\\xC3\\xA9 HTTP/2.0" 200 5 '
        '"http://r/\\\\" "say \\"hi\\"" "extra"',
    ]
    cli.build("\n".join(lines), "--key", "user,method,path,status,referrer,agent", "--sum", "bytes")
    assert cli.rows(
        "SELECT status, user, method, path, referrer, agent, sum(bytes) FROM sketch GROUP BY 1"
    ) == [
        (200, None, "GET", '/a b?q="é', "http://r/\\", 'say "hi"', 5),
        (400, None, None, None, None, None, 0),
        (408, "ann lee", None, None, None, None, 0),
    ]
    cli.write("in.csv", f'{lines[0]}\nhost:80 ::1 - - {time} "-" 408 -\n')
    assert "line 2: the line is not in the common" in cli.fails(
        "build", "in.csv", "--key", "ip", "-o", "x", status=1
    )


def test_a_first_line_from_grep_is_not_a_virtual_host(cli):
    assert "line 1" in cli.fails("top", "--by", "ip", input=f"a.log:{COMBINED}".encode(), status=1)


def test_an_address_before_a_port(cli):
    described = ["--log-format", "$remote_addr:$remote_port $bytes_sent"]
    assert read(cli, "2001:db8::1:443 25", "ip,port", *described) == ("2001:db8::1", 443, 25)


def test_a_filter_says_that_it_cannot_read_a_time(cli):
    text = f"{COMBINED}\n{COMBINED.replace('Mar', 'Mxr')}\n".encode()
    notes = cli.run("top", "--by", "ip", "--where", "time > '2024-01-01'", input=text).stderr
    assert b"line 2: '10/Mxr/2024:09:00:00 +0100'" in notes
    assert b"1 row was left out because the filter could not read it" in notes


def test_a_column_that_lines_lack_gets_a_note(cli):
    text = f'{COMBINED}\n10.1.2.3 - - {TIME} "-" 200 5 77 "-" "tool"\n'.encode()
    assert (
        b"1 line has other fields where 'agent'"
        in cli.run("top", "--by", "agent", input=text).stderr
    )


@pytest.mark.threaded
def test_the_fields_may_change_within_a_file(cli):
    parts = [
        "#Fields: c-ip sc-bytes\n" + "10.0.0.1 1\n" * 50_000,
        "#Fields: sc-bytes c-ip\n" + "2 10.0.0.2\n" * 60_000,
    ]
    cli.build("".join(parts * 2), "--key", "ip", "--sum", "bytes", "--threads", 3)
    sql = "SELECT ip, sum(bytes) FROM sketch GROUP BY 1"
    assert cli.rows(sql) == [("10.0.0.1", 100_000), ("10.0.0.2", 240_000)]


def test_many_skipped_rows_get_their_share_and_a_cause(cli):
    text = ("starting\n" * 3 + COMBINED + "\n").encode()
    notes = cli.run("top", "--by", "ip", "--skip-bad-rows", input=text).stderr.decode()
    assert "75% of the rows of standard input were skipped (3 of 4)" in notes
    assert "likely cause: lines in another format" in notes


FLOW = "2024-03-10 08:00:00.459 {} TCP   10.0.0.1:80  ->  10.0.0.2:5000 {}"
ENDS = "Src IP Addr:Port     Dst IP Addr:Port"


@pytest.mark.parametrize(
    ("titles", "duration", "values"),
    [
        ("Packets Bytes Flows", "61.500", "2 4600 1"),
        ("Bytes Packets Flows", "00:01:01.500", "4600 2 1"),
        ("Flags Tos Packets Bytes pps bps Bpp Flows", "61.500", "...AP.SF 0 2 4600 0 598 2300 1"),
    ],
)
def test_nfdump_has_the_fields_that_its_header_names(cli, titles, duration, values):
    text = f"Date first seen   Duration Proto  {ENDS}  {titles}\n{FLOW.format(duration, values)}"
    assert read(cli, text, "srcaddr,dstport,packets,duration") == ("10.0.0.1", 5000, 2, 61.5, 4600)
    for short in text.replace("4600", "4.6 M"), text.replace("10.0.0.1:", "fe80::2..fe:12."):
        cli.write("short", short + "\n")
        assert "nfdump -N -6" in cli.fails("top", "short", "--by", "srcaddr", status=1)


def test_haproxy_logs_tcp_too(cli):
    line = "10.1.2.3:5 [10/Mar/2024:09:00:00.443] in out/one 0/0/5007 25 -- 0/0/0/0/3 0/0"
    assert read(cli, line, "ip,upstream,request_time") == ("10.1.2.3", "one", 5.007, 25)


def test_a_flow_log_without_a_header_has_a_time(cli):
    line = "2 12 eni-1 10.0.0.1 10.0.0.2 5 22 6 20 25 1710057600 1710057660 ACCEPT OK"
    assert read(cli, line, "time,start") == (f"{ISO}Z", 1710057600, 25)


def test_zeeks_letters_are_true_and_false(cli):
    cli.write("dns", "#fields\tuid\trejected\na\tT\nb\tF\n")
    for where, uid in ("rejected = true", "a"), ("NOT rejected", "b"):
        assert [row["uid"] for row in cli.json("top", "dns", "--by", "uid", "--where", where)] == [
            uid
        ]


def test_the_suggested_command_keeps_a_format_of_several_lines(cli):
    cli.write("own", "10.0.0.1\t200\n10.0.0.2\t404\n")
    directive = "log_format own '$remote_addr\\t' # It's the client.\n\t'$status';"
    command = cli.run("columns", "own", "--log-format", directive).stderr.decode().splitlines()[-1]
    subprocess.run(
        ["bash", "-c", command.replace("try: subsum", cli.path)], cwd=cli.directory, check=True
    )
    assert cli.json("info", "own.subsum")[0]["keys"] == ["ip", "status"]
