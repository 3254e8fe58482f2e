import re

import pytest
from conftest import ROOT

# What each layer may include, besides itself and the public headers. See docs/architecture.md.
BELOW = {
    "system": set(),
    "text": set(),
    "sketch": {"text"},
    "classic": {"sketch"},
    "ingest": {"sketch", "system", "text"},
    "store": {"sketch", "system", "text"},
    "query": {"sketch", "text"},
}


@pytest.mark.parametrize("layer", sorted(path.name for path in (ROOT / "src").iterdir()))
def test_a_layer_includes_only_those_below_it(layer):
    for path in (ROOT / "src" / layer).rglob("*.[ch]*"):
        included = set(re.findall(r'#include "(\w+)/', path.read_text()))
        assert included <= BELOW[layer] | {layer, "subsum"}, path
