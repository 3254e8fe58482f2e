"""Values on their way into a query and out of it, and stopping one."""

import datetime
import decimal
import signal

import numpy as np
import pyarrow as pa
import pytest
import subsum


def count(keys, where, *parameters):
    table = subsum.build({"k": keys}, "k").query(
        f"SELECT count(*) AS n FROM sketch WHERE {where}", parameters
    )
    return table["n"][0].as_py()


@pytest.mark.parametrize(
    ("keys", "parameter"),
    [
        ([1, 0], True),
        ([True, False], True),
        (["True", "False"], True),
        (["t", "f"], True),
        ([0.002877, 0.0029], 0.002877),
        (np.array([0.1, 0.2], np.float32), np.float32(0.1)),
        (["9234567890123456789", "9234567890123456788"], decimal.Decimal("9234567890123456789")),
        (["1234567890.123456789", "1234567890.123456788"], decimal.Decimal("1234567890.123456789")),
        (["00123", "123"], "00123"),
        (["x' OR 1 --", "y"], "x' OR 1 --"),
        (["a\0b", "a"], "a\0b"),
        (["2024-03-01T10:00:00Z", "2024-03-01"], datetime.datetime(2024, 3, 1, 10)),
        (["2024-03-01T10:00:00Z", "2024-03-01"], datetime.date(2024, 3, 1)),
    ],
)
def test_a_parameter_matches_its_own_key_alone(keys, parameter):
    assert count(keys, "k = ?", parameter) == 1


def test_times_and_booleans_are_typed_only_on_request():
    time = datetime.datetime(1969, 3, 1, 10, tzinfo=datetime.UTC)
    sketch = subsum.build({"ts": [time, None], "ok": [True, None]}, ["ts:hour", "ok"])
    sql = "SELECT ts, ts::date AS day, ok, NOT ok AS bad FROM sketch GROUP BY ALL ORDER BY 1 DESC"
    assert sketch.query(sql).to_pylist()[0] == {
        "ts": "1969-03-01T10:00:00Z",
        "day": "1969-03-01",
        "ok": "true",
        "bad": 0,
    }
    typed = sketch.query(sql, typed=True)
    assert typed.schema.types == [pa.timestamp("us", "UTC"), pa.date32(), pa.bool_(), pa.bool_()]
    assert typed.to_pylist() == [
        {"ts": time, "day": time.date(), "ok": True, "bad": False},
        dict.fromkeys(typed.column_names),
    ]
    assert sketch.top(by="ts:month", typed=True)["ts"].to_pylist() == [None, time.date()]
    assert sketch.to_arrow(typed=True)["ok"].to_pylist() == [None, True]


def test_a_time_without_an_offset_is_not_called_utc():
    def typed(*times):
        sketch = subsum.build({"t": times}, "t", time_zone="Asia/Tokyo")
        return sketch.to_arrow(typed=True)["t"]

    assert typed("2024-01-01T09:00:00").to_pylist() == [datetime.datetime(2024, 1, 1, 9)]
    assert typed("2024-01-01T09:00:00", "2024-01-01T09:00:00Z").type == pa.string()


def test_a_column_with_a_word_among_its_times_stays_text():
    sketch = subsum.build({"d": ["2024-01-01", "2024-01-02", "soon"]}, "d")
    assert sketch.to_arrow(typed=True)["d"].to_pylist() == ["2024-01-01", "2024-01-02", "soon"]


def test_the_most_columns_can_be_listed_and_added_up():
    keys = [f"k{place}" for place in range(1000)]
    metrics = [f"m{place}" for place in range(1000)]
    sketch = subsum.build({name: [1, 2] for name in keys + metrics}, keys, metrics)
    bins = sketch.to_arrow()
    assert bins.shape == (2, 1000 + 3 * 1001)
    assert bins["k999"].to_pylist() == bins["m999_high"].to_pylist() == [1, 2]
    total = sketch.query(f"SELECT sum({' + '.join(metrics[:900])}) AS x FROM sketch WHERE k7 = 2")
    assert total["x"].to_pylist() == [1800]


ENDLESS = "(WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r) SELECT max(n) FROM r)"


@pytest.mark.parametrize(
    "ask",
    [
        lambda sketch: sketch.query(f"SELECT {ENDLESS}"),
        lambda sketch: sketch.top(where=f"k < {ENDLESS}"),
        lambda sketch: sketch.join_size(subsum.build([1], "k"), "k", left_where=f"k < {ENDLESS}"),
    ],
)
def test_ctrl_c_stops_an_endless_query(ask):
    sketch = subsum.build([1, 2], "k")
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            ask(sketch)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert sketch.top().num_rows == 2
