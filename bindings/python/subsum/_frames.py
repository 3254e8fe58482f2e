"""Turns whatever holds rows into something with an Arrow stream, without touching each row."""

import datetime
import itertools
import os
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from subsum import _core
from subsum._arguments import quoted, typed
from subsum._errors import UsageError

_COARSE_TIMES = ("datetime64[Y]", "datetime64[M]", "datetime64[W]")


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def is_list_of(data: object, fits: Callable[[Any], bool]) -> bool:
    """Stops at the first item that does not fit, so a long list of rows costs nothing."""
    return isinstance(data, list | tuple) and bool(data) and all(map(fits, data))


def as_stream(data: Any, columns: Sequence[str] | None) -> Any:
    """`columns` are those that are needed, in the order that unnamed data has; None means all."""
    names = None if columns is None else list(dict.fromkeys(columns))
    if _is_a(data, "pandas", "Series"):
        data = data.to_frame(_only(names))
    if _is_a(data, "pandas", "DataFrame"):
        return _from_pandas(data, names)
    if _is_a(data, "polars", "LazyFrame"):
        data = data.select(_needed(data.collect_schema().names(), names)).collect()
    if _is_a(data, "polars", "Series"):
        data = data.to_frame(_only(names))
    if _is_a(data, "polars", "DataFrame"):
        return _from_polars(data.select(_needed(data.columns, names)))
    if _is_a(data, "pyarrow", "Dataset"):
        data = data.scanner(columns=_needed(data.schema.names, names))
    if _is_a(data, "pyarrow", "Scanner"):
        data = data.to_reader()
    if _is_a(data, "_duckdb", "DuckDBPyRelation") or _is_a(data, "duckdb", "DuckDBPyRelation"):
        return _from_duckdb(data)
    if isinstance(data, pa.Table | pa.RecordBatch | pa.RecordBatchReader):
        return _decoded(data)
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return _decoded(pa.table({_only(names): data}))
    if hasattr(data, "__arrow_c_stream__"):
        return data
    if isinstance(data, Iterator):
        return _from_iterator(data, names)
    return _from_columns(_columns_of(data, names), names)


def _is_a(data: object, package: str, name: str) -> bool:
    """Asks without importing the package."""
    return any(
        kind.__name__ == name and kind.__module__.split(".")[0] == package
        for kind in type(data).__mro__
    )


def _only(names: Sequence[str] | None) -> str:
    if names is None or len(names) != 1:
        raise UsageError(f"the data is one column, but the columns needed are {names or 'named'}")
    return names[0]


def _needed(present: Sequence[Any], names: Sequence[str] | None) -> list[Any]:
    """Narrows the columns to convert. If one is missing, all stay, for the core to list."""
    wanted = [name.strip().lower() for name in names or []]
    found = [
        [column for column in present if _may_give(str(column).strip().lower(), name)]
        for name in wanted
    ]
    return list(dict.fromkeys(itertools.chain(*found) if found and all(found) else present))


def _may_give(column: str, name: str) -> bool:
    """It may be a struct with that field. And the key "load:5m" may be a column's own name."""
    return f"{name}.".startswith(f"{column}.") or column.startswith(f"{name}:")


def _from_polars(frame: Any) -> Any:
    """A column of Python objects would be exported as their addresses."""
    objects = [name for name, kind in frame.schema.items() if str(kind) == "Object"]
    if not objects:
        return frame
    return _from_columns(
        {
            name: frame[name].to_list() if name in objects else frame[name].to_arrow()
            for name in frame.columns
        },
        None,
    )


def _from_duckdb(relation: Any) -> Any:
    """These types would be exported as DuckDB's own bytes."""
    opaque = ("BIT", "VARINT", "BIGNUM")
    if not any(str(kind) in opaque for kind in relation.types):
        return relation
    return relation.project(
        ", ".join(
            f"{name}::VARCHAR AS {name}" if str(kind) in opaque else name
            for name, kind in zip(map(quoted, relation.columns), relation.types, strict=True)
        )
    )


def _decoded(data: Any) -> Any:
    """Undoes run-end encoding, which the core does not read."""
    if not any(pa.types.is_run_end_encoded(field.type) for field in data.schema):
        return data
    import pyarrow.compute

    def plain(part: Any) -> Any:
        columns = [
            pyarrow.compute.run_end_decode(one) if pa.types.is_run_end_encoded(one.type) else one
            for one in part.columns
        ]
        return pa.table(columns, part.schema.names)

    if not isinstance(data, pa.RecordBatchReader):
        return plain(data)
    batches = (batch for part in data for batch in plain(part).to_batches())
    return pa.RecordBatchReader.from_batches(plain(data.schema.empty_table()).schema, batches)


def _from_pandas(frame: Any, names: Sequence[str] | None) -> pa.Table:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if frame.columns.has_duplicates:
        raise UsageError(f"the data frame repeats a column name: {list(frame.columns)}")
    columns = {
        name: frame[name] if name not in levels else frame.index.get_level_values(name)
        for name in _needed([*frame.columns, *levels], names)
    }
    return _from_columns(columns, names, from_pandas=True)


def _from_columns(
    columns: Mapping[Any, Any], names: Sequence[str] | None, from_pandas: bool = False
) -> pa.Table:
    arrays = {
        str(name): _array(columns[name], from_pandas) for name in _needed(list(columns), names)
    }
    lengths = {name: len(array) for name, array in arrays.items()}
    if len(set(lengths.values())) > 1:
        raise UsageError(f"the columns differ in length: {lengths}")
    table: pa.Table = _decoded(pa.table(arrays))
    return table


