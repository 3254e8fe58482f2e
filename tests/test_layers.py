"""Holds the includes and the links to what docs/architecture.md says."""

import graphlib
import re
import subprocess

import pytest
from conftest import ROOT

# What each layer may include, besides itself and the public headers.
BELOW = {
    "base": set(),
    "sketch": {"base"},
    "estimate": {"base", "sketch"},
    "store": {"base", "sketch"},
    "classic": {"base", "sketch", "estimate"},
    "snapshot": {"base", "sketch", "estimate", "store"},
    "sql": {"base", "sketch", "estimate", "snapshot"},
    "shaping": {"base", "sketch", "sql"},
    "diff": {"base", "sketch", "estimate", "snapshot", "sql"},
    "ingest": {"base", "sketch", "store"},
}


def sources(folder):
    paths = [path for path in (ROOT / folder).rglob("*") if path.suffix in (".h", ".c", ".cpp")]
    assert paths
    return paths


def includes(path):
    return re.findall(r'#include [<"](.*)[>"]', path.read_text())


@pytest.mark.parametrize("layer", sorted(path.name for path in (ROOT / "src").iterdir()))
def test_a_layer_includes_only_those_below_it(layer):
    for path in sources(f"src/{layer}"):
        included = set(re.findall(r'#include "([^/"]+)/', path.read_text()))
        assert included <= BELOW[layer] | {layer, "subsum"}, path


@pytest.mark.parametrize(
    "front_end", ["cli", *(f"bindings/{path.name}" for path in sorted(ROOT.glob("bindings/*")))]
)
def test_a_front_end_stands_on_the_public_headers_alone(front_end):
    assert "subsum_internals" not in (ROOT / front_end / "CMakeLists.txt").read_text()
    for path in sources(front_end):
        assert "detail::" not in path.read_text(), path
        for name in includes(path):
            assert not (ROOT / "src" / name).exists(), (path, name)
            assert (path.parent / name).resolve().is_relative_to(ROOT / front_end), (path, name)


@pytest.mark.parametrize("host", ["c/client", "duckdb", "postgres", "spark"])
def test_a_database_stands_on_the_c_api_alone(host):
    included = {name for path in sources(f"bindings/{host}") for name in includes(path)}
    assert {name for name in included if name.startswith("subsum/")} <= {"subsum/subsum.h"}


def test_the_shared_library_exports_the_c_api_and_no_more():
    declared = re.findall(r"\b(subsum_\w+)\(", (ROOT / "include/subsum/subsum.h").read_text())
    exported = subprocess.check_output(
        ["nm", "-D", "--defined-only", "-j", ROOT / "build/libsubsum.so"], text=True
    )
    assert sorted(exported.split()) == sorted(declared)


def test_the_public_headers_include_no_dependency():
    for path in sources("include"):
        for name in includes(path):
            assert re.fullmatch(r"subsum/\w+\.h|[a-z_]+|std[a-z]+\.h", name), (path, name)


def test_no_folder_has_many_more_than_twenty_files():
    for folder in (ROOT / "src").rglob(""):
        assert sum(path.is_file() for path in folder.iterdir()) <= 22, folder


@pytest.mark.parametrize(
    ("library", "unused"),
    [
        ("core", "sqlite3_|3re2|simdjson|isal_"),
        ("sql", "simdjson|isal_"),
        ("ingest", "sqlite3_|3re2"),
    ],
)
def test_a_library_needs_no_dependency_of_the_others(library, unused):
    needed = subprocess.check_output(["nm", "-u", ROOT / f"build/libsubsum_{library}.a"], text=True)
    assert "fmt" in needed
    assert not re.search(unused, needed)


def test_no_modules_of_a_binding_need_each_other():
    needs = {
        path.stem: set(re.findall(r"from subsum\.(\w+) import", path.read_text()))
        for path in (ROOT / "bindings/python/subsum").glob("*.py")
    }
    for path in sources("bindings/postgres"):
        own = {
            f"postgres {name[:-2]}"
            for name in includes(path)
            if path.with_name(name.replace("/", "")).exists()
        }
        needs.setdefault(f"postgres {path.stem}", set()).update(own - {f"postgres {path.stem}"})
    assert needs["_snapshot"]
    assert needs["postgres keys"]
    graphlib.TopologicalSorter(needs).prepare()  # It raises an error that names any cycle.
