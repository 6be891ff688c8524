"""What a design does to the rows or edges of the user's graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ._errors import EditError
from ._options import Request

Pair = tuple[Any, Any]


class Change(NamedTuple):
    """An edit of any kind."""

    source: Any
    target: Any
    """The node that is linked to, or that a removal takes its link from."""
    action: str = "add"
    old_target: Any = None
    """The node that a rewiring takes the link from."""
    weight: float | None = None
    """The link's weight, where the graph has weights."""


class Plan:
    """The edits, for a container that holds a mutual link either once or as two arcs."""

    def __init__(
        self, changes: Sequence[Change], direction: str, reading: Request, holds_arcs: bool, shares_ids: bool = False
    ) -> None:
        self.reading = reading
        self.is_mutual = direction == "undirected"
        self.mirrors = direction == "symmetrized" or (direction == "undirected" and holds_arcs)
        """Whether each existing edge must first be spelt out in both directions."""
        if shares_ids and direction == "symmetrized":
            raise EditError("a two-mode table cannot hold links from its targets; use apply() without an argument")
        self.mirrors &= not shares_ids
        self.added: list[tuple[Any, Any, float | None]] = []
        self.replaced: dict[Pair, Pair | None] = {}
        """What each edge that goes turns into, if anything."""
        # Where sources and targets share ids, the reverse of a pair is another link.
        is_mutual = self.is_mutual and not shares_ids
        for source, target, action, old_target, weight in changes:
            if action == "add":
                self.added += [(source, target, weight)] * self._rows_for(weight)
                self.added += [(target, source, weight)] * (is_mutual and holds_arcs) * self._rows_for(weight)
                continue
            lost = target if action == "remove" else old_target
            self.replaced[source, lost] = None if action == "remove" else (source, target)
            if is_mutual:
                self.replaced[lost, source] = None if action == "remove" else (target, source)

    @property
    def counts_repeats(self) -> bool:
        return bool(self.reading.fields.get("count_repeats"))

    @property
    def weight_name(self) -> str | None:
        """Where weights came as values, they have no name, and a new link gets the usual one."""
        return self.reading.fields.get("weight_column", "weight" if "weight" in self.reading.options else None)

    def require_no_weights(self, container: str) -> None:
        if any(weight not in (None, 1) for *_, weight in self.added):
            raise EditError(f"{container} has no place for the weights of the new links; they are in result.changes")

    def _rows_for(self, weight: float | None) -> int:
        if not self.counts_repeats or weight is None:
            return 1
        if not weight.is_integer():
            raise EditError(f"a weight of {weight} is no whole number of repeated rows")
        return int(weight)