def _array(values: Any, from_pandas: bool) -> Any:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if isinstance(values, str | bytes) or not hasattr(values, "__len__"):
        raise UsageError(f"a column must be a sequence of values, not {values!r}")
    if str(getattr(values, "dtype", "")) in _COARSE_TIMES:
        return pa.array([None if text == "NaT" else text for text in values.astype(str).tolist()])
    if str(getattr(values, "dtype", "")) in ("datetime64[h]", "datetime64[m]"):
        values = values.astype("datetime64[s]")
    try:
        array = pa.array(values, from_pandas=from_pandas)
    except (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError, OverflowError):
        array = None
    if array is not None and not _loses_values(array, values):
        return array
    # Mixed types and huge integers: a key is its spelling, so let each type spell its own.
    return pa.array([_spelling(value, from_pandas) for value in values], pa.string())


def _loses_values(array: Any, values: Any) -> bool:
    """Arrow takes a list's type from its first item, and pandas' own types have a bare storage."""
    kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    if getattr(kind, "extension_name", "").startswith("pandas."):
        return True
    if str(getattr(values, "dtype", "object")) != "object":
        return False
    return pa.types.is_date(kind) and any(
        isinstance(value, datetime.datetime) and value == value for value in values
    )


def _spelling(value: object, from_pandas: bool) -> str | None:
    if known := typed(value):
        key = known.key()
        return None if from_pandas and key == "NaN" and not isinstance(value, str) else key
    if isinstance(value, uuid.UUID) or any(
        _is_a(value, "pandas", name) for name in ("Period", "Interval")
    ):
        return str(value)
    try:
        text: str | None = pa.scalar(value, from_pandas=from_pandas).cast(pa.string()).as_py()
    except pa.ArrowException as error:
        raise UsageError(f"{value!r} cannot be a key or a metric") from error
    return text


def _columns_of(data: Any, names: Sequence[str] | None) -> Mapping[Any, Any]:
    if isinstance(data, Mapping):
        return data
    if _is_a(data, "numpy", "ndarray"):
        if data.dtype.names:
            return {name: data[name] for name in data.dtype.names}
        return {_only(names): data} if data.ndim == 1 else _by_position(list(data.T), names)
    if not isinstance(data, Sequence) or isinstance(data, bytes):
        raise UsageError(f"cannot read rows from a {type(data).__name__}")
    if not data:
        return {name: [] for name in names or []}
    if isinstance(data[0], Mapping):
        fields = dict.fromkeys(itertools.chain.from_iterable(data))
        return {name: [row.get(name) for row in data] for name in _needed(list(fields), names)}
    if not isinstance(data[0], tuple | list):
        return {_only(names): data}
    for number, row in enumerate(data, 1):
        if not isinstance(row, tuple | list) or len(row) != len(data[0]):
            raise UsageError(f"row {number} does not have {len(data[0])} values, as the first has")
    return _by_position([list(column) for column in zip(*data, strict=True)], names)


def _by_position(columns: Sequence[Any], names: Sequence[str] | None) -> Mapping[str, Any]:
    if names is None or len(columns) != len(names):
        raise UsageError(
            f"rows have {len(columns)} values, but the columns needed are {names or 'named'}"
        )
    return dict(zip(names, columns, strict=True))


def _batches_in(items: Iterator[Any], names: Sequence[str] | None) -> Iterator[pa.RecordBatch]:
    for item in items:
        if isinstance(item, pa.RecordBatch):
            yield item
        elif hasattr(item, "__arrow_c_stream__") or _is_a(item, "pandas", "DataFrame"):
            yield from pa.RecordBatchReader.from_stream(as_stream(item, names))
        else:
            raise UsageError(
                "an iterator must yield record batches or data frames; pass other parts one by one"
            )


def as_inputs(
    data: Any, columns: Sequence[str], reading: _core.ReadOptions
) -> Iterator[tuple[_core.Input, int | None]]:
    """One input for each run of an iterator's parts that have the same types; else just one. Each
    comes with its number of rows, if that is known."""
    if isinstance(data, Iterator) and not hasattr(data, "__arrow_c_stream__"):
        parts = (plain for one in _batches_in(data, columns) for plain in _decoded_batches(one))
        for schema, batches in itertools.groupby(parts, lambda one: one.schema):
            yield _core.Input.from_batches(schema, batches, "the data", reading), None
        return
    stream = as_stream(data, columns)
    if isinstance(stream, pa.RecordBatchReader):
        yield _core.Input.from_batches(stream.schema, stream, "the data", reading), None
        return
    # Asked of the type, since a DuckDB relation's columns are its attributes too.
    count = stream.num_rows if hasattr(type(stream), "num_rows") else None
    yield _core.Input.from_stream(stream, "the data", reading), count


def _decoded_batches(batch: pa.RecordBatch) -> list[pa.RecordBatch]:
    plain = _decoded(batch)
    return [batch] if plain is batch else list(plain.to_batches())


def _from_iterator(items: Iterator[Any], names: Sequence[str] | None) -> Any:
    batches = _batches_in(items, names)
    first = next(batches, None)
    if first is None:
        return as_stream([], names)

    def alike() -> Iterator[pa.RecordBatch]:
        for batch in itertools.chain([first], batches):
            cast = batch if batch.schema == first.schema else batch.cast(first.schema)
            if cast is not batch and not cast.cast(batch.schema).equals(batch):
                raise UsageError("a batch has values that the first one's types cannot hold")
            yield cast

    return _decoded(pa.RecordBatchReader.from_batches(first.schema, alike()))
