"""The subsum command, which the package holds as a program of its own."""

import os
import sys


def main() -> None:
    program = os.path.join(os.path.dirname(__file__), "bin", "subsum")
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
