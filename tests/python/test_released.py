"""Sketches that releases have stored must give, for good, the estimates that they gave then."""

import json

import pytest
import subsum
from conftest import ROOT, check_stored_row, near, released_sketches


@released_sketches
def test_it_gives_its_answers(path, expected):
    sketch = subsum.load(path)
    info = sketch.info()
    for name, value in expected["info"].items():
        assert info[name] == near(value), name
    for question in expected["questions"]:
        rows = sketch.query(question["sql"]).to_pylist()
        for row, stored in zip(rows, question["rows"], strict=True):
            check_stored_row(row.values(), stored, len(question["by"]))


@released_sketches
def test_it_takes_more_rows(path, expected):
    sketch = subsum.load(path)
    sketch.update([{"kind": "new", "id": 0, "amount": 1, "units": 1, "at": 1_700_200_000}] * 5000)
    assert sketch.rows == expected["info"]["rows"] + 5000
    [heaviest] = sketch.top(1).to_pylist()
    assert heaviest[sketch.keys[0]] == {"kind": "new", "id": 0}[sketch.keys[0]]
    assert heaviest["count_low"] - 1e-6 <= 5000 <= heaviest["count_high"] + 1e-6


def test_the_exact_one_has_the_rows_that_made_it():
    bins = subsum.load(ROOT / "tests/stored/v1/exact.subsum").to_arrow().to_pylist()
    assert [(row["kind"], row["id"][:19], row["count"], row["amount"]) for row in bins] == [
        (None, "00123", 1, 1.5),
        ("", "9223372036854775807", 1, -2),
        ("NULL", "café", 2, 1e15),
        ("a", "a long value, with ", 1, 0.4),
    ]


@released_sketches
def test_it_merges_with_a_sketch_in_the_newest_format(path, expected):
    info = expected["info"]
    options = {name: info.get(name) for name in ("time", "half_life", "time_zone")}
    row = {"kind": "new", "id": 0, "amount": 1, "units": 1, "at": info["newest"] or 1_700_200_000}
    newer = subsum.build([row], info["keys"], info["metrics"], **options)
    parts = [subsum.load(path), subsum.Sketch.from_bytes(newer.to_bytes())]
    merged = subsum.Sketch.from_bytes(subsum.merge(parts).to_bytes())
    assert merged.rows == info["rows"] + 1
    totals = merged.query(expected["questions"][0]["sql"]).to_pylist()[0]
    assert totals["count(*)"] == near(1.0 + expected["questions"][0]["rows"][0][0])


def test_released_sketches_that_share_rows_are_refused():
    names = ("v1/sampled", "v2/upgraded-merged")
    with pytest.raises(subsum.Error, match="share rows"):
        subsum.merge(subsum.load(ROOT / f"tests/stored/{name}.subsum") for name in names)


def test_a_released_merge_that_counted_rows_twice_still_says_so():
    stored = subsum.load(ROOT / "tests/stored/v2/merged.subsum").to_bytes()
    with pytest.warns(UserWarning, match="counted more than once|bad row") as warned:
        subsum.Sketch.from_bytes(stored).top()
    assert "counted more than once" in str(warned[0].message)


def test_a_released_partial_state_keeps_its_bins_and_its_limit():
    path = ROOT / "tests/stored/v2/partial.state"
    expected = json.loads(path.with_suffix(".json").read_text())
    state = subsum._core.Accumulator.from_bytes(path.read_bytes())
    finished = subsum.Sketch._of(state.finish())
    assert finished.info()["bins_used"] == finished.info()["bins"] == 12
    for question in expected["questions"]:
        rows = finished.query(question["sql"]).to_pylist()
        for row, stored in zip(rows, question["rows"], strict=True):
            check_stored_row(row.values(), stored, len(question["by"]))
    whole = subsum.Sketch._of(state.sketch)
    whole.resize(1000)
    assert whole.info()["bins_used"] == 48
