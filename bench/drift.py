"""Designs on real drift: made on the NBER co-authorships up to one year, and judged in later ones.

It prints the table of docs/holding.md. Usage: drift.py FOLDER, which holds edges.csv and groups.csv.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tables import table

import fairtop

YEAR = 2012
LATER = (1, 2, 5)
SEATS = 20
HEDGES: list[dict[str, Any]] = [{}, {"drift": 0.01}, {"drift": 0.1}, {"growth": 0.05}, {"growth": 0.3}]


def rows(folder: Path) -> Iterator[list[object]]:
    def graph(year: int) -> fairtop.Graph:
        files = folder / "edges.csv", folder / "groups.csv"
        return fairtop.Graph(*files, weight="weight", undirected=True, time_column="time", until=year, quiet=True)

    for rule in ("katz", "pagerank"):
        options: dict[str, Any] = {"target": {"female": (SEATS, None)}, "centrality": rule, "quiet": True}
        plain = [fairtop.audit(graph(YEAR + years), **options).counts["female"] for years in (0, *LATER)]
        yield [rule, "no design", 0, *plain, *[""] * len(LATER)]
        for hedge in HEDGES:
            design = fairtop.design(graph(YEAR), **options, **hedge)
            seats, further = [design.after.counts["female"]], []
            for later in (graph(YEAR + years) for years in LATER):
                check = fairtop.verify(later, **options, edits=design.changes, later=True)
                seats.append(check.after.counts["female"])
                further.append(len(fairtop.design(later, **options, keep=design.changes).edits) - len(check.edits))
            flags = " ".join(f"`--{name} {share:.0%}`" for name, share in hedge.items())
            size = f"{len(design.edits)}" + ("" if design.reached else " (not reached)")
            yield [rule, flags or "none", size, *seats, *further]


if __name__ == "__main__":
    headings = ["rule", "options", "edits", *(f"seats in {YEAR + years}" for years in (0, *LATER))]
    headings += [f"further edits in {YEAR + years}" for years in LATER]
    table("Designs on real drift", headings, rows(Path(sys.argv[1])))
