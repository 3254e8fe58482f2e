"""The subsum command, which the package holds as a program of its own."""

import os
import signal
import sys

from subsum import _core


def main() -> None:
    package = os.path.dirname(__file__)
    program = os.path.join(package, "bin", "subsum")
    arguments = [program, *sys.argv[1:]]
    if os.path.exists(os.path.join(os.path.dirname(package), "pyarrow", _core.native_arrow)):
        os.execv(program, arguments)
    # With any other pyarrow, only this process can decode Parquet. So the command runs here.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.run_command(list(map(os.fsencode, arguments))))


if __name__ == "__main__":
    main()
