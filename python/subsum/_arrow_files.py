"""Decodes Parquet and Arrow files with whichever pyarrow is installed.

The native reader is faster, but loads only with the pyarrow that it was built against. These
classes stand in for it, as the `ArrowFile` of src/ingest/arrow/plugin.h.
"""

import contextlib
import io
import itertools
import mmap
from collections.abc import Callable, Iterator

import pyarrow as pa
import pyarrow.parquet as pq

Batches = tuple[pa.Schema, Iterator[pa.RecordBatch]]

_JOINED_FILES = "it is several files joined together; give them one by one"
_END_OF_STREAM = b"\xff\xff\xff\xff\0\0\0\0"

# A buffer keeps memory from growing with a row group, but pyarrow 18's fails on some valid files.
_BUFFER_BYTES = 0 if pa.__version__.startswith("18.") else 1 << 18


class ParquetFile:
    def __init__(self, path: str) -> None:
        self._file = pa.OSFile(path)
        first = self._open(None)
        self._metadata = first.metadata
        self._leaves = {leaf.path: leaf for leaf in first.schema}
        self._check_is_one_file(path)
        self.schema = pa.schema(map(self._declared, first.schema_arrow))
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        self.parts = [group.num_rows for group in groups]

    def read(self, part: int, columns: list[list[int]]) -> Batches:
        names = sorted({_dotted_name(self.schema, column) for column in columns})
        batches = self._open(self._metadata).iter_batches(16384, [part], names, use_threads=False)
        first = next(batches, None)
        if first is None:
            return self.schema, batches
        return pa.schema(map(self._declared, first.schema)), itertools.chain([first], batches)

    def _open(self, metadata: pq.FileMetaData | None) -> pq.ParquetFile:
        return pq.ParquetFile(
            self._file,
            metadata=metadata,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
            coerce_int96_timestamp_unit="us",
            page_checksum_verification=True,
        )

    def _declared(self, field: pa.Field, parents: str = "") -> pa.Field:
        """Adds what the file says of a column and pyarrow may drop. No value's bytes change."""
        path = parents + field.name
        if pa.types.is_struct(field.type):
            return field.with_type(pa.struct(self._declared(one, f"{path}.") for one in field.type))
        leaf = self._leaves.get(path)
        if leaf and leaf.physical_type == "INT96" and pa.types.is_timestamp(field.type):
            return field.with_type(pa.timestamp("us", "UTC"))
        if leaf and leaf.logical_type.type == "UUID":
            return field.with_type(pa.uuid())
        return field

    def _check_is_one_file(self, path: str) -> None:
        """The footer of the last of several joined files would lead to the rows of the first."""
        groups = map(self._metadata.row_group, range(self._metadata.num_row_groups))
        data_end = 4 + sum(
            group.column(column).total_compressed_size
            for group in groups
            for column in range(group.num_columns)
        )
        footer = self._file.size() - 8 - self._metadata.serialized_size
        places = [(data_end, footer), (4, min(footer - data_end + 4, data_end))]
        with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
            if any(a < b and data.find(b"PAR1PAR1", a, b + 8) >= 0 for a, b in places):
                raise ValueError(_JOINED_FILES)


class IpcFile:
    def __init__(self, path: str) -> None:
        self._file = pa.OSFile(path)
        self.schema = pa.ipc.open_file(self._file).schema
        self.parts = [0]
        # A file is its magic, a stream, and a footer. A joined one has more before its footer.
        with pa.memory_map(path) as data, contextlib.suppress(pa.ArrowInvalid, OSError):
            footer = data.size() - 10 - int.from_bytes(data.read_at(4, data.size() - 10), "little")
            data.seek(8)
            for _ in pa.ipc.MessageReader.open_stream(data):
                pass
            end = data.tell() - 8
            if data.read_at(8, end) == _END_OF_STREAM and footer > end + 64:
                raise ValueError(_JOINED_FILES)

    def read(self, _part: int, columns: list[list[int]]) -> Batches:
        options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=_top_fields(columns))
        reader = pa.ipc.open_file(self._file, options=options)
        batches = map(reader.get_batch, range(reader.num_record_batches))
        return reader.schema, map(_validated, batches)


class IpcStream:
    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._bytes = _Readable(read)
        self._reader = pa.ipc.open_stream(self._bytes)
        self.schema = self._reader.schema
        self.parts = [0]

    def read(self, _part: int, columns: list[list[int]]) -> Batches:
        fields = _top_fields(columns)

        def batches() -> Iterator[pa.RecordBatch]:
            for batch in self._reader:
                yield _validated(batch.select(fields))
            if self._bytes.read(1):
                raise ValueError(_JOINED_FILES)

        return pa.schema(map(self.schema.field, fields)), batches()


class _Readable(io.RawIOBase):
    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        return self._read(size)


def _dotted_name(schema: pa.Schema, path: list[int]) -> str:
    names, parent = [], schema
    for child in path:
        names.append(parent.field(child).name)
        parent = parent.field(child).type
    return ".".join(names)


def _top_fields(columns: list[list[int]]) -> list[int]:
    return sorted({path[0] for path in columns})


def _validated(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Arrow does not check IPC data as it reads, so its offsets could lead anywhere."""
    batch.validate(full=True)
    return batch
