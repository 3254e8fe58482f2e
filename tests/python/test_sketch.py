import copy
import datetime
import doctest
import inspect
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import duckdb
import matplotlib
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import subsum

matplotlib.use("agg")

EVENTS = pa.table(
    {
        "user": np.arange(60_000) % 9001,
        "page": np.array(["a", "b", "c"])[np.arange(60_000) % 3],
        "bytes": np.arange(60_000) % 50,
    }
)
SQL = "SELECT page, avg(bytes) AS x FROM sketch WHERE user > 100 GROUP BY page"


@pytest.fixture
def sketch():
    return subsum.build(EVENTS, keys=["user", "page"], metrics=["bytes"], bins=200, seed=1)


def test_files_are_interchangeable_with_the_command(cli):
    pq.write_table(EVENTS, cli.directory / "events", row_group_size=7000)
    cli.run(
        "build",
        "events",
        "--key",
        "user,page",
        "--sum",
        "bytes",
        "--bins",
        200,
        "--seed",
        1,
        "--threads",
        2,
        "-o",
        "s.subsum",
    )
    built = subsum.build(
        [cli.directory / "events"], ["user", "page"], ["bytes"], bins=200, seed=1, threads=2
    )
    built.save(cli.directory / "python.subsum")
    assert cli.read("python.subsum") == cli.read("s.subsum")
    loaded = subsum.load(cli.directory / "s.subsum")
    assert loaded.query(SQL).to_pylist() == cli.json("query", "s.subsum", SQL)
    assert loaded.top(k=3, by="page", metric="bytes").to_pylist() == cli.json(
        "top", "s.subsum", "--by", "page", "--sum", "bytes", "-k", 3
    )


def test_update_reads_paths_and_refuses_strings_that_name_files(cli):
    path = cli.directory / cli.write("in.csv", "k\na\nb\n")
    sketch = subsum.Sketch("k")
    sketch.update([path, cli.directory / cli.write("more.csv", "k\nc\nd\n")])
    assert sketch.rows == 4
    with pytest.raises(subsum.UsageError, match="name files"):
        sketch.update([str(path)])
    with pytest.raises(TypeError, match="reads a file"):
        sketch.merge(str(path))


def test_a_warning_names_the_callers_line():
    with pytest.warns(UserWarning, match="bad row") as caught:
        subsum.build([("a", "1"), ("a", "x")], "k", "v", skip_bad_rows=True)
    assert {warning.filename for warning in caught} == {__file__}


def test_parameters_stay_values():
    keys = ["'; DROP TABLE sketch; --", "?", "a\0b", "subsum__bins", "007", "7"]
    sketch = subsum.build({"k": keys}, "k")
    for key in keys:
        assert (
            sketch.query("SELECT count(*) n FROM sketch WHERE k = ? OR k = ':x ?'", [key])["n"][
                0
            ].as_py()
            == 1
        )
        assert sketch.top(where="k = :key", parameters={"key": key}).num_rows == 1
    assert sketch.query("SELECT 1 -? AS a, ?1 / ?2 AS b", [-3, 2.0]).to_pylist() == [
        {"a": 4, "b": -1.5}
    ]
    for parameters, reason in (
        ([], "has no value"),
        ([1, 2], "2 values were given"),
        ({"a": 1}, "has no value"),
    ):
        with pytest.raises(subsum.UsageError, match=reason):
            sketch.query("SELECT ?", parameters)


def test_lookup_tables(tmp_path):
    sketch = subsum.build(EVENTS, "page")
    frame = pd.DataFrame({"page": ["a", "b"], "section": ["x", "x"]})
    frame.to_csv(tmp_path / "pages.csv")
    for table in (frame, tmp_path / "pages.csv", frame.to_dict("records")):
        found = sketch.query(
            "SELECT count(*) n FROM sketch JOIN t USING (page) WHERE section = 'x'",
            tables={"t": table},
        )
        assert found["n"][0].as_py() == 40_000


def test_merge_resize_and_union(sketch):
    other = subsum.build(EVENTS.slice(0, 999), ["user", "page"], "bytes", bins=50)
    assert subsum.Snapshot([sketch, other]).to_arrow().num_rows > 200
    assert subsum.merge(iter([other, sketch]), bins=70).info()["bins_used"] == 70
    assert sketch.top().num_rows == 10
    sketch.merge(other)
    sketch.resize(5)
    assert (sketch.rows, sketch.top().num_rows) == (60_999, 5)
    with pytest.raises(subsum.Error, match="different columns"):
        sketch.merge(subsum.Sketch("page"))


