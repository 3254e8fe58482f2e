import subprocess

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
