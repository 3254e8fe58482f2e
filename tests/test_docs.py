"""Runs the examples in the README and the manual, on the flights that `make demo` uses.

The SQL of each database's page is run by its extension's tests. Blocks without a language install
things, and are those of `make test` itself and of the wheel's and the library's tests.
"""

import os
import re
import signal
import subprocess
import sys
import time

import pytest
from conftest import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
        )
    ]


@pytest.fixture(scope="module")
def shell(module_cli):
    """Options for running a command where the demo has run."""
    options = {
        "cwd": module_cli.directory,
        "env": {
            **os.environ,
            "PATH": f"{os.path.dirname(module_cli.path)}:{os.environ['PATH']}",
            "MPLBACKEND": "agg",
            "PYSPARK_PYTHON": sys.executable,
            "SPARK_LOCAL_IP": "127.0.0.1",
        },
    }
    demo = [sys.executable, ROOT / "examples/demo/tour.py", module_cli.path, module_cli.directory]
    assert "exact" in subprocess.check_output(demo, text=True)
    return options


@pytest.mark.parametrize("code", blocks("sh"))
def test_commands_run(shell, code):
    if not code.startswith("tail "):
        subprocess.run(["bash", "-eo", "pipefail", "-c", code], check=True, **shell)
        return
    line = '10.0.0.1 - - [10/Mar/2024:03:30:00 +0100] "GET / HTTP/1.1" 200 5\n'
    with subprocess.Popen(["bash", "-c", code], start_new_session=True, **shell) as live:
        deadline = time.monotonic() + 60
        while not (shell["cwd"] / "live.subsum").exists() and time.monotonic() < deadline:
            with open(shell["cwd"] / "access.log", "a") as log:
                log.write(line)
            time.sleep(0.1)
        os.killpg(live.pid, signal.SIGKILL)
    assert b"10.0.0.1" in subprocess.check_output(["subsum", "top", "live.subsum"], **shell)


@pytest.mark.parametrize("transcript", blocks("console"))
def test_transcripts_show_what_the_commands_print(shell, transcript):
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:[^$].*\n)*)", transcript, re.M):
        printed = subprocess.check_output(
            ["script", "--quiet", "--return", "--command", command, "/dev/null"],
            stdin=subprocess.DEVNULL,
            cwd=shell["cwd"],
            env={**shell["env"], "LC_ALL": "C.UTF-8", "SHELL": "/bin/sh"},
        ).decode()
        # A progress bar erases its own line.
        lines = [line.split("\r")[-1].removeprefix("\x1b[K") for line in printed.split("\r\n")]
        assert [line.rstrip() for line in lines] == shown.split("\n")


@pytest.mark.parametrize("code", blocks("python"))
def test_python_runs(shell, code):
    subprocess.run([sys.executable, "-c", code], check=True, **shell)


@pytest.mark.parametrize("code", blocks("cmake"))
def test_cmake_lines_are_those_of_the_project_that_is_built(code):
    built = (ROOT / "tests/package/CMakeLists.txt").read_text()
    assert set(code.splitlines()) <= set(built.splitlines())


@pytest.mark.parametrize(
    "template", sorted(ROOT.glob("measure/*/*.md.in")), ids=lambda path: path.stem
)
def test_a_measured_page_has_the_words_of_its_template(template):
    page = "".join((ROOT / "docs" / template.stem).read_text().split()).partition("-->")[2]
    first, *rest = re.split(r"\{\{\w+\}\}", "".join(template.read_text().split()))
    assert page.startswith(first)
    for part in [first, *rest]:
        assert part in page
        page = page.partition(part)[2] if part else page
    assert not page or not rest[-1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
