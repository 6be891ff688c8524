"""fairtop on Spark, on two executors of this machine. It prints the tables of docs/spark.md."""

import argparse
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import peers
from harness import BENCH, large, variant
from tables import table

import fairtop
from fairtop._spark.blocks import Blocks

ACCURACY = 1e-12


def session(executor_megabytes: int, driver_megabytes: int, cache_share: float = 0.6) -> Any:
    from pyspark.sql import SparkSession

    # With more arenas, a JVM keeps hundreds of megabytes that it has freed.
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable, MALLOC_ARENA_MAX="2")
    settings = {
        "spark.executor.memory": f"{executor_megabytes}m",
        "spark.driver.memory": f"{driver_megabytes}m",
        "spark.driver.extraJavaOptions": "-XX:+UseSerialGC",
        "spark.memory.fraction": cache_share,
        "spark.sql.shuffle.partitions": 16,
        "spark.fairtop.localEdges": 0,
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
    }
    spark = SparkSession.builder.master(f"local-cluster[2,1,{executor_megabytes}]").config(map=settings).getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    return spark


class MemoryWatch(threading.Thread):
    """The peak memory of the driver and of each executor, with the processes that they start."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.peaks: dict[int, float] = {}

    def _add(self, pid: int, owner: int, totals: dict[int, float]) -> None:
        folder = Path(f"/proc/{pid}")
        try:
            owner = pid if b"CoarseGrainedExecutorBackend" in (folder / "cmdline").read_bytes() else owner
            shares = (line for line in (folder / "smaps_rollup").read_text().splitlines() if line.startswith("Pss:"))
            totals[owner] = totals.get(owner, 0) + sum(int(line.split()[1]) for line in shares) * 1024 / 1e6
            children = [int(child) for path in folder.glob("task/*/children") for child in path.read_text().split()]
        except OSError:
            return
        for child in children:
            self._add(child, owner, totals)

    def run(self) -> None:
        while True:
            totals: dict[int, float] = {}
            self._add(os.getpid(), os.getpid(), totals)
            self.peaks = {pid: max(size, self.peaks.get(pid, 0)) for pid, size in {**self.peaks, **totals}.items()}
            time.sleep(0.5)


def design(spark: Any, work: Path, scale: float, rule: str) -> list[object]:
    """The edits, the seconds in all and by stage, the sweeps, and the seconds of one."""
    sweep, times = Blocks.sweep, []

    def timed(blocks: Blocks, vector: Any) -> Any:
        start = time.perf_counter()
        product = sweep(blocks, vector)
        times.append(time.perf_counter() - start)
        return product

    Blocks.sweep = timed  # type: ignore[method-assign,assignment]
    frames = [spark.read.parquet(str(path)) for path in variant(work, "small", "parquet", scale)]
    start = time.perf_counter()
    result = fairtop.design(*frames, target={1: 50}, centrality=rule, quiet=True)
    seconds = [time.perf_counter() - start, *result.to_dict()["seconds"].values()]
    if not result.reached:
        raise SystemExit(f"the design was not reached: {result.reason}")
    return [len(result.edits), *(f"{part:.0f}" for part in seconds), len(times), f"{np.median(times):.1f}"]


def graphx_iterations(edges: Path) -> int:
    """How many of GraphX's iterations bring every normalised score within fairtop's accuracy."""
    matrix = peers.incoming(peers.table(str(edges)))
    given = np.asarray(matrix.sum(axis=0)).ravel()
    share = peers.DAMPING / np.where(given > 0, given, 1)
    exact = fairtop.pagerank(matrix.T, quiet=True).__array__()
    scores, count = np.ones(len(given)), 0
    while np.abs(scores / scores.sum() / exact - 1).max() > 10 * ACCURACY:
        scores, count = 1 - peers.DAMPING + matrix @ (share * scores), count + 1
    return count


def graphx(spark: Any, edges: Path, iterations: int) -> float:
    java, start = spark._jvm.org.apache.spark, time.perf_counter()
    level = java.storage.StorageLevel.MEMORY_ONLY()
    graph = java.graphx.GraphLoader.edgeListFile(spark._jsc.sc(), str(edges), False, 4, level, level)
    graph.ops().staticPageRank(iterations, 1 - peers.DAMPING).vertices().count()
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", choices=["pagerank", "graphx", "memory"])
    parser.add_argument("--work", type=Path, default=BENCH.parent / "target/bench", help="for the generated graphs")
    parser.add_argument("--iterations", type=int, help="stop GraphX after this many, short of the accuracy")
    parser.add_argument("--scale", type=float, default=10, help="of the graph, for memory")
    arguments = parser.parse_args()
    headings = ["edits", "seconds", "read", "solve", "search", "verify", "sweeps", "seconds a sweep"]
    if arguments.section == "pagerank":
        spark = session(6144, 2048)
        table("A PageRank design", headings, [design(spark, arguments.work, 1, "pagerank")])
    elif arguments.section == "graphx":
        spark, edges = session(6144, 2048), large(arguments.work) / "edges.txt"
        needed = graphx_iterations(edges)
        run = arguments.iterations or needed
        table("GraphX", ["iterations needed", "run", "seconds"], [[needed, run, f"{graphx(spark, edges, run):.0f}"]])
    else:
        variant(arguments.work, "small", "parquet", arguments.scale)
        # A small heap needs room for the batches on their way to Python.
        spark, watch = session(768, 512, cache_share=0.35), MemoryWatch()
        watch.start()
        row = design(spark, arguments.work, arguments.scale, "katz")
        peaks = [watch.peaks.pop(os.getpid()), max(watch.peaks.values())]
        table("A Katz design", [*headings, "driver MB", "executor MB"], [[*row, *(f"{peak:.0f}" for peak in peaks)]])
    spark.stop()


if __name__ == "__main__":
    main()
