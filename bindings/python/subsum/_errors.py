class Error(Exception):
    """Any failure that subsum reports. The message names the cause and the place."""

    __module__ = "subsum"


class UsageError(Error, ValueError):
    """The call itself is wrong: a bad option, an unknown column, or SQL that is refused."""

    __module__ = "subsum"
