"""The library's messages advise the command's flags. Python's name its own arguments."""

import re

_SWITCHES = "header|keep-blank-rows|nan-is-null|skip-bad-rows|pad-short-rows|first-table"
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
    if found["switch"]:
        return f"{name}={not found['no']}"
    if found["word"] or found["sql"]:
        return f"{name}={found['sql'] or repr(found['word'])}"
    return f"`{name}`" if name else found[0]


def for_python(message: str) -> str:
    return _ADVICE.sub(_as_argument, message)
