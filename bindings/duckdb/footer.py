"""Copies a shared library, and appends the footer that makes it an extension of DuckDB."""

import sys
from pathlib import Path

# The oldest version of DuckDB's C API that has every function that the extension calls.
API_VERSION = "v1.5.6"
PLATFORMS = {"x86_64": "linux_amd64", "aarch64": "linux_arm64"}


def footer(version: str, processor: str) -> bytes:
    """A WebAssembly custom section, on every platform. It has eight fields, and no signature."""
    fields = ["", "", "", "C_STRUCT", f"v{version}", API_VERSION, PLATFORMS[processor], "4"]
    content = b"".join(field.encode().ljust(32, b"\0") for field in fields) + bytes(256)
    return b"\x00\x93\x04\x10duckdb_signature\x80\x04" + content


if __name__ == "__main__":
    library, extension, version, processor = sys.argv[1:]
    Path(extension).unlink(missing_ok=True)  # A running DuckDB may have the old one mapped.
    Path(extension).write_bytes(Path(library).read_bytes() + footer(version, processor))
