"""Synthetic graphs with two groups."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import _native
from ._columns import Indices
from ._errors import SettingError

_SETTINGS: dict[str, dict[str, float | None]] = {
    "bpa": {"links": 2, "minority": 0.35, "homophily": 0.5},
    "planted": {"k": 10, "decoys": None},
}


class Synthetic(NamedTuple):
    """A generated graph. ``fairtop.audit(*graph)`` takes it as it is."""

    edges: Indices
    """A row for each directed edge. The nodes count from 0."""
    groups: Indices
    """For each node, 1 in the minority and otherwise 0."""


def generate(model: str = "bpa", nodes: int = 2500, *, seed: int = 0, **settings: float | None) -> Synthetic:
    """The graph that ``fairtop generate`` writes. The same settings always give the same graph.

    Args:
        model: ``"bpa"`` is biased preferential attachment. In ``"planted"``, the best-ranked candidate is not the
            cheapest; design it with ``k=10, target={1: 1}``.
        nodes: How many there are.

    Keyword Args:
        links: For ``bpa``, the links that each new node makes. The default is 2.
        minority: For ``bpa``, the chance that a new node is in group 1. The default is 0.35.
        homophily: For ``bpa``, the weight ``w`` of a link across groups, against 1 within a group. Below 1 the graph
            is homophilous, as with the default of 0.5, and above 1 heterophilous. The ``h`` of Karimi et al. and of
            netin is ``1 / (1 + w)``.
        k, decoys: For ``planted``, the length of the list, and how many dearer candidates rank above the cheap one.
    """
    if model not in _SETTINGS:
        raise SettingError(f"no model {model!r}; there are bpa and planted")
    defaults = _SETTINGS[model]
    if unknown := settings.keys() - defaults.keys():
        raise TypeError(f"{model} takes no keyword argument {min(unknown)!r}")
    values = (default if settings.get(name) is None else settings[name] for name, default in defaults.items())
    try:
        ends, minority = getattr(_native, model)(nodes, seed, *values)
    except OverflowError:
        raise SettingError(f"the counts of {model} must be whole numbers from 0") from None
    return Synthetic(ends.astype(np.int64).reshape(-1, 2), minority.astype(np.int64))
