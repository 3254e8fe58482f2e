import os
from collections.abc import Callable, Mapping, Sequence
from typing import overload

_Cell = int | float | str | bytes | None
_Answer = tuple[list[tuple[str, bool, list[_Cell]]], list[str]]

version: str

class Sketch:
    def __init__(
        self,
        keys: Sequence[str],
        metrics: Sequence[str],
        bins: int | None,
        workspace: int | None,
        seed: int | None,
        resolution: float | None,
        reduction: str | None,
        time: str | None,
        half_life: str | None,
    ) -> None: ...
    def copy(self) -> Sketch: ...
    def merge(self, other: Sketch, /) -> None: ...
    def resize(self, bins: int, /) -> None: ...
    def set_limits(self, bins: int, resolution: float | None) -> None: ...
    def save(self, path: str | os.PathLike[str], /) -> None: ...
    def to_bytes(self) -> bytes: ...
    keys: list[str]
    metrics: list[str]
    input_columns: list[str]
    bins: int
    seed: int
    rows: int

class ReadOptions:
    def __init__(
        self,
        input_format: str | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        dates: str | None = None,
        header: bool | None = None,
        skip_lines: int | None = None,
        keep_blank_rows: bool = False,
        nan_is_null: bool = False,
        skip_bad_rows: bool = False,
    ) -> None: ...

class Table:
    @staticmethod
    def from_stream(name: str, stream: object, /) -> Table: ...
    @staticmethod
    def from_file(name: str, path: str, /) -> Table: ...

class Snapshot:
    def __init__(self, sketches: Sequence[Sketch], at: str | None) -> None: ...
    def query(self, sql: str, confidence: float, tables: Sequence[Table], /) -> _Answer: ...
    def top(
        self,
        k: int,
        by: Sequence[str],
        metric: str | None,
        where: str,
        confidence: float,
        tables: Sequence[Table],
    ) -> _Answer: ...
    def join_size(
        self,
        right: Snapshot,
        on: Sequence[tuple[str, str]],
        left_where: str,
        right_where: str,
        confidence: float,
        /,
    ) -> _Answer: ...
    keys: list[str]
    metrics: list[str]

def load(path: str | os.PathLike[str], /) -> Sketch: ...
def from_bytes(data: bytes, /) -> Sketch: ...
def merge_target(
    first: Sketch, bins: int | None, seed: int | None, reduction: str | None
) -> Sketch: ...
def add_files(
    sketch: Sketch, paths: Sequence[str], options: ReadOptions, threads: int | None
) -> list[str]: ...
def add_stream(
    sketch: Sketch, stream: object, options: ReadOptions, threads: int | None
) -> list[str]: ...
def add_small_stream(sketch: Sketch, stream: object, options: ReadOptions, /) -> list[str]: ...
def facts(sketch: Sketch, snapshot: Snapshot, /) -> _Answer: ...
def bind_parameters(
    sql: str, positional: Sequence[_Cell], named: Mapping[str, _Cell], /
) -> str: ...

class Summary:
    def update(self, key: str, /) -> None: ...
    def counts(self) -> dict[str, float]: ...

class SpaceSaving(Summary):
    @overload
    def __init__(self, bins: int, unbiased: bool, seed: int | None) -> None: ...
    @overload
    def __init__(self, sketch: Sketch, /) -> None: ...
    def sketch(self, column: str, /) -> Sketch: ...
    def threshold(self) -> float: ...
    def merge(self, other: SpaceSaving, reduction: str | None) -> None: ...
    def estimate(
        self, matches: Callable[[str], bool], confidence: float, /
    ) -> tuple[float, float, float, float]: ...

class MisraGries(Summary):
    def __init__(self, bins: int, /) -> None: ...
    def add(self, key: str, weight: float, /) -> None: ...
    def error(self) -> float: ...

class LossyCounting(Summary):
    def __init__(self, period: int, /) -> None: ...

class SampleAndHold(Summary):
    def __init__(self, bins: int, step: bool, seed: int | None) -> None: ...

class BottomK(Summary):
    def __init__(self, bins: int, seed: int | None) -> None: ...

class PrioritySampling(Summary):
    def __init__(self, bins: int, seed: int | None) -> None: ...
    def add(self, key: str, weight: float, /) -> None: ...
