import re
import subprocess
import sys

from conftest import ROOT

SCRIPT = """
import pyarrow, pyarrow.parquet, subsum
pyarrow.parquet.write_table(pyarrow.table({"k": ["a", "a"]}), "rows.parquet")
print(subsum.build("rows.parquet", "k").rows, subsum.__path__[0])
"""


def test_a_wheel_works_on_its_own_in_a_new_environment(tmp_path):
    def run(*arguments):
        return subprocess.check_output(arguments, cwd=tmp_path, text=True)

    run(sys.executable, "-m", "venv", "env")
    quickly = "--config-settings=cmake.define.CMAKE_CXX_FLAGS_RELEASE=-O0 -DNDEBUG"
    run("env/bin/pip", "wheel", "--quiet", "--no-deps", quickly, ROOT)
    run("env/bin/pip", "install", "--quiet", *tmp_path.glob("*.whl"))
    rows, package = run("env/bin/python", "-c", SCRIPT).split()
    assert rows == "2"
    assert "a,2,2,2" in run("env/bin/subsum", "top", "rows.parquet", "--by", "k")

    # Nothing may come from the system but the C and C++ runtimes.
    loaded = run("sh", "-c", f"ldd {package}/bin/subsum {package}/*.so {package}/lib/subsum/*.so")
    outside = {
        name
        for name, path in re.findall(r"(\S+?)\.so\S* => (\S+)", loaded)
        if "site-packages" not in path
    }
    assert outside <= {"libc", "libm", "libdl", "librt", "libpthread", "libstdc++", "libgcc_s"}