def test_decay_and_join_size():
    noon = datetime.datetime(2024, 1, 1, 12, tzinfo=datetime.UTC)
    hour = datetime.timedelta(hours=1)
    trend = subsum.build([("a", noon), ("a", noon - hour)], "k", time="ts", half_life=hour)
    assert trend.top()["count"].to_pylist() == [1.5]
    assert subsum.Snapshot(trend, at=noon + hour).top()["count"].to_pylist() == [0.75]
    left, right = subsum.build([1, 1, 2], "user"), subsum.build([1, 2, 2], "buyer")
    assert (
        left.join_size(right, {"user": "buyer"}, right_where="buyer > 1")["count"][0].as_py() == 2
    )
    with pytest.raises(TypeError, match="load reads a file"):
        left.join_size("orders.subsum", "user")


def test_pickles_copies_and_bins(sketch):
    assert pickle.loads(pickle.dumps(sketch)).to_bytes() == sketch.to_bytes()
    copy.deepcopy(sketch).update(EVENTS)
    assert sketch.rows == 60_000
    bins = sketch.to_arrow()
    assert bins.column_names[:6] == ["user", "page", "count", "count_low", "count_high", "bytes"]
    assert bins.num_rows == 200
    assert b"may be missing" in bins.schema.metadata[b"notes"]
    with pytest.raises(subsum.Error, match="truncated"):
        subsum.Sketch.from_bytes(sketch.to_bytes()[:-1])


def test_text_stays_text_in_a_notebook_and_a_plot(tmp_path):
    sketch = subsum.build({"k": ["<script>", "$\\bad$"]}, "k")
    assert "&lt;script&gt;" in sketch._repr_html_()
    axes = subsum.plot(sketch.top())
    axes.figure.savefig(tmp_path / "top.png")
    assert [label.get_text() for label in axes.get_yticklabels()] == ["$\\bad$", "<script>"]


def test_a_plot_shows_the_intervals(sketch):
    result = sketch.query(SQL)
    [lines] = subsum.plot(result).collections
    assert [list(line[:, 0]) for line in lines.get_segments()] == [
        [row["x_low"], row["x_high"]] for row in result.to_pylist()
    ]


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table,
        lambda table: table.to_pandas(),
        lambda table: table.to_pandas().set_index(["day", "page"]),
        polars.from_arrow,
        duckdb.from_arrow,
    ],
)
def test_a_time_series_is_a_line_with_a_band_for_each_label(convert, typed):
    days = np.datetime64("2024-03-01") + np.arange(60_000) % 5
    pages = np.array(["_a", "$b$"])[np.arange(60_000) % 2]
    rows = {"day": days, "page": pages, "user": np.arange(60_000)}
    sketch = subsum.build(rows, list(rows), bins=200, seed=1)
    sql = "SELECT day, page, count(*) n FROM sketch WHERE user > 9 GROUP BY 1, 2 ORDER BY 1 DESC, 2"
    result = sketch.query(sql, typed=typed)
    axes = subsum.plot(convert(result))
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["$b$", "_a"]
    own = [row for row in reversed(result.to_pylist()) if row["page"] == "$b$"]
    assert [time.day for time in axes.lines[0].get_xdata()] == [1, 2, 3, 4, 5]
    assert list(axes.lines[0].get_ydata()) == [row["n"] for row in own]
    edge = set(axes.collections[0].get_paths()[0].vertices[:, 1])
    assert edge == {row[bound] for row in own for bound in ("n_low", "n_high")}
    assert not subsum.plot(sketch.top(by="day")).lines
    matplotlib.pyplot.close("all")


def test_a_plot_keeps_apart_the_hour_that_clocks_show_twice():
    times = [f"2024-10-27T0{hour}:{minute}:00Z" for hour in (0, 1) for minute in ("00", "30")]
    sketch = subsum.build({"ts": times}, "ts:30min", time_zone="Europe/Berlin")
    axes = subsum.plot(sketch.query("SELECT ts, count(*) FROM sketch GROUP BY 1"))
    assert [f"{time:%FT%T}Z" for time in axes.lines[0].get_xdata()] == times
    assert axes.get_xlabel() == "ts (UTC)"


def test_diff_compares_two_sketches_or_two_filters():
    rows = {"day": [1, 1, 2, 2, 2], "page": ["a", "b", "a", "b", "b"], "bytes": [5, 1, 5, 1, 3]}
    both = subsum.build(rows, ["day", "page"], ["bytes"])
    first, second = (subsum.build(rows, "page", "bytes", where=f"day = {day}") for day in (1, 2))
    filters = {"before": "day = :day", "after": "day > :day", "parameters": {"day": 1}}
    for result in (
        subsum.diff(first, subsum.Snapshot(second), metric="bytes"),
        subsum.diff(both, metric="bytes", **filters),
    ):
        [row] = result.to_pylist()
        assert list(row.values()) == ["page = 'b'", 1, 1, 1, 4, 4, 4, 3, 3, 3]
        assert b"bytes went from 6 to 9, or +50.0%" in result.schema.metadata[b"notes"]
    assert [bar.get_width() for bar in subsum.plot(result).patches] == [3]
    with pytest.raises(subsum.UsageError, match="both `before` and `after`"):
        subsum.diff(both, before="day = 1")
    with pytest.raises(TypeError, match="load reads a file"):
        subsum.diff("monday.subsum", second)


