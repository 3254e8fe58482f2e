from __future__ import annotations

import datetime
import html
import os
import threading
from collections.abc import Iterable
from typing import Any, Literal, Unpack

from subsum import _arguments, _core
from subsum._advice import warn
from subsum._arguments import Names
from subsum._errors import UsageError
from subsum._questions import Questions
from subsum._reading import ReadOptions, files_input, reading_from
from subsum._results import to_html

Reduction = Literal["balanced", "splitting", "priority", "misra-gries"]

# Up to here, holding the rows is a cheaper way to undo a failed update than copying the sketch.
_SMALL_UPDATE = 50_000

_MOST_BINS = 2**26


class Sketch(Questions):
    """Summarises rows in bounded memory. It is safe to share between threads.

    Args:
        keys: The columns to filter and group by later. "ts:hour" buckets a time.
        metrics: The columns to sum. Rows are always counted.
        bins: The most keys to store; 4096 by default. While the keys fit, answers are exact.
        seed: Makes the result repeatable. The default is a fresh one.
        workspace: The most bins held in memory. More lowers the error of GROUP BY.
        resolution: Keep only the bins needed for keys with this share of the total.
        reduction: How bins are dropped; "balanced" by default.
        time: The column with each row's time, for decay.
        half_life: How long a row takes to lose half its weight, such as "1h".
        margins: The most totals to store for the values of single columns and of pairs, which
            make questions on those exact. The default is half of `bins`.
        stratify: Key columns whose values each get their own share of the bins, however rare.
        exact: Key columns whose totals together stay exact, each such as "time:hour+path+status".
        time_zone: That of time buckets and of times without an offset, such as "Europe/Berlin".
    """

    def __init__(
        self,
        keys: Names,
        metrics: Names = (),
        bins: int | None = None,
        seed: int | None = None,
        *,
        workspace: int | None = None,
        resolution: float | None = None,
        reduction: Reduction | None = None,
        time: str | None = None,
        half_life: datetime.timedelta | str | None = None,
        margins: int | None = None,
        stratify: Names = (),
        exact: Names = (),
        time_zone: str | None = None,
    ) -> None:
        settings = _arguments.settings(
            keys,
            metrics,
            bins=bins,
            seed=seed,
            workspace=workspace,
            resolution=resolution,
            reduction=reduction,
            time=time,
            half_life=half_life,
            margins=margins,
            stratify=stratify,
            exact=exact,
            time_zone=time_zone,
        )
        self._adopt(settings.new_sketch())

    def _adopt(self, sketch: _core.Sketch) -> None:
        self._sketch = sketch
        self._lock = threading.RLock()
        self._snapshot: _core.Snapshot | None = None

    @classmethod
    def _of(cls, sketch: _core.Sketch) -> Sketch:
        made = cls.__new__(cls)
        made._adopt(sketch)
        return made

    def _copy(self) -> _core.Sketch:
        with self._lock:
            return self._sketch.copy()

    def _core_snapshot(self) -> _core.Snapshot:
        with self._lock:
            if self._snapshot is None:
                self._snapshot = _core.Snapshot([self._sketch], None)
            return self._snapshot

    def update(
        self, source: Any, *, threads: int | None = 1, **options: Unpack[ReadOptions]
    ) -> None:
        """Adds rows. If it raises, the sketch is exactly as it was.

        `source` is a path, or a list of `Path`s; a pandas or Polars frame; a DuckDB relation or
        anything else with an Arrow stream; an iterator of batches or frames; a dict of lists or
        arrays; a NumPy array; or a list of dicts, of tuples (the keys, then any time, then the
        metrics) or of single values. `threads=None` uses every core.

        `where` filters the rows, and `derive` maps the names of new columns to their SQL. These and
        the options for reading are remembered, and apply to later updates that do not give them.
        Of files, only what the sketch has not read before is added.
        """
        from subsum._frames import as_inputs, is_list_of, is_path

        if is_list_of(source, lambda item: isinstance(item, str) and os.path.isfile(item)):
            raise UsageError(
                "the strings name files; pass Paths to read them, or a dict of columns to count "
                "them as keys"
            )
        with self._lock:
            reading = reading_from(options, self._sketch)
            if is_path(source) or is_list_of(source, lambda item: isinstance(item, os.PathLike)):
                notes = self._add([(files_input(source, reading), None)], threads)
            else:
                needed = reading.shaping.input_columns(self._input_columns())
                notes = self._add(as_inputs(source, needed, reading), threads)
        for note in notes:
            warn(note)

    def _input_columns(self) -> list[str]:
        with self._lock:
            return self._sketch.input_columns

    def _add(
        self, inputs: Iterable[tuple[_core.Input, int | None]], threads: int | None
    ) -> list[str]:
        """Returns the notes. An input of few rows, which must be the only one, is added in place
        instead of to a copy."""
        threads = _arguments.whole("threads", threads)
        notes = []
        sketch = self._sketch
        for rows, count in inputs:
            if count is not None and count < _SMALL_UPDATE:
                _core.add_rows(sketch, rows)
            else:
                sketch = _core.with_rows(sketch, rows, threads)
            notes += rows.take_notes()
        self._sketch = sketch
        self._snapshot = None
        return notes

    def merge(self, other: Sketch) -> None:
        """Adds the rows that `other` summarises. The larger bin limit is kept.

        It raises Error if the two certainly share rows, or derive a column differently.
        """
        theirs = copy_of(other)
        with self._lock:
            self._sketch.merge(theirs)
            self._snapshot = None

    def resize(self, bins: int) -> None:
        """Sets the bin limit. Raising it does not bring back keys that were sampled away."""
        _arguments.whole("bins", bins)
        with self._lock:
            self._sketch.resize(bins)
            self._snapshot = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file that the command reads, and replaces an older sketch atomically.

        It refuses to replace any other file, or one that this sketch was loaded from or saved to
        and that another writer has changed since.
        """
        with self._lock:
            self._sketch.save(path)

    def to_bytes(self) -> bytes:
        """What `save` writes, and what a pickle holds: at most `bins` bins."""
        with self._lock:
            return self._sketch.to_bytes()

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview) -> Sketch:
        """The sketch that `to_bytes` gave, or that a file or a database holds."""
        return cls._of(_core.from_bytes(bytes(data)))

    def info(self) -> dict[str, Any]:
        """What `subsum info` shows, with `keys`, `metrics`, `exact` and `seed` as Python values."""
        with self._lock:
            return dict(_core.info(self._sketch, self._core_snapshot()))

    @property
    def keys(self) -> list[str]:
        """The key columns."""
        with self._lock:
            return self._sketch.keys

    @property
    def metrics(self) -> list[str]:
        """The summed columns."""
        with self._lock:
            return self._sketch.metrics

    @property
    def bins(self) -> int:
        """The bin limit."""
        with self._lock:
            return self._sketch.bins

    @property
    def rows(self) -> int:
        """The number of rows added."""
        with self._lock:
            return self._sketch.rows

    def __reduce__(self) -> tuple[Any, ...]:
        return Sketch.from_bytes, (self.to_bytes(),)

    def __copy__(self) -> Sketch:
        return self._of(self._copy())

    def __deepcopy__(self, memo: dict[int, Any]) -> Sketch:
        return self.__copy__()

    def __repr__(self) -> str:
        return (
            f"<subsum.Sketch of {self.rows:,} rows: "
            f"keys={self.keys}, metrics={self.metrics}, bins={self.bins}>"
        )

    def _repr_html_(self) -> str:
        top = self.top(5)
        top = top.select(range(top.num_columns - 3))
        caption = f"{self!r}: {'exact' if self.info()['exact'] else 'sampled'}. The heaviest keys:"
        return f"<p>{html.escape(caption)}</p>{to_html(top)}"


def build(
    source: Any,
    keys: Names,
    metrics: Names = (),
    bins: int | None = None,
    seed: int | None = None,
    *,
    threads: int | None = None,
    workspace: int | None = None,
    resolution: float | None = None,
    reduction: Reduction | None = None,
    time: str | None = None,
    half_life: datetime.timedelta | str | None = None,
    margins: int | None = None,
    stratify: Names = (),
    exact: Names = (),
    time_zone: str | None = None,
    **options: Unpack[ReadOptions],
) -> Sketch:
    """Sketches a path, a list of paths, or anything that `Sketch.update` takes, on every core.

    The other arguments are those of `Sketch`. The same seed, input and threads give the same bytes
    as the command does.
    """
    from subsum._frames import is_list_of, is_path

    sketch = Sketch(
        keys,
        metrics,
        bins,
        seed,
        workspace=workspace,
        resolution=resolution,
        reduction=reduction,
        time=time,
        half_life=half_life,
        margins=margins,
        stratify=stratify,
        exact=exact,
        time_zone=time_zone,
    )
    if is_list_of(source, is_path):
        for note in sketch._add([(files_input(source, reading_from(options)), None)], threads):
            warn(note)
    else:
        sketch.update(source, threads=threads, **options)
    return sketch


def load(path: str | os.PathLike[str]) -> Sketch:
    """Reads a .subsum file, or all those of a directory or a pattern as one sketch.

    Its limits are then the sums of theirs, so that nothing is sampled again.
    """
    parts = [Sketch._of(_core.load(file)) for file in _core.sketch_files(path)]
    if len(parts) == 1:
        return parts[0]
    bins = sum(part.bins for part in parts)
    margins = sum(part._sketch.margins for part in parts)
    settings = _arguments.settings(bins=min(bins, _MOST_BINS), margins=min(margins, _MOST_BINS))
    return Sketch._of(_merged(parts, settings).finish())


def merge(
    sketches: Iterable[Sketch],
    bins: int | None = None,
    seed: int | None = None,
    *,
    reduction: Reduction | None = None,
    margins: int | None = None,
    keys: Names | None = None,
    metrics: Names | None = None,
    exact: Names = (),
) -> Sketch:
    """A new sketch of all their rows, with their largest `bins` and `margins` unless given.

    `keys` and `metrics` keep only those columns, and a key such as "ts:day" has a coarser bucket.
    It warns if an answer that was exact no longer is. The sketches are taken one at a time, so an
    iterator keeps memory flat.
    """
    settings = _arguments.settings(
        bins=bins,
        seed=seed,
        reduction=reduction,
        margins=margins,
        exact=exact,
        kept_keys=keys,
        kept_metrics=metrics,
    )
    merged = _merged(sketches, settings)
    for note in merged.losses():
        warn(note)
    return Sketch._of(merged.finish())


def _merged(sketches: Iterable[Sketch], settings: _core.Settings) -> _core.Accumulator:
    merged = _core.Accumulator(settings, [])
    for sketch in sketches:
        merged.merge(copy_of(sketch))
    return merged


def copy_of(sketch: Sketch) -> _core.Sketch:
    if not isinstance(sketch, Sketch):
        raise TypeError(f"expected a Sketch, not {type(sketch).__name__}; subsum.load reads a file")
    return sketch._copy()
