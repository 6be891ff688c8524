"""A graph on its way to the native side, whichever library it came from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from ._columns import Array, Reals


class Naming(Enum):
    """How the user's nodes become names."""

    NUMBERS = auto()
    TEXT = auto()
    OBJECTS = auto()
    """Any hashable values, which are kept beside their names."""


class Times(NamedTuple):
    """Times on one scale."""

    values: Reals
    are_dates: bool
    """Whether they are seconds since 1970. Otherwise they are the user's own numbers."""


@dataclass
class Attributes:
    """A graph object's node attributes, which are read when they are asked for."""

    names: Callable[[], Sequence[str]] = tuple
    values: Callable[[str], Sequence[Any] | None] = lambda name: None
    """The values in the order that the nodes had when the graph was converted, if any node has one."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _stored, ({name: self.values(name) for name in self.names()},)


def _stored(columns: dict[str, Any]) -> Attributes:
    return Attributes(lambda: list(columns), columns.get)


@dataclass
class Edges:
    sources: Any
    """An array of integers, or an Arrow stream of text."""
    targets: Any
    naming: Naming = Naming.NUMBERS
    weights: Reals | None = None
    times: Times | None = None
    objects: list[Any] | None = None
    """The nodes that the ends are positions in. Without them, the ends are the nodes."""
    numbers: Array | None = None
    """All nodes, where they are integers and the graph has a set of its own."""
    is_source: Array | None = None
    """In a two-mode graph, which of the ``objects`` are sources."""
    is_matrix: bool = False
    hints: str = "{}"
    """What the headings of a table suggest about its graph, as the native side wrote it."""
    chosen_columns: dict[str, str] = field(default_factory=dict)
    """The options for the ends of a table, where it took the groups to choose them."""
    further_nodes: list[Any] = field(default_factory=list)
    """Nodes that a list of edges names beside their ends, such as those with an empty adjacency list."""
    latest_times: Times | None = None
    """When each of the ``objects`` has its latest row, where the edges have no times of their own."""
    compressed: bool = False
    """Whether ``sources`` holds the offsets of each node's row in ``targets``."""
    has_own_nodes: bool = True
    undirected: bool = False
    account: str = "its edges"
    """What was read, in words."""
    attributes: Attributes = field(default_factory=Attributes)
