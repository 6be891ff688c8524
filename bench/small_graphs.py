"""Each method against the true minimum, on small graphs of biased preferential attachment."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

import fairtop

METHODS = ["opt", "auto", "dense", "blade", "gap-greedy", "same-group", "katz-mass"]
HEADINGS = ["admissible", "n", "solved", "impossible", *(f"`{method}`" for method in METHODS)]
SEEDS = range(10)


def generate(folder: Path, *arguments: object) -> fairtop.Graph:
    command = [sys.executable, "-m", "fairtop", "generate", *map(str, arguments), "-o", str(folder)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return fairtop.Graph(folder / "edges.txt", folder / "groups.txt", quiet=True)


def compare(nodes: int, seed: int, admissible: str, time_limit: float) -> fairtop.Study:
    with tempfile.TemporaryDirectory() as folder:
        graph = generate(Path(folder), "bpa", "-n", nodes, "--seed", seed)
        largest_in_degree = int(np.bincount(np.loadtxt(Path(folder) / "edges.txt", np.int64)[:, 1]).max())
    return fairtop.compare(
        graph,
        methods=METHODS,
        k=6,
        target="1=50%",
        admissible=admissible,
        alpha=1 / largest_in_degree,
        time_limit=time_limit,
        quiet=True,
    )


def cell(results: list[fairtop.Result], minima: list[fairtop.Result]) -> str:
    """The mean edits where the target was reached, how often it was, and how often with the minimum."""
    sizes = [len(result.edits) for result in results if result.reached]
    minimal = sum(result.reached and result.cost == least.cost for result, least in zip(results, minima, strict=True))
    return f"{mean(sizes):.1f} ({len(sizes)}, {minimal})" if sizes else "none"


class Setting(NamedTuple):
    admissible: str
    nodes: int
    studies: list[fairtop.Study]

    def row(self) -> list[object]:
        solved = [study for study in self.studies if study[0].reached]
        impossible = sum(study[0].to_dict()["stopped"] == "impossible" for study in self.studies)
        by_method = [[study[at] for study in solved] for at in range(len(METHODS))]
        cells = [cell(own, by_method[0]) for own in by_method]
        return [f"`{self.admissible}`", self.nodes, len(solved), impossible, *cells]


def settings(time_limit: float) -> Iterator[Setting]:
    for admissible, nodes in product(["two-hop", "two-hop-growing"], [50, 100, 200]):
        yield Setting(admissible, nodes, [compare(nodes, seed, admissible, time_limit) for seed in SEEDS])
