import re

import pytest
from conftest import ROOT

# What each layer may include, besides itself and the public headers. See docs/architecture.md.
BELOW = {
    "base": set(),
    "sketch": {"base"},
    "estimate": {"base", "sketch"},
    "classic": {"base", "sketch", "estimate"},
    "store": {"base", "sketch"},
    "query": {"base", "sketch", "estimate", "sql"},
    "sql": {"base", "sketch", "estimate", "query"},
    "ingest": {"base", "sketch"},
}


@pytest.mark.parametrize("layer", sorted(path.name for path in (ROOT / "src").iterdir()))
def test_a_layer_includes_only_those_below_it(layer):
    for path in (ROOT / "src" / layer).rglob("*.[ch]*"):
        included = set(re.findall(r'#include "(\w+)/', path.read_text()))
        assert included <= BELOW[layer] | {layer, "subsum"}, path
