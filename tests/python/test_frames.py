import datetime
import decimal
import itertools
import random

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import subsum

COLUMNS = {"page": ["a", "b", "a", None], "user": [1, 2, 1, 3], "bytes": [1.5, None, 2.0, 4.0]}
TABLE = pa.table(COLUMNS)
ROWS = list(zip(*COLUMNS.values(), strict=True))

FORMS = {
    "pandas": lambda: pd.DataFrame(COLUMNS | {"unused": [object()] * 4}),
    "pandas index": lambda: pd.DataFrame(COLUMNS).set_index("user"),
    "pandas categories": lambda: pd.DataFrame(COLUMNS).astype({"page": "category", "user": "Int8"}),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "polars lazy": lambda: pl.LazyFrame(COLUMNS).cast({"page": pl.Categorical}),
    "pyarrow": lambda: TABLE,
    "record batch": lambda: TABLE.to_batches()[0],
    "iterator": lambda: iter(TABLE.to_batches(1)),
    "slice": lambda: pa.concat_tables([TABLE] * 3).combine_chunks().slice(4, 4),
    "views": lambda: TABLE.set_column(0, "page", TABLE["page"].cast(pa.string_view())),
    "duckdb": lambda: duckdb.from_arrow(TABLE).project("*, [1] AS unused"),
    "dict of lists": lambda: COLUMNS,
    "dict of arrays": lambda: {name: np.array(values) for name, values in COLUMNS.items()},
    "2-D array": lambda: np.array(ROWS, dtype=object),
    "structured array": lambda: np.array(
        ROWS, dtype=[("page", "O"), ("user", "i4"), ("bytes", "O")]
    ),
    "tuples": lambda: ROWS,
    "dicts": lambda: [
        {name: value for name, value in row.items() if value} for row in TABLE.to_pylist()
    ],
}


def counts(data, key="k"):
    sketch = subsum.Sketch([key])
    sketch.update(data)
    return {row[key]: row["count"] for row in sketch.to_arrow().to_pylist()}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sketch(form):
    sketch = subsum.Sketch(keys=["page", "user"], metrics=["bytes"], seed=1)
    sketch.update(FORMS[form]())
    found = sketch.query("SELECT page, user, count(*) n, sum(bytes) b FROM sketch GROUP BY 1, 2")
    assert found.select(["page", "user", "n", "b"]).to_pydict() == {
        "page": [None, "a", "b"],
        "user": [3, 1, 2],
        "n": [1, 2, 1],
        "b": [4, 3.5, None],
    }
    assert sketch.to_bytes() == subsum.build(TABLE, ["page", "user"], ["bytes"], seed=1).to_bytes()


@pytest.mark.parametrize(
    "form",
    [list, np.array, pd.Series, pl.Series, pa.array, lambda values: pa.chunked_array([values])],
)
def test_one_column_needs_no_name(form):
    assert counts(form([5, 6, 5])) == {5: 2, 6: 1}


def test_dictionaries_may_change_between_batches():
    def encoded(indices, words):
        return pa.DictionaryArray.from_arrays(
            pa.array(indices, pa.int8()), pa.array(words).slice(1)
        )

    column = pa.chunked_array(
        [encoded([0, 1, None], ["-", "a", "b"]), encoded([0, 0, 1], ["-", "b", None])]
    )
    assert counts(column) == {"a": 1, "b": 3, None: 2}


def test_slices_of_bits_and_of_structs():
    flags = pa.array([True, None, False] * 7)
    assert counts(flags.slice(10, 4)) == {None: 2, "false": 1, "true": 1}
    nested = pa.StructArray.from_arrays([flags.slice(2)], ["flag"]).slice(9, 2)
    assert counts(pa.table({"s": nested}), "s.flag") == {"false": 1, "true": 1}


def test_nans_form_one_group_and_so_do_zeros():
    other_nan = np.array([0xFFF8000000000001], np.uint64).view(np.float64)[0]
    assert counts(np.array([np.nan, other_nan, 0.0, -0.0])) == {"NaN": 2, "0": 2}


