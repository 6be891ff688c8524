"""Audit a top-k ranking by Katz or PageRank, and find the fewest edits that give it a chosen composition.

>>> import fairtop
>>> edges = [("ann", "bob"), ("cat", "bob"), ("dan", "bob"), ("ann", "dan"), ("cat", "dan"), ("ann", "cat")]
>>> groups = {"ann": "f", "cat": "f", "bob": "m", "dan": "m"}
>>> result = fairtop.design(edges, groups=groups, k=2, target={"f": 0.5}, alpha=0.1)
>>> result.edits, result.lower_bound
([Edit(source='bob', target='cat')], 1)
"""

from ._api import audit, compare, design, in_degree, katz, pagerank, sweep, verify
from ._errors import (
    AlphaError,
    EditError,
    FairtopError,
    FairtopWarning,
    InputError,
    Interrupted,
    SettingError,
    TargetError,
)
from ._graph import Graph
from ._native import __version__
from ._plan import Change
from ._results import Audit, Crossing, Edit, Ranked, Result, Snapshot, Study
from ._scores import Scores

__all__ = [
    "AlphaError",
    "Audit",
    "Change",
    "Crossing",
    "Edit",
    "EditError",
    "FairtopError",
    "FairtopWarning",
    "Graph",
    "InputError",
    "Interrupted",
    "Ranked",
    "Result",
    "Scores",
    "SettingError",
    "Snapshot",
    "Study",
    "TargetError",
    "__version__",
    "audit",
    "compare",
    "design",
    "in_degree",
    "katz",
    "pagerank",
    "sweep",
    "verify",
]
