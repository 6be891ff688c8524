"""What fairtop is timed against. Each peer runs in its own process and prints its seconds as JSON.

Usage: peers.py PEER EDGES [ARGUMENT ...]
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, bicgstab, eigs

Seconds = dict[str, float]
K, SEATS, WIDTH = 100, 50, 2
DAMPING = 0.85
ACCURACY = 1e-12
"""fairtop's own: the largest residual, for a base of 1."""


class Clock:
    def __init__(self) -> None:
        self.laps: Seconds = {}
        self._last = time.perf_counter()

    def lap(self, name: str) -> Seconds:
        now = time.perf_counter()
        self.laps[name] = now - self._last
        self._last = now
        return self.laps


def table(path: str) -> pl.DataFrame:
    if path.endswith(".txt"):
        with open(path) as file:
            separator = "\t" if "\t" in file.readline() else " "
        return pl.read_csv(path, separator=separator, has_header=False, schema_overrides=[pl.Int32, pl.Int32])
    return pl.read_csv(path) if path.endswith(".csv") else pl.read_parquet(path)


def numbered(edges: pl.DataFrame) -> tuple[Any, Any]:
    """The ends as numbers from 0. Small integers are taken as they are."""
    source, target = edges.to_series(0), edges.to_series(1)
    if source.dtype == pl.String:
        return source.cast(pl.Categorical).to_physical().to_numpy(), target.cast(
            pl.Categorical
        ).to_physical().to_numpy()
    if source[0] < 2**31:
        return source.to_numpy(), target.to_numpy()
    ids = pl.concat([source.unique(), target.unique()]).unique().to_frame("id").with_row_index("number")
    ends = (end.to_frame("id").join(ids, on="id", how="left", maintain_order="left") for end in (source, target))
    first, second = (end["number"].to_numpy() for end in ends)
    return first, second


def incoming(edges: pl.DataFrame) -> Any:
    """The matrix whose row v lists the sources of v."""
    source, target = numbered(edges)
    weights = edges["weight"].cast(pl.Float64).to_numpy() if "weight" in edges.columns else np.ones(len(source))
    return sp.csr_matrix((weights, (target, source)), shape=(int(max(source.max(), target.max())) + 1,) * 2)


def jacobi(step: Callable[[Any], Any], scores: Any, tolerance: float) -> Any:
    while True:
        scores, previous = 1 + step(scores), scores
        if np.abs(scores - previous).max() <= tolerance:
            return scores


def krylov(step: Callable[[Any], Any], nodes: int) -> Any:
    """SciPy stops by the 2-norm, so this is a little less accurate than fairtop."""
    system = LinearOperator((nodes, nodes), lambda scores: scores - step(scores), dtype=float)
    return bicgstab(system, np.ones(nodes), rtol=ACCURACY)[0]


def scipy_katz(path: str, alpha: str, in_memory: str = "") -> Seconds:
    """Read, map the ids, and rank once."""
    clock = Clock()
    edges = table(path)
    clock = Clock() if in_memory else clock
    matrix = incoming(edges)
    clock.lap("read")
    jacobi(lambda scores: float(alpha) * (matrix @ scores), np.ones(matrix.shape[0]), ACCURACY)
    return clock.lap("solve")


def scipy_near_rho(path: str, fraction: str) -> Seconds:
    clock = Clock()
    matrix = incoming(table(path))
    clock.lap("read")
    alpha = float(fraction) / abs(eigs(matrix, 1, v0=np.ones(matrix.shape[0]), tol=ACCURACY)[0][0])
    krylov(lambda scores: alpha * (matrix @ scores), matrix.shape[0])
    return clock.lap("solve")


def scipy_pagerank(path: str) -> Seconds:
    clock = Clock()
    matrix = incoming(table(path))
    clock.lap("read")
    given = np.asarray(matrix.sum(axis=0)).ravel()
    share = DAMPING / np.where(given > 0, given, 1)
    krylov(lambda scores: matrix @ (share * scores), matrix.shape[0])
    return clock.lap("solve")


