"""Python values as the core takes them."""

import datetime
import decimal
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence

from subsum import _core
from subsum._errors import UsageError

Names = str | Iterable[str]
Moment = datetime.date | str | float
Parameters = Sequence[object] | Mapping[str, object]

_MICROSECOND = datetime.timedelta(microseconds=1)


def names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def quoted(name: str) -> str:
    """A column's name, for SQL."""
    return '"' + name.replace('"', '""') + '"'


def whole(name: str, number: int | None, least: int = 1) -> int | None:
    if number is not None and not (
        isinstance(number, numbers.Integral) and least <= number < 2**64
    ):
        raise UsageError(f"{name} must be a whole number from {least}, not {number!r}")
    return None if number is None else int(number)


def moment(given: Moment | None) -> str | None:
    return None if given is None else str(given)


def settings(
    keys: Names = (),
    metrics: Names = (),
    *,
    bins: int | None = None,
    seed: int | None = None,
    workspace: int | None = None,
    resolution: float | None = None,
    reduction: str | None = None,
    time: str | None = None,
    half_life: datetime.timedelta | str | None = None,
    margins: int | None = None,
    stratify: Names = (),
    exact: Names = (),
    kept_keys: Names | None = None,
    kept_metrics: Names | None = None,
    time_zone: str | None = None,
) -> _core.Settings:
    if isinstance(half_life, datetime.timedelta):
        half_life = f"{half_life // _MICROSECOND}us"
    made = _core.Settings(names(keys), names(metrics))
    made.set_list("stratify", names(stratify))
    made.set_list("exact", names(exact))
    for option, kept in (("key", kept_keys), ("sum", kept_metrics)):
        if kept is not None:
            made.set_list(option, names(kept))
    options = {
        "bins": whole("bins", bins),
        "workspace": whole("workspace", workspace),
        "seed": whole("seed", seed, least=0),
        "resolution": None if resolution is None else float(resolution),
        "reduction": reduction,
        "margins": whole("margins", margins, least=0),
        "time": time,
        "time_zone": None if time_zone is None else str(time_zone),
        "half_life": None if half_life is None else str(half_life),
    }
    for name, value in options.items():
        made.set(name, _required(value, name))
    return made


def parameters(given: Parameters | None) -> _core.Parameters:
    if isinstance(given, str):
        raise UsageError("parameters are a list or a dict of values")
    made = _core.Parameters()
    if isinstance(given, Mapping):
        for name, value in given.items():
            made.set(name, _required(value, "a parameter"))
    else:
        for value in given or []:
            made.append(_required(value, "a parameter"))
    return made


def typed(value: object) -> _core.Typed | None:
    """The value with its type, or None if the core has no such type."""
    if value is None:
        return _core.Typed.null()
    if isinstance(value, str):
        return _core.Typed.text(value)
    if isinstance(value, bool):
        return _core.Typed.boolean(value)
    if isinstance(value, numbers.Integral):
        if not hasattr(value, "__index__"):  # NumPy calls its lengths of time integers.
            return None
        number = int(value)
        if -(2**63) <= number < 2**63:
            return _core.Typed.integer(number)
        return _core.Typed.unsigned(number) if 0 < number < 2**64 else typed(str(number))
    if isinstance(value, numbers.Real):
        is_single = getattr(value, "itemsize", 8) == 4
        return (_core.Typed.single if is_single else _core.Typed.real)(float(value))
    if isinstance(value, decimal.Decimal):
        if value.is_finite():
            return _core.Typed.decimal(f"{value:f}")
        return _core.Typed.real(math.nan if value.is_nan() else float(value))
    if isinstance(value, datetime.datetime):
        return _timestamp(value) if value == value else _core.Typed.null()  # pandas has NaT.
    if isinstance(value, datetime.date):
        return _core.Typed.date((value - datetime.date(1970, 1, 1)).days)
    return None


def _required(value: object, role: str) -> _core.Typed:
    found = typed(value)
    if found is None:
        raise UsageError(f"a {type(value).__name__} cannot be {role}")
    return found


def _timestamp(value: datetime.datetime) -> _core.Typed:
    has_zone = value.utcoffset() is not None
    epoch = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC if has_zone else None)
    ticks = (value - epoch) // _MICROSECOND
    if nanoseconds := getattr(value, "nanosecond", 0):
        return _core.Typed.timestamp(1000 * ticks + nanoseconds, 9, has_zone)
    return _core.Typed.timestamp(ticks, 6, has_zone)
