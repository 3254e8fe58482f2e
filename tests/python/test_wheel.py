import re
import subprocess
import sys
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest
from conftest import ROOT

# Two versions of Arrow share the process, whichever is loaded first.
SCRIPTS = [
    "import subsum, pyarrow.parquet as pq; pq.read_table(F); print(subsum.build(F, 'k').rows)",
    "import subsum; subsum.build(F, 'k'); import pyarrow.parquet as p; print(len(p.read_table(F)))",
]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a command beside a new environment, which has the wheel."""
    directory = tmp_path_factory.mktemp("wheel")

    def run(*arguments):
        return subprocess.check_output(arguments, cwd=directory, text=True)

    quickly = "--config-settings=cmake.define.CMAKE_CXX_FLAGS_RELEASE=-O0 -DNDEBUG"
    run(ROOT / "scripts/build-wheel", Path(sys.executable).parent, ".", quickly)
    [wheel] = directory.glob("*-manylinux_*.whl")
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--quiet", wheel)
    pyarrow.parquet.write_table(pyarrow.table({"k": ["a", "a"]}), directory / "rows.parquet")
    return run


@pytest.mark.parametrize("version", ["18.0.0", pyarrow.__version__])
def test_it_reads_parquet_beside_any_pyarrow(run, version):
    run("env/bin/pip", "install", "--quiet", f"pyarrow=={version}")
    for script in SCRIPTS:
        assert run("env/bin/python", "-c", f"F = 'rows.parquet'; {script}") == "2\n"


def test_it_brings_every_library(run):
    assert "a,2,2,2" in run("env/bin/subsum", "top", "rows.parquet", "--by", "k")

    # Nothing may come from the system but the C and C++ runtimes.
    package = "env/lib/python*/site-packages/subsum"
    loaded = run("sh", "-c", f"ldd {package}/bin/subsum {package}/*.so {package}/lib/subsum/*.so")
    outside = {
        name
        for name, path in re.findall(r"(\S+?)\.so\S* => (\S+)", loaded)
        if "site-packages/subsum" not in path
    }
    assert outside <= {"libc", "libm", "libdl", "librt", "libpthread", "libstdc++", "libgcc_s"}