def test_integers_that_pandas_made_floats_keep_their_keys():
    sketch = subsum.Sketch("k")
    sketch.update(pd.DataFrame({"k": [17850, None, 2**53]}))
    sketch.update([17850, None, 2**53])
    assert sketch.info()["bins_used"] == 3


def test_mixed_lists_keep_each_spelling():
    assert counts([1, "1", 1.0, "x", 10**30, True, None]) == {
        "1": 3,
        "x": 1,
        str(10**30): 1,
        "true": 1,
        None: 1,
    }


def test_booleans_decimals_dates_and_zoned_times():
    noon = pd.Timestamp("2024-03-10 12:00", tz="UTC")
    sketch = subsum.Sketch(["day", "at", "price"], ["clicked", "price"])
    for zone in ("UTC", "Asia/Tokyo"):
        sketch.update(
            pd.DataFrame(
                {
                    "day": [noon.date()],
                    "at": [noon.tz_convert(zone)],
                    "price": [decimal.Decimal("2.50")],
                    "clicked": [True],
                }
            )
        )
    sql = """SELECT day, at, price, sum(clicked) c, sum(price) p FROM sketch
        WHERE at = ? AND day = ? GROUP BY 1, 2, 3"""
    [row] = sketch.query(
        sql, [noon.tz_convert("Asia/Tokyo"), datetime.date(2024, 3, 10)]
    ).to_pylist()
    assert [row[name] for name in ("day", "at", "price", "c", "p")] == [
        "2024-03-10",
        "2024-03-10T12:00:00Z",
        2.5,
        2,
        5,
    ]


def test_typed_results_do_not_round_two_times_to_one():
    def typed_keys(*nanoseconds):
        sketch = subsum.build({"t": pa.array(nanoseconds, pa.timestamp("ns", "UTC"))}, "t")
        return sketch.to_arrow(typed=True)["t"]

    assert typed_keys(1000, 2000).type == pa.timestamp("us", "UTC")
    assert len(typed_keys(1, 2).unique()) == 2


def test_names_and_examples_that_are_not_utf_8_are_escaped(tmp_path):
    path = tmp_path / "latin.csv"
    path.write_bytes(b"caf\xe9,k\na,1\n")
    assert subsum.columns(path)["column"].to_pylist() == ["caf\\xe9", "k"]
    found = subsum.build([1], "k").query("SELECT * FROM t", tables={"t": path})
    assert found.column_names == ["caf\\xe9", "k"]
    rows = pa.table({"k": pa.array([b"a\xff"]).view(pa.string())})
    assert subsum.columns(rows)["examples"].to_pylist() == [["a\\xff"]]


def failing_batches():
    yield from itertools.repeat(pa.record_batch({"k": range(1000), "v": range(1000)}), 100)
    raise RuntimeError("the source broke")


@pytest.mark.parametrize(
    ("data", "kind", "message"),
    [
        (
            lambda: {"k": range(2000), "v": [1.0] * 1999 + [float("inf")]},
            subsum.Error,
            "row 2000: column 'v': 'inf'",
        ),
        (
            lambda: {"k": range(90_000), "v": [1.0] * 89_999 + [float("nan")]},
            subsum.Error,
            "row 90000: column 'v': 'NaN'",
        ),
        (failing_batches, subsum.Error, "the source broke"),
        (lambda: {"k": [1], "v": ["ten"]}, subsum.Error, "'ten' is not a number"),
        (
            lambda: pd.DataFrame({"k": [1], "w": [1]}),
            subsum.UsageError,
            "no column 'v'; its columns are k, w",
        ),
        (lambda: {"k": [[1]], "v": [1]}, subsum.UsageError, "nested type"),
        (lambda: {"k": [1], "v": [datetime.date.min]}, subsum.UsageError, "cannot be summed"),
        (lambda: {"k": [1, 2], "v": [1]}, subsum.UsageError, "differ in length"),
        (lambda: {"k": "ab", "v": [1, 2]}, subsum.UsageError, "sequence of values"),
        (lambda: [(1, 2), (1,)], subsum.UsageError, "row 2 does not have 2 values"),
        (lambda: [1, 2], subsum.UsageError, "one column"),
        (lambda: 5, subsum.UsageError, "from a int"),
        (lambda: "none.csv", subsum.Error, "cannot open none.csv"),
    ],
)
def test_a_failed_update_says_why_and_changes_nothing(data, kind, message):
    sketch = subsum.build({"k": range(500), "v": range(500)}, "k", "v", bins=8)
    before = sketch.to_bytes()
    with pytest.raises(kind, match=message):
        sketch.update(data(), threads=2)
    assert sketch.to_bytes() == before


