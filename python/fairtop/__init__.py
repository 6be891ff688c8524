"""Audit a top-k ranking by centrality, and find the fewest edits that give it a chosen composition.

>>> import fairtop
>>> edges = [("ann", "bob"), ("cat", "bob"), ("dan", "bob"), ("ann", "dan"), ("cat", "dan"), ("ann", "cat")]
>>> groups = {"ann": "f", "cat": "f", "bob": "m", "dan": "m"}
>>> result = fairtop.design(edges, groups=groups, k=2, target={"f": 0.5}, alpha=0.1)
>>> result.edits, result.lower_bound
([Edit(source='bob', target='cat')], 1)
"""

import importlib
from typing import TYPE_CHECKING

from ._errors import (
    AlphaError,
    EditError,
    FairtopError,
    FairtopWarning,
    InputError,
    InternalError,
    Interrupted,
    SettingError,
    TargetError,
)
from ._native import __version__

# The command starts from this package too. It needs no NumPy, which takes far longer to import than a small job to run.
_IMPORTED_ON_FIRST_USE = ("._api", "._explanation", "._generate", "._graph", "._plan", "._results", "._scores")

if TYPE_CHECKING:
    from ._api import audit, compare, design, explain, in_degree, katz, pagerank, sweep, verify
    from ._explanation import Explanation
    from ._generate import Synthetic, generate
    from ._graph import Graph
    from ._plan import Change
    from ._results import Audit, Crossing, Edit, Ranked, Result, Snapshot, Study
    from ._scores import Scores
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (importlib.import_module(module, __name__) for module in _IMPORTED_ON_FIRST_USE)
        globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "AlphaError",
    "Audit",
    "Change",
    "Crossing",
    "Edit",
    "EditError",
    "Explanation",
    "FairtopError",
    "FairtopWarning",
    "Graph",
    "InputError",
    "InternalError",
    "Interrupted",
    "Ranked",
    "Result",
    "Scores",
    "SettingError",
    "Snapshot",
    "Study",
    "Synthetic",
    "TargetError",
    "__version__",
    "audit",
    "compare",
    "design",
    "explain",
    "generate",
    "in_degree",
    "katz",
    "pagerank",
    "sweep",
    "verify",
]
