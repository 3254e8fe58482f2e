"""Public format suites, read from $SUBSUM_SUITES if it has them. They are kept elsewhere."""

import collections
import csv
import datetime
import io
import json
import math
import os
import struct
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

SUITES = Path(os.environ.get("SUBSUM_SUITES", "/nonexistent")).resolve()
pytestmark = pytest.mark.unsanitized


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


@pytest.mark.parametrize(
    "path", sorted(SUITES.glob("csv-spectrum/csvs/*.csv")), ids=lambda path: path.stem
)
def test_csv_spectrum(cli, path):
    expected = json.loads((path.parent.parent / "json" / f"{path.stem}.json").read_text())
    names = ",".join(map(quoted, expected[0]))
    cli.run("build", path, "--key", names, "-o", "s.subsum")
    found = cli.run("query", "s.subsum", f"SELECT DISTINCT {names} FROM sketch").stdout.decode()
    assert sorted(csv.DictReader(io.StringIO(found, newline="")), key=str) == sorted(
        expected, key=str
    )


def comparable(text, kind):
    """A key as subsum spells it, turned back into what `values_of` gives."""
    if text is None:
        return None
    if pa.types.is_floating(kind):
        number = float(text)
        if kind == pa.float32():
            [number] = struct.unpack("f", struct.pack("f", number))
        return "NaN" if math.isnan(number) else number
    if pa.types.is_timestamp(kind):
        whole, _, fraction = text.rstrip("Z").partition(".")
        year, rest = whole[:-15], whole[-14:]
        cycles, year = divmod(int(year) - 2000, 400)  # Python has no year past 9999.
        seconds = datetime.datetime.fromisoformat(f"{2000 + year}-{rest}Z").timestamp()
        return (int(seconds) + cycles * 146097 * 86400) * 10**9 + int(fraction.ljust(9, "0"))
    if pa.types.is_decimal(kind) or pa.types.is_integer(kind):
        return pa.scalar(text).cast(kind).as_py()
    return text == "true" if pa.types.is_boolean(kind) else text


def values_of(column):
    if pa.types.is_timestamp(column.type):
        scale = 1000 ** ["ns", "us", "ms", "s"].index(column.type.unit)
        return [ticks and ticks * scale for ticks in column.cast(pa.int64()).to_pylist()]
    values = []
    for value in column.to_pylist():
        if isinstance(value, bytes):
            is_text = value.decode(errors="ignore").encode() == value
            values.append(value.decode() if is_text else "\\x" + value.hex())
        else:
            values.append("NaN" if isinstance(value, float) and math.isnan(value) else value)
    return values


@pytest.mark.parametrize(
    "path", sorted(SUITES.glob("parquet-testing/*.parquet")), ids=lambda path: path.stem
)
def test_parquet_testing(cli, path):
    try:
        table = pq.ParquetFile(path, coerce_int96_timestamp_unit="us").read()
    except (pa.ArrowException, OSError) as error:
        table, reason = None, f"cannot read {path}: {error}"
    if table is None:
        assert reason in cli.fails("build", path, "--key", "any", "-o", "x", status=1)
        return
    for _ in range(5):
        table = table.flatten()
    for name, column in zip(table.column_names, table.columns, strict=True):
        arguments = ["build", path, "--key", quoted(name), "--bins", 200_000, "-o", "s.subsum"]
        if pa.types.is_nested(column.type):
            assert "nested type" in cli.fails(*arguments, status=2)
            continue
        cli.run(*arguments)
        found = collections.Counter()
        for key, count in cli.rows(f"SELECT {quoted(name)} AS k, count(*) FROM sketch GROUP BY 1"):
            found[comparable(key if key is None else str(key), column.type)] += count
        assert found == collections.Counter(values_of(column)), name
