"""The sketches of Ting's paper, as published. They count single keys, one call for each row.

They are here to compare with; `subsum.Sketch` is faster and more accurate. An integer key is the
same as its digits.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from subsum import _core
from subsum._sketch import Reduction, Sketch, copy_of

__all__ = [
    "BottomK",
    "Estimate",
    "LossyCounting",
    "MisraGries",
    "PrioritySampling",
    "SampleAndHold",
    "SpaceSaving",
    "Summary",
]

_Core = TypeVar("_Core", bound=_core.Summary)


class Estimate(NamedTuple):
    value: float
    variance: float
    low: float
    high: float


class Summary(Generic[_Core]):
    """The shape that they share."""

    _summary: _Core

    def update(self, key: str | int) -> None:
        """Adds one row."""
        self._summary.update(str(key))

    def counts(self) -> dict[str, float]:
        """The estimate for each key that has a bin, largest first."""
        return self._summary.counts()

    def count(self, matches: Callable[[str], bool]) -> float:
        """The sum of the estimates whose key matches."""
        return sum(count for key, count in self.counts().items() if matches(key))


class SpaceSaving(Summary[_core.SpaceSaving]):
    """Algorithm 1: Unbiased Space Saving, or with `unbiased=False` the deterministic original."""

    def __init__(self, bins: int, *, unbiased: bool = True, seed: int | None = None) -> None:
        self._summary = _core.SpaceSaving(bins, unbiased, seed)

    @classmethod
    def from_sketch(cls, sketch: Sketch) -> SpaceSaving:
        """Continues from a sketch that only counts one key column."""
        made = cls.__new__(cls)
        made._summary = _core.SpaceSaving(copy_of(sketch))
        return made

    def sketch(self, column: str = "key") -> Sketch:
        """The same bins as a sketch, to save or to query."""
        return Sketch._of(self._summary.sketch(column))

    def merge(self, other: SpaceSaving, reduction: Reduction | None = None) -> None:
        """Adds another of the same variant: by splitting or priority, or else by Misra-Gries."""
        self._summary.merge(other._summary, reduction)

    def estimate(self, matches: Callable[[str], bool], confidence: float = 0.95) -> Estimate:
        """The count, with the paper's variance and its normal interval."""
        return Estimate(*self._summary.estimate(matches, confidence))

    @property
    def threshold(self) -> float:
        """The smallest count, or 0 while every key has had a bin of its own."""
        return self._summary.threshold()


class MisraGries(Summary[_core.MisraGries]):
    """Deterministic counts that are off by at most `error`. Weights may have either sign."""

    def __init__(self, bins: int) -> None:
        self._summary = _core.MisraGries(bins)

    def update(self, key: str | int, weight: float = 1) -> None:
        """Adds `weight` to a key."""
        self._summary.add(str(key), weight)

    @property
    def error(self) -> float:
        """No count is further than this from its true sum."""
        return self._summary.error()


class LossyCounting(Summary[_core.LossyCounting]):
    """Takes 1 from every count after each `period` rows."""

    def __init__(self, period: int) -> None:
        self._summary = _core.LossyCounting(period)


class SampleAndHold(Summary[_core.SampleAndHold]):
    """Adaptive Sample-and-Hold, or with `step=True` the step variant. Unbiased."""

    def __init__(self, bins: int, *, step: bool = False, seed: int | None = None) -> None:
        self._summary = _core.SampleAndHold(bins, step, seed)


class BottomK(Summary[_core.BottomK]):
    """Counts a uniform sample of the keys. Unbiased."""

    def __init__(self, bins: int, *, seed: int | None = None) -> None:
        self._summary = _core.BottomK(bins, seed)


class PrioritySampling(Summary[_core.PrioritySampling]):
    """Unbiased, and nearly optimal when each key comes once with its total."""

    def __init__(self, bins: int, *, seed: int | None = None) -> None:
        self._summary = _core.PrioritySampling(bins, seed)

    def update(self, key: str | int, weight: float = 1) -> None:
        """Adds an item of this weight."""
        self._summary.add(str(key), weight)