def igraph_pagerank(path: str) -> Seconds:
    import igraph

    clock = Clock()
    edges = table(path)
    graph = igraph.Graph(edges=np.column_stack(numbered(edges)), directed=True)
    weights = edges["weight"].to_list() if "weight" in edges.columns else None
    clock.lap("read")
    graph.pagerank(damping=DAMPING, weights=weights)
    return clock.lap("solve")


def networkit_pagerank(path: str) -> Seconds:
    import networkit as nk

    clock = Clock()
    edges = table(path)
    graph = nk.GraphFromCoo(incoming(edges).T.tocoo(), weighted="weight" in edges.columns, directed=True)
    clock.lap("read")
    ranking = nk.centrality.PageRank(
        graph, DAMPING, ACCURACY, distributeSinks=nk.centrality.SinkHandling.DistributeSinks
    )
    ranking.norm = nk.centrality.Norm.L1_NORM
    ranking.run()
    return clock.lap("solve")


def paper_loop(path: str, groups: str, alpha_text: str, direction: str) -> Seconds:
    """Algorithm 1 as the paper runs it: a full sort and a warm-started solve to 1e-10 every round."""
    clock, alpha = Clock(), float(alpha_text)
    matrix = incoming(table(path))
    matrix = matrix if direction == "directed" else matrix + matrix.T
    labels = table(groups).to_numpy()
    promoted = np.zeros(matrix.shape[0], bool)
    promoted[labels[labels[:, 1] == 1, 0]] = True
    clock.lap("read")
    added = sp.lil_matrix(matrix.shape)
    scores, extra = np.ones(matrix.shape[0]), added.tocsr()
    while True:
        scores = jacobi(lambda s, extra=extra: alpha * (matrix @ s + extra @ s), scores, 1e-10)  # type: ignore[misc]
        order = np.argsort(-scores, kind="stable")
        top, rest = order[:K], order[K:]
        if promoted[top].sum() >= SEATS:
            return {**clock.lap("search"), "edits": extra.nnz}
        boundary, batches = scores[top[~promoted[top]][-1]], []
        for head in rest[promoted[rest]][:WIDTH]:
            taken = [head, *matrix[head].indices, *added.rows[head]]
            sources = order[: len(taken) + 20_000]
            sources = sources[~np.isin(sources, taken)]
            needed = np.searchsorted(np.cumsum(alpha * scores[sources]), boundary - scores[head], "right") + 1
            batches.append((head, sources[:needed]))
        head, sources = min(batches, key=lambda batch: len(batch[1]))
        added[head, sources] = 1
        extra = extra + sp.csr_matrix((np.ones(len(sources)), (np.full(len(sources), head), sources)), matrix.shape)


def package(path: str, groups: str, library: str) -> Seconds:
    """fairtop's Python package, on tables that are in memory already. ``megabytes`` is what it adds to them."""
    import pandas as pd
    import pyarrow.parquet

    import fairtop

    readers: dict[str, Any] = {
        "polars": pl.read_parquet,
        "pandas": pd.read_parquet,
        "arrow": pyarrow.parquet.read_table,
    }
    tables = [readers[library](file) for file in (path, groups)]
    with open("/proc/self/clear_refs", "w") as peak:
        peak.write("5")
    before = _status("VmRSS")
    clock = Clock()
    if not fairtop.design(*tables, target={1: SEATS}, quiet=True).reached:
        raise SystemExit("the design was not reached")
    return {**clock.lap("design"), "megabytes": _status("VmHWM") - before}


def _status(name: str) -> float:
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(name)) * 1024 / 1e6


if __name__ == "__main__":
    known: list[Callable[..., Seconds]] = [
        scipy_katz,
        scipy_near_rho,
        scipy_pagerank,
        igraph_pagerank,
        networkit_pagerank,
        paper_loop,
        package,
    ]
    print(json.dumps({peer.__name__: peer for peer in known}[sys.argv[1]](*sys.argv[2:])))
