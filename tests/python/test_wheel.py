import os
import re
import subprocess
import sys
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest
from conftest import ROOT

SCRIPT = """
import sys, subsum
print(subsum.build("rows.parquet", "k").rows, "subsum._arrow_files" in sys.modules)
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a command beside a new environment, which has the wheel and another pyarrow."""
    directory = tmp_path_factory.mktemp("wheel")

    def run(*arguments):
        return subprocess.check_output(arguments, cwd=directory, text=True)

    quickly = "--config-settings=cmake.define.CMAKE_CXX_FLAGS_RELEASE=-O0 -DNDEBUG"
    run(ROOT / "scripts/build-wheel", Path(sys.executable).parent, ".", quickly)
    [wheel] = directory.glob("*-manylinux_*.whl")
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--quiet", wheel, "pyarrow==21.0.0")
    pyarrow.parquet.write_table(pyarrow.table({"k": ["a", "a"]}), directory / "rows.parquet")
    return run


def test_it_reads_parquet_and_arrow_with_another_pyarrow(run):
    assert run("env/bin/python", "-c", SCRIPT) == "2 True\n"
    files = [f"tests/cli/test_{name}.py" for name in ("exports", "formats")]
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *files, "-k", "parquet or arrow or ipc or joined"],
        cwd=ROOT,
        env={**os.environ, "SUBSUM": run("realpath", "env/bin/subsum").strip()},
        check=True,
    )


def test_it_needs_nothing_else_with_the_pyarrow_that_it_was_built_against(run):
    run("env/bin/pip", "install", "--quiet", f"pyarrow=={pyarrow.__version__}")
    assert run("env/bin/python", "-c", SCRIPT) == "2 False\n"
    assert "a,2,2,2" in run("env/bin/subsum", "top", "rows.parquet", "--by", "k")

    # Nothing may come from the system but the C and C++ runtimes.
    package = "env/lib/python*/site-packages/subsum"
    loaded = run("sh", "-c", f"ldd {package}/bin/subsum {package}/*.so {package}/lib/subsum/*.so")
    outside = {
        name
        for name, path in re.findall(r"(\S+?)\.so\S* => (\S+)", loaded)
        if "site-packages" not in path
    }
    assert outside <= {"libc", "libm", "libdl", "librt", "libpthread", "libstdc++", "libgcc_s"}
