import re
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
from conftest import ROOT


def test_another_project_can_use_the_installed_library(tmp_path):
    def run(*arguments):
        return subprocess.check_output(arguments, cwd=tmp_path, text=True)

    run("cmake", "--install", ROOT / "build", "--prefix", "prefix")
    run(
        "cmake",
        "-G",
        "Ninja",
        "-S",
        ROOT / "tests/package",
        "-B",
        "out",
        f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix",
    )
    run("cmake", "--build", "out")
    assert run("out/example") == "80 in [80, 80]\n2 errors\n"
    assert "/cart" in run("prefix/bin/subsum", "top", "visits.subsum")

    (tmp_path / "a.csv").write_text("page,bytes\n/a,1\n/b,2\n")
    pq.write_table(pa.table({"page": ["/a"], "bytes": [40]}), tmp_path / "b.parquet")
    run("out/read_file", "a.csv", "a.subsum")
    run("out/read_file", "b.parquet", "b.subsum")
    assert run("out/merge_files", "a.subsum", "b.subsum") == "3 rows, 43 bytes\n"
    assert "sqlite" in run("ldd", "out/example")
    assert "sqlite" not in run("ldd", "out/read_file")
    assert "simdjson" not in run("ldd", "out/merge_files")


def test_the_c_manuals_program_builds_with_pkg_config(tmp_path):
    subprocess.check_output(["cmake", "--install", ROOT / "build", "--prefix", tmp_path])
    page = (ROOT / "docs/c.md").read_text()
    (tmp_path / "example.c").write_text(re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
    command = re.search(r"^cc .*", page, re.MULTILINE)[0]
    found = f"export PKG_CONFIG_PATH={tmp_path}/lib/pkgconfig LD_LIBRARY_PATH={tmp_path}/lib; "
    printed = subprocess.check_output(found + command, shell=True, cwd=tmp_path, text=True)
    assert printed == re.search(r"```json\n(.*?)```", page, re.DOTALL)[1]


def test_the_debian_package_unpacks_and_names_what_it_needs(tmp_path):
    """It goes into a root of its own. `make test-deb` has apt install it in a bare Debian."""

    def run(*arguments):
        return subprocess.check_output(arguments, cwd=tmp_path, text=True)

    run("cpack", "--config", ROOT / "build/CPackConfig.cmake")
    [package] = tmp_path.glob("subsum_*.deb")
    (tmp_path / "root/var/lib/dpkg").mkdir(parents=True)
    dpkg = ["dpkg", f"--root={tmp_path}/root", "--log=log", "--force-not-root,bad-path"]
    run(*dpkg, "--unpack", package)
    pq.write_table(pa.table({"page": ["/a"]}), tmp_path / "rows.parquet")
    assert "/a,1,1,1" in run("root/usr/bin/subsum", "top", "rows.parquet", "--by", "page")
    for name in ("lib/libsubsum.so.1", "include/subsum/sketch.h", "share/doc/subsum/copyright"):
        assert (tmp_path / "root/usr" / name).exists()
    assert "libre2" in run("dpkg", "--field", package, "Depends")
    recommended = run("dpkg", "--field", package, "Recommends").replace(",", "").split()
    assert set(recommended) <= set(
        run(ROOT / "scripts/install-packages", "--list", "build").split()
    )
