"""Small mergeable sketches that answer filtered sums and top-k, with an interval on every number.

>>> import subsum
>>> sketch = subsum.build({"page": ["/a", "/b", "/a"], "bytes": [5, 1, 2]}, ["page"], ["bytes"])
>>> sketch.query("SELECT sum(bytes) AS x FROM sketch WHERE page = ?", ["/a"]).to_pylist()
[{'x': 7.0, 'x_low': 7.0, 'x_high': 7.0}]
"""

import importlib as _importlib
import types as _types

from subsum._core import version as __version__
from subsum._errors import Error, UsageError
from subsum._plot import plot
from subsum._reading import columns
from subsum._sketch import Sketch, build, load, merge
from subsum._snapshot import Snapshot, diff

__all__ = [
    "Error",
    "Sketch",
    "Snapshot",
    "UsageError",
    "__version__",
    "build",
    "columns",
    "diff",
    "load",
    "merge",
    "plot",
]


def __getattr__(name: str) -> _types.ModuleType:
    # Spark is optional, and slow to import.
    if name in ("classic", "spark"):
        return _importlib.import_module(f"subsum.{name}")
    raise AttributeError(f"module 'subsum' has no attribute {name!r}")
