"""Each method against the true minimum, on small graphs of biased preferential attachment."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import mean

import numpy as np

import fairtop

METHODS = ["opt", "auto", "dense", "blade", "gap-greedy", "same-group", "katz-mass"]
HEADINGS = ["method", "reached", "with the minimum", "mean excess of edits", "proved impossible"]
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


def rows(time_limit: float) -> Iterator[list[object]]:
    """Each method on the graphs whose minimum `opt` has found."""
    settings = product([50, 100, 200], SEEDS, ["two-hop", "two-hop-growing"])
    studies = [compare(*setting, time_limit) for setting in settings]
    solved = [study for study in studies if study[0].reached]
    for at, method in enumerate(METHODS):
        impossible = sum(study[at].to_dict()["stopped"] == "impossible" for study in studies)
        reached = [(study[at].cost, study[0].cost) for study in solved if study[at].reached]
        excess = f"{mean(cost / least - 1 for cost, least in reached if least):.0%}" if reached else ""
        yield [f"`{method}`", len(reached), sum(cost == least for cost, least in reached), excess, impossible]
