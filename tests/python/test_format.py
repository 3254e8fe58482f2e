"""The format's page is enough to write a reader from, and its files are small."""

import io
import struct

import format_reader
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import subsum
from conftest import released_sketches
from subsum._partials import Job

KEYS = ["product", "shop", "kind"]
METRICS = ["price", "change"]


@pytest.fixture(scope="module")
def sales():
    draws = np.random.default_rng(1)
    count = 300_000
    product = (3000 ** draws.random(count)).astype(int)
    return pa.table(
        {
            "product": [f"item/{number}" for number in product],
            "shop": pa.array(draws.integers(-50, 900, count), mask=draws.random(count) < 0.01),
            "kind": product * 7919 % 41,
            "price": product * 104729 % 9973 / 100,
            "change": pa.array(draws.integers(-9, 30, count), mask=draws.random(count) < 0.1),
            "at": 1_700_000_000 + np.arange(count),
        }
    )


def check_reader(sketch):
    bins = format_reader.read(sketch.to_bytes())
    names = ["count", *sketch.metrics]
    keys = [key.partition(":")[0] for key in sketch.keys]
    rows = sketch.to_arrow().to_pylist()
    assert len(bins) == len(rows)
    for row in rows:
        lanes = bins[tuple(None if row[key] is None else str(row[key]) for key in keys)]
        for name, (seen, _, extra, *_) in zip(names, [lanes[0], *lanes[1::2]], strict=True):
            assert seen + extra == pytest.approx(row[name] or 0, rel=1e-11, abs=1e-9)


@pytest.mark.parametrize("bins", [3, 2000, 20_000])
def test_a_reader_from_the_page_gives_the_same_estimates(sales, bins):
    check_reader(subsum.build(sales[:20_000], KEYS, METRICS, bins, seed=1, workspace=2 * bins))


def test_it_finds_every_number_that_the_library_does(sales):
    built = subsum.build(sales[:50_000], KEYS, METRICS, 2000, seed=1, workspace=4000)
    # A worker's partial state has the numbers in full.
    partial = Job([], [], {}).accumulator()
    partial.merge(subsum._core.from_bytes(built.to_bytes()))
    assert "SCAL" in format_reader.sections_of(built.to_bytes())
    assert "FULL" in format_reader.sections_of(partial.to_bytes(1))
    assert format_reader.read(built.to_bytes()) == format_reader.read(partial.to_bytes(1))


@released_sketches
def test_it_reads_a_released_sketch_that_was_saved_again(path, expected):
    sketch = subsum.load(path)
    assert struct.unpack_from("<I", sketch.to_bytes(), 8) == (2,)
    if expected["info"]["half_life"]:
        assert len(format_reader.read(sketch.to_bytes())) == expected["info"]["bins_used"]
    else:
        check_reader(sketch)


@pytest.mark.parametrize("metrics", [[], METRICS])
def test_bins_take_about_as_many_bytes_as_rows_in_parquet(sales, metrics):
    sample = sales.select(KEYS + metrics)[:4096].sort_by([(key, "ascending") for key in KEYS])
    file = io.BytesIO()
    pyarrow.parquet.write_table(
        sample,
        file,
        compression="zstd",
        compression_level=9,
        write_statistics=False,
        store_schema=False,
    )
    sketch = subsum.build(sales, KEYS, metrics, seed=1, margins=0)
    assert not sketch.info()["exact"]
    assert len(sketch.to_bytes()) < 1.15 * file.tell()
