"""The table of options, which ``crates/fairtop-request/src/options`` declares."""

from __future__ import annotations

import json
from typing import NamedTuple

from . import _native


class Declaration(NamedTuple):
    """One option."""

    keyword: str
    kind: str
    """What its value means, like ``share`` or ``nodes``."""
    holds: str | None
    """For a list of nodes, which kind they are in a two-mode graph; for a list of links, what kind of list it is."""
    value_name: str
    range: str | None
    heading: str
    help: str
    help_by_task: dict[str, str]
    """It has an entry for each task that takes the option."""
    in_python: str
    alias: str | None
    values_keyword: str | None
    """A keyword that takes the values themselves, or the column as this option does."""
    reach: str
    remembered: str
    on_spark: bool
    is_hidden: bool
    """Whether the help and the reference leave it out."""
    is_input: bool

    @property
    def names(self) -> list[str]:
        """Its keyword and those that can stand in for it."""
        return [name for name in (self.keyword, self.alias, self.values_keyword) if name]

    @property
    def describes_the_graph(self) -> bool:
        """Whether it says how the graph is read, which a `Graph` has settled."""
        return self.heading == "Input" and self.keyword not in ("groups", "spark")


ALL = [Declaration(**row) for row in json.loads(_native.options())]
OPTIONS = {option.keyword: option for option in ALL if option.reach == "everywhere"}
"""Those that Python takes as keywords."""
TASKS = ("rank", "audit", "design", "verify", "compare", "sweep", "explain")
GRAPH = "graph"
"""In the place of a task, for the making of a `Graph`."""


def options_of(task: str) -> list[Declaration]:
    if task == GRAPH:
        return [o for o in OPTIONS.values() if o.describes_the_graph or o.keyword in ("threads", "quiet")]
    return [option for option in OPTIONS.values() if task in option.help_by_task]


def keywords_of(task: str) -> list[str]:
    return [name for option in options_of(task) for name in option.names]
