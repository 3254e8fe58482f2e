"""Rows and files that are no data: totals, comments, dates to come and the files of lakes."""

import datetime
import gzip
import io
import zipfile

import pytest

OPTIONS = ["--key", "k", "-o", "s.subsum"]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("k,v\na,1\nb,2\nTotal,3\n", "line 4 is the total"),
        ("k,v\na,1\nb,2\n\nGRAND TOTAL,3", "line 5 is the total"),
        ("k,v\nTotal,3\na,1\nb,2\n", "line 2 is the total"),
        ('k,v,mean\na,"1,200",1\nb,0.1,2\nSum,"1,200.1",1.5\n', "line 4 is the total"),
        ("k,v,w\na,1,3\nb,2,4\n,3,7\n# end\n", "line 4 is the total"),
        ("k,v\na,1\nb,2\nAll,3\n", "line 4 is the total"),
        ("k,v\na,1\nb,2\n合計,3\n", "line 4 is the total"),
        ("k;v\na;1.200,5\nb;0,25\nSumme;1.200,75\n", "line 4 is the total"),
        ("k,v\na,1\n# exported by Ann, at noon\nb,2\n", "1 comment"),
        ("k,v\na,1\nb,2\n# one, two, three\n", "1 comment"),
    ],
)
def test_what_is_certainly_no_data_is_left_out(cli, content, note):
    assert note in cli.run("build", *OPTIONS, input=content.encode()).stderr.decode()
    assert cli.rows("SELECT k, count(*) FROM sketch GROUP BY k") == [("a", 1), ("b", 1)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("error", [0, 1])
def test_the_total_of_a_long_table_is_checked_against_all_of_it(cli, pack, error):
    rows = 300_000
    content = "A title\nk,v\n" + "a,2\n" * rows + f"Total,{2 * rows + error}\n"
    done = cli.run("build", cli.write("in", pack(content.encode())), *OPTIONS, status=error)
    assert f"line {rows + 3}".encode() in done.stderr
    assert error or cli.count() == rows


@pytest.mark.parametrize(
    ("content", "doubt", "value"),
    [
        ("k,v\nShell,5\nBP,4\nTotal,7\n", "line 4: the row may be a total", "Total"),
        ("k,v\na,1\nb,1\nSubtotal,2\nc,1\n", "line 4: the row may be a total", "Subtotal"),
        ("k,v\na,1\nTotal,1\n", "line 3: the row may be a total", "Total"),
        ("k,v\na,1\n# of users,5\n", "line 3: the row may be a comment", "# of users"),
        ("k\na\n# b\n", "line 3: the row may be a comment", "# b"),
        ("k,age\nAnn,31\n\nBob,unknown\n", "line 4: the row may start a second table", "Bob"),
        ("k,type\ntext,string\nimage,png\n", "line 2: the row may name types", "text"),
    ],
)
def test_a_doubtful_row_stops_the_build_until_it_is_settled(cli, content, doubt, value):
    cli.write("in", content)
    assert doubt in cli.fails("build", "in", *OPTIONS, status=1)
    rows = len([line for line in content.splitlines() if line]) - 1
    for options, expected in [
        (["--keep-odd-rows"], rows),
        (["--where", f"k IS NOT '{value}'"], rows - 1),
        (["--skip-bad-rows"], rows - 1),
    ]:
        cli.run("build", "in", *OPTIONS, *options)
        assert cli.count() == expected


def test_an_unlabelled_row_with_only_some_sums_is_doubtful(cli):
    content = b"k,count,amount\na,1,10\nb,1,40\n,2,7\n"
    assert "may be a total" in cli.fails("build", *OPTIONS, input=content, status=1)


def test_values_that_only_resemble_those_are_data(cli):
    cli.build('k,v\n#ff0000,1\n"# quoted",2\nTotal Recall,3\nAll,7\n', "--key", "k")
    assert cli.count() == 4


def test_records_in_two_lists_are_refused(cli):
    content = b'{"open": [{"k": 1}], "shut": [{"k": 2}], "links": [{"url": 3}]}'
    assert "'open' and 'shut'" in cli.fails("build", *OPTIONS, input=content, status=1)


@pytest.mark.parametrize(("hours", "is_bad"), [(23, False), (25, True), (1_000_000, True)])
def test_a_row_from_the_future_is_bad_under_decay(cli, hours, is_bad):
    now = datetime.datetime.now(datetime.UTC)
    later = now + datetime.timedelta(hours=hours)
    cli.write("in", f"k,t\na,{now.isoformat()}\nb,{later.isoformat()}\n")
    decay = [*OPTIONS, "--time", "t", "--half-life", "1h"]
    message = cli.run("build", "in", *decay, status=is_bad).stderr
    assert (b"line 3: column 't'" in message and b"machine's clock" in message) == is_bad
    cli.run("build", "in", *decay, "--skip-bad-rows")
    assert cli.json("info", "s.subsum")[0]["rows"] == 2 - is_bad
    cli.run("build", "in", "--key", "t:year", "-o", "s.subsum")
    assert cli.count() == 2


@pytest.mark.parametrize(
    ("log", "advice"),
    [
        ("_delta_log/0.json", "delta_scan"),
        ("metadata/v1.metadata.json", "iceberg_scan"),
        (".hoodie/hoodie.properties", 'format("hudi")'),
        ("_spark_metadata/0", "subsum.spark.build"),
    ],
)
def test_a_table_with_a_log_is_refused_however_it_is_named(cli, log, advice):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name in (f"lake/t/{log}", "lake/t/data/k=1/0.parquet"):
            zipped.writestr(name, "PAR1")
        zipped.extractall(cli.directory)
    cli.write("lake.zip", archive.getvalue())
    (cli.directory / "link").symlink_to("lake/t/data")
    for path in ("lake", "lake/t/data", "lake/t/data/k=1/0.parquet", "**/0.*", "link", "lake.zip"):
        assert advice in cli.fails("build", path, *OPTIONS, status=1)
    cli.run("build", cli.write("lake/t/export.csv", "k\na\n"), *OPTIONS)
    assert cli.count() == 1
