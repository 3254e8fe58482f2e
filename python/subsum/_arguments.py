"""Python values as the core takes them."""

import datetime
import decimal
import numbers
from collections.abc import Iterable, Mapping, Sequence

from subsum import _core
from subsum._errors import UsageError

Names = str | Iterable[str]
Moment = datetime.date | str | float
Parameters = Sequence[object] | Mapping[str, object]


def names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def whole(name: str, number: int | None, least: int = 1) -> int | None:
    if number is not None and not (
        isinstance(number, numbers.Integral) and least <= number < 2**64
    ):
        raise UsageError(f"{name} must be a whole number from {least}, not {number!r}")
    return None if number is None else int(number)


def moment(given: Moment | None) -> str | None:
    return None if given is None else str(given)


def length(given: datetime.timedelta | str | None) -> str | None:
    if isinstance(given, datetime.timedelta):
        return f"{given // datetime.timedelta(microseconds=1)}us"
    return None if given is None else str(given)


def bound(sql: str, parameters: Parameters | None) -> str:
    if isinstance(parameters, Mapping):
        return _core.bind_parameters(
            sql, [], {name: _cell(value) for name, value in parameters.items()}
        )
    if isinstance(parameters, str):
        raise UsageError("parameters are a list or a dict of values")
    return _core.bind_parameters(sql, [_cell(value) for value in parameters or []], {})


def _cell(value: object) -> int | float | str | None:
    """Values that SQL has no type for are spelled as keys are."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return int(value) if -(2**63) < int(value) < 2**63 else str(value)
    if isinstance(value, numbers.Real | decimal.Decimal):
        return float(value)
    if isinstance(value, datetime.datetime):
        zoned = value.utcoffset() is not None
        naive = value.astimezone(datetime.UTC).replace(tzinfo=None) if zoned else value
        text = naive.isoformat("T" if zoned else " ")
        return (text.rstrip("0") if "." in text else text) + ("Z" if zoned else "")
    if isinstance(value, datetime.date):
        return value.isoformat()
    raise UsageError(f"a {type(value).__name__} cannot be a parameter")
