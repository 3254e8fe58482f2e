"""The library's messages advise the command's flags. Python's name its own arguments."""

import re
import sys
import warnings

_SWITCHES = (
    "header|keep-blank-rows|keep-odd-rows|nan-is-null|skip-bad-rows|pad-short-rows|first-table"
)
_WORDS = "ymd|dmy|mdy|epoch|serial|point|comma|csv|none|backslash|windows-1252"

# A quoted value is the user's own text, so it is matched only to be passed over.
_ADVICE = re.compile(
    rf"""(?<!\S)'[^']*'
    | (?<!\S)--(?P<no>no-)?(?P<switch>{_SWITCHES})\b
    | (?<!\S)--(?P<name>[a-z][a-z-]*)(?:\ (?P<word>{_WORDS})\b | \ (?P<sql>'[^']*'))?""",
    re.VERBOSE,
)


def _as_argument(found: re.Match[str]) -> str:
    name = (found["switch"] or found["name"] or "").replace("-", "_")
    name = {"key": "keys", "sum": "metrics"}.get(name, name)
    if found["switch"]:
        return f"{name}={not found['no']}"
    if found["word"] or found["sql"]:
        return f"{name}={found['sql'] or repr(found['word'])}"
    return f"`{name}`" if name else found[0]


def for_python(message: str) -> str:
    return _ADVICE.sub(_as_argument, message)


def warn(note: str) -> None:
    """Warns at the line that called the package, however deep the note arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(for_python(note), stacklevel=level)