def test_threads_share_one_sketch(sketch):
    def work(step):
        sketch.update(EVENTS if step % 2 else EVENTS.slice(0, 100))
        sketch.merge(subsum.Sketch(sketch.keys, sketch.metrics, bins=1))
        return sketch.query("SELECT count(*) AS n FROM sketch")["n"][0].as_py()

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(work, range(40))) == 60_000 + 20 * 60_100


def test_sharing_the_workspace_among_threads_costs_no_accuracy():
    groups, seeds = 32, 25
    ids = np.arange(1 << 18)
    rows = pa.table({"g": np.random.default_rng(1).integers(groups, size=len(ids)), "id": ids})
    truth = np.bincount(rows["g"])
    # More columns put off the balancing in the stream, which would hide too small a workspace.
    for name in "abc":
        rows = rows.append_column(name, pa.array(ids % 2))

    def error(threads):
        sketches = (
            subsum.build(rows, rows.column_names, [], 512, seed, threads=threads, margins=0)
            for seed in range(seeds)
        )
        sql = "SELECT count(*) AS n FROM sketch GROUP BY g ORDER BY g"
        return np.std([sketch.query(sql)["n"].to_numpy() - truth for sketch in sketches])

    # The log of a ratio of two deviations, each from n values, has a standard error of 1 / sqrt(n).
    assert np.log(error(4) / error(1)) < 4 / np.sqrt(groups * seeds)


def test_the_gil_is_released_while_rows_are_added():
    # With switching off, the other thread can run only if this one lets go.
    table = pa.concat_tables([EVENTS] * 50)
    sketch = subsum.Sketch("user")
    sketch.update(EVENTS)
    events = []
    go = threading.Event()
    other = threading.Thread(target=lambda: (go.wait(), events.append("other")))
    other.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        core, options = sketch._sketch, subsum._core.ReadOptions()
        capsule = table.__arrow_c_stream__()
        stream = type("Stream", (), {"__arrow_c_stream__": lambda self: capsule})()
        rows = subsum._core.Input.from_stream(stream, "the data", options)
        go.set()
        subsum._core.with_rows(core, rows, 1)
        events.append("done")
    finally:
        sys.setswitchinterval(interval)
    other.join()
    assert events == ["other", "done"]


def test_the_classic_sketches():
    classic = subsum.classic
    for summary in (
        classic.SpaceSaving(5),
        classic.MisraGries(5),
        classic.LossyCounting(50),
        classic.SampleAndHold(5),
        classic.SampleAndHold(5, step=True),
        classic.BottomK(5),
        classic.PrioritySampling(5),
    ):
        for key in ("a", 7, "a"):
            summary.update(key)
        assert summary.counts() == {"a": 2, "7": 1}
        assert summary.count(str.isdigit) == 1
    saving, other = (classic.SpaceSaving(2, seed=seed) for seed in (1, 2))
    for key in "aaaabc":
        saving.update(key)
        other.update(key)
    saving.merge(classic.SpaceSaving.from_sketch(pickle.loads(pickle.dumps(other.sketch()))))
    assert saving.estimate(lambda key: key == "a")[:2] == (8, saving.threshold**2)


def test_everything_public_is_documented():
    examples = doctest.testmod(subsum)
    assert examples.failed == 0 < examples.attempted
    for name in set(subsum.__all__) - {"__version__"}:
        # inspect.getdoc would accept the docstring of a base class, such as Exception.
        assert getattr(subsum, name).__doc__, name
    for name, member in inspect.getmembers(subsum.Sketch):
        assert name.startswith("_") or inspect.getdoc(member), name


def test_a_merge_keeps_fewer_columns_and_warns_of_what_it_loses():
    named = subsum.build(EVENTS[:30_000], keys=["user", "page"], exact=["user+page"], bins=100)
    usual = subsum.build(EVENTS[30_000:], keys=["page", "user"], bins=100)
    [row] = named.query("SELECT count(*) FROM sketch WHERE user < 9 AND page = 'a'").to_pylist()
    assert row["count(*)_low"] <= 12 <= row["count(*)_high"]
    with pytest.warns(match=r"loses `exact` user\+page"):
        subsum.merge([named, usual])
    pages = subsum.merge([named, usual], keys="page")
    assert pages.info()["exact"]
    assert pages.to_arrow()["count"].to_pylist() == [20_000] * 3
