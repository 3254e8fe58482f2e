import contextlib
import csv
import io
import json
import math
import os
import pty
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

os.environ.pop("COLUMNS", None)  # Tables would fit it.

released_sketches = pytest.mark.parametrize(
    ("path", "expected"),
    [
        pytest.param(
            path,
            json.loads(path.with_suffix(".json").read_bytes()),
            id=f"{path.parent.name}-{path.stem}",
        )
        for path in sorted(ROOT.glob("tests/stored/*/*.subsum"))
    ],
)


def near(value):
    """To compare with stored answers, whose last digits may depend on the maths library."""
    if isinstance(value, list):
        return [near(item) for item in value]
    return pytest.approx(value, rel=1e-9) if isinstance(value, float) else value


def check_stored_row(found, stored, keys):
    """A row is `keys` key values, and then each estimate with its low and high bound.

    Keys, estimates and the bounds of exact answers are frozen. Other bounds may change, but must
    not make the answer look exact. Bounds that differ only by rounding count as exact.
    """
    found = list(found)
    assert len(found) == len(stored)
    assert found[:keys] == stored[:keys]
    for column in range(keys, len(stored), 3):
        estimate, low, high = found[column : column + 3]
        stored_estimate, stored_low, stored_high = stored[column : column + 3]
        assert estimate == near(stored_estimate)
        if stored_low == near(stored_high):
            assert [low, high] == near([stored_low, stored_high])
        else:
            assert -math.inf < low < high < math.inf
            assert low != near(high)


def sql_examples(page):
    blocks = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert blocks
    return blocks


class Command:
    """The real binary, run in a scratch directory."""

    def __init__(self, directory):
        self.path = str(ROOT / os.environ.get("SUBSUM", "build/bin/subsum"))
        self.directory = directory

    def run(self, *arguments, status=0, input=b"", **options):
        done = subprocess.run(
            [self.path, *map(str, arguments)],
            cwd=self.directory,
            input=input,
            capture_output=True,
            timeout=120,
            **options,
        )
        assert done.returncode == status, done.stderr.decode(errors="replace")
        return done

    def fails(self, *arguments, status, **options):
        done = self.run(*arguments, status=status, **options)
        assert done.stdout == b""
        return done.stderr.decode()

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--format", "json", **options).stdout)

    def write(self, name, content):
        if not isinstance(content, str | bytes):
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(content)
            content = text.getvalue()
        (self.directory / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return name

    def read(self, name):
        return (self.directory / name).read_bytes()

    def build(self, content, *options, output="s.subsum"):
        self.run("build", self.write("in.csv", content), *options, "-o", output)
        return output

    def rows(self, sql, *options, sketch="s.subsum"):
        """The answer as tuples, without the bounds."""
        return [
            tuple(value for name, value in row.items() if not name.endswith(("_low", "_high")))
            for row in self.json("query", sketch, sql, *options)
        ]

    def count(self, sketch="s.subsum"):
        return self.rows("SELECT count(*) FROM sketch", sketch=sketch)[0][0]

    @contextlib.contextmanager
    def exploring(self, *arguments, **options):
        """Gives the URL of a running explorer, which must outlive the block."""
        with subprocess.Popen(
            [self.path, "explore", *map(str, arguments)],
            cwd=self.directory,
            stdout=subprocess.PIPE,
            text=True,
            **{"env": {**os.environ, "DISPLAY": "", "WAYLAND_DISPLAY": "", "BROWSER": ""}}
            | options,
        ) as server:
            try:
                yield server.stdout.readline().strip()
                assert server.poll() is None
            finally:
                server.kill()

    def on_terminal(self, *arguments, stdin=subprocess.DEVNULL):
        screen, terminal = pty.openpty()
        environment = {**os.environ, "LC_ALL": "C.UTF-8"}
        with subprocess.Popen(
            [self.path, *arguments],
            cwd=self.directory,
            stdin=stdin,
            stdout=terminal,
            stderr=terminal,
            env=environment,
        ):
            os.close(terminal)
            shown = b""
            try:
                while data := os.read(screen, 65536):
                    shown += data
            except OSError:  # Linux reports the end of a terminal as an error.
                pass
        os.close(screen)
        return shown.decode().replace("\r\n", "\n")


@pytest.fixture
def cli(tmp_path):
    return Command(tmp_path)


@pytest.fixture(scope="session")
def spark():
    from engines import running_cluster

    settings = {
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.session.timeZone": "Asia/Tokyo",
        "spark.locality.wait": "0",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -Duser.timezone=America/Lima",
        "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1 -Duser.timezone=Asia/Kolkata",
    }
    with running_cluster(ROOT / "build", 1024, settings) as session:
        yield session


@pytest.fixture(scope="module")
def module_cli(tmp_path_factory):
    return Command(tmp_path_factory.mktemp("module"))
