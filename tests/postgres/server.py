"""A private PostgreSQL server that has the built extension, without installing it."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psycopg

PROGRAMS = Path("/usr/lib/postgresql/15/bin")


class Server:
    def __init__(self, directory: Path) -> None:
        self.directory = directory

    def connect(self, database: str = "postgres") -> psycopg.Connection[Any]:
        return psycopg.connect(
            host=str(self.directory), port=5432, user="tester", dbname=database, autocommit=True
        )

    def client(self, program: str, *arguments: str, input: bytes = b"") -> bytes:
        address = ["-h", str(self.directory), "-p", "5432", "-U", "tester"]
        return subprocess.check_output([str(PROGRAMS / program), *address, *arguments], input=input)


def sanitizer_settings(directory: str) -> dict[str, str]:
    """Lets a server that is not instrumented load an extension that is.

    It frees little at its exit, so leaks are not looked for. A library of the server's allocates
    under a lock that ASan needs in order to start, so an empty one starts ASan before that.
    """
    first = f"{directory}/first.so"
    options = ["-fsanitize=address", "-shared", "-Wl,-z,initfirst", "-x", "c"]
    subprocess.check_call(["cc", *options, "/dev/null", "-o", first], umask=0o022)
    runtime = subprocess.check_output(["cc", "-print-file-name=libasan.so"], text=True).strip()
    return {"LD_PRELOAD": f"{runtime} libstdc++.so.6 {first}", "ASAN_OPTIONS": "detect_leaks=0"}


@contextlib.contextmanager
def running_server(build: Path) -> Iterator[Server]:
    owner = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
    with tempfile.TemporaryDirectory(prefix="subsum-pg-") as directory:
        is_sanitized = "SUBSUM_SANITIZE:STRING=address" in (build / "CMakeCache.txt").read_text()
        environment = {**os.environ, **(sanitizer_settings(directory) if is_sanitized else {})}

        def run(program: str, *arguments: str) -> None:
            command = [str(PROGRAMS / program), "-D", "data", *arguments]
            subprocess.check_call(
                command, cwd=directory, user=owner, env=environment, stdout=subprocess.DEVNULL
            )

        install = ["cmake", "--install", str(build), "--component", "postgres"]
        subprocess.check_output(install, env={**os.environ, "DESTDIR": directory}, umask=0o022)
        if owner:
            shutil.chown(directory, owner)
        run("initdb", "-U", "tester", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        # extension_destdir is Debian's setting for testing an extension before it is installed.
        settings = f"-k {directory} -p 5432 -h '' -F --extension_destdir={directory} --jit=off"
        settings += " --TimeZone=Asia/Tokyo"
        run("pg_ctl", "start", "-l", "log", "-o", settings)
        try:
            server = Server(Path(directory))
            with server.connect("template1") as template, server.connect() as database:
                template.execute("CREATE EXTENSION subsum")
                database.execute("CREATE EXTENSION subsum")
            yield server
        finally:
            run("pg_ctl", "stop", "-m", "immediate")
