"""Would such links have been made unasked? The NBER co-authorships up to one year, against the years after.

It prints the table of docs/suggestions.md. Usage: backtest.py FOLDER, which holds edges.csv and groups.csv.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from tables import table

import fairtop

YEAR = 2015
TARGET = "female=15.."
RANDOM_PAIRS = 400_000
LIMITS: dict[str, dict[str, Any]] = {
    "none": {},
    "`--admissible two-hop`": {"admissible": "two-hop"},
    "`--plausible 30`": {"plausible": 30},
    "`--plausible 30 --active-since 2013`": {"plausible": 30, "active_since": 2013},
}


def rows(folder: Path) -> Iterator[list[object]]:
    files = folder / "edges.csv", folder / "groups.csv"
    reading: dict[str, Any] = {"undirected": True, "weight": "weight", "time_column": "time", "quiet": True}
    then, now = (fairtop.Graph(*files, until=year, **reading) for year in (YEAR, None))
    asking: dict[str, Any] = {"target": TARGET, "centrality": "pagerank", "quiet": True}

    def pending(pairs: Any, **limits: Any) -> int:
        """How many of the pairs had not written together yet, and were admissible."""
        return (fairtop.verify(then, edits=pairs, later=True, **asking, **limits).adoption or {})["pending"]

    authors = np.array([int(node) for node, papers in fairtop.in_degree(then, quiet=True).items() if papers])
    all_pairs = np.loadtxt(files[0], int, delimiter=",", skiprows=1, usecols=(0, 1))
    later_pairs = all_pairs[np.isin(all_pairs, authors).all(1)]
    random_pairs = np.random.default_rng(0).choice(authors, (RANDOM_PAIRS, 2))
    for name, limits in LIMITS.items():
        design = fairtop.design(then, **asking, **limits)
        if not (design.reached and design.plausibility):
            raise SystemExit(f"{name}: {design.reason}")
        made = fairtop.verify(now, edits=design.changes, later=True, **asking).adoption or {}
        admitted = pending(random_pairs, **limits) / RANDOM_PAIRS * len(authors) ** 2 / 2
        strangers = design.plausibility["without_common_neighbour"]
        rate = pending(later_pairs, **limits) / admitted
        yield [name, len(design.edits), strangers, made["adopted"], f"{float(f'{admitted:.2g}'):,.0f}", f"{rate:.3%}"]


if __name__ == "__main__":
    of_design = ["edits", "without a common neighbour", "made later"]
    table("Links made unasked", ["limit", *of_design, "admissible pairs", "share made later"], rows(Path(sys.argv[1])))
