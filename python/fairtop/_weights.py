"""Weights that are given as values: by position, by the index of a table, by pair, or by a function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from . import _table
from ._columns import amounts, as_array, library_of, text
from ._edges import Edges
from ._errors import InputError
from ._options import Request
from ._session import Session

UNWEIGHTED = "weights and further columns are not used, so the graph is read as unweighted; for weights, give weight"


def weighed(
    edges: Edges, attribute: Callable[[str], Any], request: Request, session: Session, source: Any = None
) -> Edges:
    """Gives the edges of ``source`` the weights that were asked for. ``attribute`` finds a name's values, or None."""
    given, name = request.get("weight"), request.fields.get("weight_column")
    if request.fields.get("count_repeats"):
        return replace(edges, weights=np.ones(len(edges.sources)))
    if name is not None:
        if (values := attribute(name)) is None:
            raise InputError(f"the edges have no weights called {name!r}")
        edges = replace(edges, account=f"{edges.account}, weighed by {name!r}")
    elif given is not None:
        values = _in_edge_order(one_column(given, "weight"), edges, source)
    else:
        note_unused(attribute("weight"), session)
        return edges
    return replace(edges, weights=amounts(values, "weight", "edge", request.job))


def note_unused(weights: Any, session: Session) -> None:
    if weights is None:
        return
    if not isinstance(weights, np.ndarray) or weights.dtype.kind not in "biuf":
        weights = np.array([_as_number(weight) for weight in weights if text(weight)], np.float64)
    if weights.dtype.kind in "if" and len(weights) and weights.min() < 0:
        session.note(
            "weights", f"some weights are negative, and their edges raise their targets like any other: {UNWEIGHTED}"
        )
    elif (weights != 1).any():
        session.note("weights", UNWEIGHTED)


def _as_number(weight: Any) -> float:
    try:
        return float(weight)
    except (TypeError, ValueError):
        return np.nan


def one_column(values: Any, name: str) -> Any:
    """The only column of a table or of a matrix, as a scaler returns one. Anything else stays as it is."""
    if isinstance(values, np.ndarray) and values.ndim > 1:
        if values.size != max(values.shape):
            raise InputError(f"{name} needs one column of numbers, not the shape {values.shape}")
        return np.asarray(values).ravel()
    table = _table.of_frame(values)
    return table.columns[0] if table is not None and len(table.columns) == 1 else values


def _in_edge_order(given: Any, edges: Edges, source: Any) -> Any:
    if library_of(given) == "pandas" and getattr(given, "ndim", 0) == 1 and hasattr(given, "iloc"):
        return _aligned(given, edges, source)
    if isinstance(given, Mapping):
        return _by_pair(given, edges, source)
    if callable(given) and library_of(source) == "networkx":
        return [given(*edge) for edge in source.edges(data=True)]
    if not isinstance(given, Iterable) or _table.of_frame(given) is not None:
        raise InputError(f"weight is a name, True, a mapping from pairs or a number for each edge, not {given!r}")
    return given


def _aligned(series: Any, edges: Edges, source: Any) -> Any:
    """A series goes by its index: the row labels of the edges' own table, or pairs, or positions."""
    index = source.index if library_of(source) == "pandas" and hasattr(source, "index") else None
    if index is not None and series.index.equals(index):
        return series
    if series.index.nlevels > 1 or (len(series) and isinstance(series.index[0], tuple)):
        if not series.index.is_unique:
            raise InputError("weight: the index of the series holds a pair twice")
        return _by_pair(series.to_dict(), edges, source)
    rows = np.arange(len(edges.sources)) if index is None else index
    places = series.index.get_indexer(rows) if series.index.is_unique else None
    if places is None or (places < 0).any():
        raise InputError(
            "weight: the index of the series does not match the rows of the edges; "
            "to go by position, give its values with to_numpy()"
        )
    return series.iloc[places]


def _by_pair(weights: Mapping[Any, Any], edges: Edges, source: Any) -> list[Any]:
    """Parallel edges of NetworkX go by their keys, if the mapping has those."""
    ends = [as_array(end).tolist() for end in (edges.sources, edges.targets)]
    if edges.objects is not None:
        ends = [[edges.objects[at] for at in end] for end in ends]
    keys: Iterable[tuple[Any, ...]] = zip(*ends, strict=True)
    if library_of(source) == "networkx" and source.is_multigraph() and any(len(key) == 3 for key in weights):
        keys = source.edges(keys=True)

    def weight(key: tuple[Any, ...]) -> Any:
        back = (key[1], key[0], *key[2:])
        if key not in weights and not (edges.undirected and back in weights):
            raise InputError(f"weight: the mapping has no value for the edge {key!r}")
        return weights[key if key in weights else back]

    return [weight(key) for key in keys]