def test_bad_rows_can_be_skipped_with_a_warning():
    sketch = subsum.Sketch("k", "v")
    with pytest.warns(UserWarning, match="bad rows"):
        sketch.update({"k": [1, 2], "v": [float("inf"), 1]}, skip_bad_rows=True)
    sketch.update({"k": [1], "v": [float("nan")]}, nan_is_null=True)
    assert (sketch.rows, sketch.info()["skipped_rows"]) == (2, 1)


@pytest.mark.parametrize(
    "value",
    [
        1e20,
        decimal.Decimal("1.50"),
        decimal.Decimal("-0.00"),
        datetime.datetime(2024, 1, 2),
        datetime.datetime(2024, 1, 2, tzinfo=datetime.timezone(datetime.timedelta(hours=2))),
        np.timedelta64(5, "s"),
    ],
)
def test_a_value_is_the_same_key_beside_other_types(value):
    sketch = subsum.build({"k": [value]}, "k")
    sketch.update({"k": [value, "z"]})
    assert sketch.top()["count"].to_pylist() == [2, 1]


def test_pandas_takes_any_nan_among_mixed_values_for_null():
    frame = pd.DataFrame({"k": "a", "v": [decimal.Decimal("NaN"), "2", 1.5]})
    assert subsum.build(frame, "k", "v").info()["sum(v)"] == 3.5


@pytest.mark.parametrize("zone", [None, "America/Lima", "Australia/Lord_Howe"])
@pytest.mark.parametrize(
    "kind",
    [pa.date32(), pa.date64(), pa.timestamp("s"), pa.timestamp("ms", "UTC"), pa.timestamp("ns")],
    ids=str,
)
def test_typed_times_and_integers_give_the_sketch_that_their_text_does(kind, zone):
    draw = np.random.default_rng(1)
    times = pa.array(draw.integers(-(2**59), 2**60, 1500), pa.timestamp("ns")).cast(
        kind, safe=False
    )
    numbers = pa.array(draw.integers(-99, 99, 1500), pa.int8(), mask=draw.random(1500) < 0.1)
    typed = pa.table({"t": times, "n": numbers})
    texts = pa.table({name: typed[name].cast(pa.string()) for name in typed.column_names})
    options = {"time": "t", "half_life": "9000d", "time_zone": zone, "seed": 1, "bins": 64}
    ours, plain = (subsum.build(rows, ["t:15min", "n"], **options) for rows in (typed, texts))
    assert ours.to_bytes() == plain.to_bytes()


@pytest.mark.parametrize("kind", [pa.decimal32(9, 4), pa.decimal64(18, 7), pa.decimal128(30, 18)])
def test_a_decimal_metric_is_the_nearest_double(kind):
    draw = random.Random(1)
    digits = [draw.randrange(-(10**size), 10**size) for size in range(1, kind.precision)]
    for value in (decimal.Decimal(f"{number}e-{kind.scale}") for number in digits):
        rows = pa.table({"k": [1], "x": pa.array([value], kind)})
        assert subsum.build(rows, "k", "x").info()["sum(x)"] == float(value)


def test_errors_advise_pythons_arguments_and_leave_values_alone():
    with pytest.raises(subsum.Error, match="give decimal='point' or decimal='comma'"):
        subsum.build({"k": [1], "x": ["1,234"]}, "k", "x")
    rows = {"k": [1, 1], "x": ["1,234", "1.000,5"]}
    assert subsum.build(rows, "k", "x", decimal="comma").info()["sum(x)"] == 1001.734
    with pytest.raises(subsum.Error, match="'a --dates dmy' is not"):
        subsum.build({"k": [1], "x": ["a --dates dmy"]}, "k", "x")
