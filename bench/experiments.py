"""The experiments of the paper, on a folder of data sets. It prints the tables of docs/paper.md.

Each data set is a subfolder with edges.txt and groups.txt, in which group 1 is the monitored one.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import scipy.sparse as sp
import small_graphs
from tables import table

import fairtop

KATZ = ["blade", "blade-no-batch", "gap-greedy", "same-group", "katz-mass", "auto"]
PAGERANK = ["fairgd", "fairwalk", "crosswalk", "lfpr-n", "lfpr-u"]
FRIENDSHIPS = ("deezer", "hopkins", "penn", "cornell")
FRACTIONS = [f"0.{tenth}/rho" for tenth in range(1, 10)]
Rows = Iterator[list[object]]


def load(folder: Path, symmetrize: bool = False) -> fairtop.Graph:
    return fairtop.Graph(folder / "edges.txt", folder / "groups.txt", symmetrize=symmetrize, quiet=True)


def seconds(result: fairtop.Result) -> float:
    return float(result.to_dict()["seconds"]["search"])


def edits(result: fairtop.Result) -> str:
    return f"{len(result.edits)}" + ("" if result.reached else f" ({result.after.counts['1']} seats)")


def summary(result: fairtop.Result) -> str:
    reduction = result.to_dict()["reduction"]
    seats = f"{result.before.counts['1']} → {result.after.counts['1']}"
    size = f", {len(result.edits)} edits" if result.method in KATZ else ""
    return f"{seats}{size}, {'-' if reduction is None else f'{reduction:.0f}%'}, {seconds(result):.2f} s"


class Experiments:
    def __init__(self, data: Path, time_limit: float) -> None:
        self.folders = sorted(path.parent for path in data.glob("*/edges.txt"))
        self.graphs = {folder.name: load(folder, folder.name.lower() in FRIENDSHIPS) for folder in self.folders}
        self.options: dict[str, Any] = {"time_limit": time_limit, "quiet": True}

    def blade(self, graph: fairtop.Graph, **options: Any) -> fairtop.Result:
        return fairtop.design(graph, **{"target": "1=50%", "method": "blade", **self.options, **options})

    def methods(self, title: str, target: Callable[[str], str]) -> None:
        def rows() -> Rows:
            for method in KATZ + PAGERANK:
                # As in the paper, PageRank takes every file as directed.
                graphs = self.graphs if method in KATZ else {folder.name: load(folder) for folder in self.folders}
                results = (self.blade(graph, method=method, target=target(name)) for name, graph in graphs.items())
                yield [method, *map(summary, results)]

        table(f"{title}: seats, edits, unfairness removed, search time", ["method", *self.graphs], rows())

    def main(self) -> None:
        self.methods("Parity", lambda _: "1=50%")

    def population(self) -> None:
        def target(name: str) -> str:
            audit = fairtop.audit(self.graphs[name], target="1=population", quiet=True)
            return f"1={audit.to_dict()['target']['1']['min']}%"

        self.methods("Population targets", target)

    def vary(self, title: str, setting: str, values: list[Any], **options: Any) -> None:
        def row(name: str) -> list[object]:
            return [name, *(edits(self.blade(self.graphs[name], **options, **{setting: value})) for value in values)]

        table(title, [setting, *values], map(row, self.graphs))

    def two_hop(self) -> None:
        self.vary("Edits by admissible set", "admissible", ["all", "two-hop-growing", "two-hop"])

    def stability(self) -> None:
        results = {name: self.blade(graph).stability.values() for name, graph in self.graphs.items()}
        rows = ([name, *(f"{value:.4f}" for value in values)] for name, values in results.items())
        table("Stability", ["graph", "overlap", "Kendall tau", "Spearman"], rows)

    def sweeps(self) -> None:
        self.vary("Edits by alpha", "alpha", FRACTIONS, admissible="two-hop-growing")
        self.vary("Edits by k", "k", [10, 20, 50, 100, 200, 500])
        self.vary("Edits by target", "target", [f"1={share}%" for share in range(30, 55, 5)])
        self.vary("Edits by width", "width", [1, 2, 3, 4, 5, 6])

    def proxy(self) -> None:
        """How far alpha * s(u) is below the true gain of the head, for each edit of BLADE in turn."""
        folder = min(self.folders, key=lambda folder: self.graphs[folder.name].number_of_nodes)
        graph = self.graphs[folder.name]
        if graph.number_of_nodes > 6000:
            return print("\nThe proxy's error needs a graph of at most 6000 nodes.")
        index = {node: at for at, node in enumerate(fairtop.katz(graph, quiet=True))}
        ends = np.array([index[name] for name in (folder / "edges.txt").read_text().split()]).reshape(-1, 2)
        matrix = sp.coo_matrix((np.ones(len(ends)), ends.T), (len(index),) * 2).toarray()
        matrix = ((matrix if graph.direction == "directed" else matrix + matrix.T) > 0) & ~np.eye(
            len(index), dtype=bool
        )

        def error(alpha: str) -> str:
            result, errors = self.blade(graph, alpha=alpha, admissible="two-hop-growing"), []
            kernel = np.linalg.inv(np.eye(len(index)) - result.alpha * matrix)
            for u, v in ((index[source], index[target]) for source, target in result.edits):
                damping = 1 - result.alpha * kernel[v, u]
                errors.append(1 - damping / kernel[v, v])
                kernel += np.outer(kernel[:, u] * result.alpha / damping, kernel[v])
            return f"{100 * mean(errors or [0]):.3f}"

        table(f"Relative error of the proxy on {folder.name}", ["alpha", *FRACTIONS], [["%", *map(error, FRACTIONS)]])

    def planted(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            graphs = [
                small_graphs.generate(Path(folder), "planted", "-n", 2000 + 10 * seed, "--seed", seed)
                for seed in range(100)
            ]
        means = [mean(len(self.blade(g, k=10, target="1=1", width=q).edits) for g in graphs) for q in range(1, 7)]
        table("Mean edits on 100 planted graphs", ["width", *range(1, 7)], [["edits", *means]])

    def bpa(self) -> None:
        rows = small_graphs.rows(self.options["time_limit"])
        table("Small graphs against the true minimum", small_graphs.HEADINGS, rows)


def main() -> None:
    sections = ["main", "population", "two_hop", "stability", "proxy", "sweeps", "planted", "bpa"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder of data sets; {', '.join(FRIENDSHIPS)} are symmetrized")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    parser.add_argument("--time-limit", type=float, default=3600, help="seconds for each run, as in the paper")
    arguments = parser.parse_args()
    experiments = Experiments(arguments.data, arguments.time_limit)
    if not experiments.folders:
        parser.error(f"{arguments.data} has no subfolder with an edges.txt")
    for section in arguments.only:
        getattr(experiments, section)()


if __name__ == "__main__":
    main()
