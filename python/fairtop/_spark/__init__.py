"""Graphs that stay in Spark.

Spark holds the edges, in blocks, and multiplies them by a vector. The driver holds a few numbers for
each node, solves with those products, and runs the local engine on a small core. Every result is
judged on the scores of the whole graph.

| file | job |
| --- | --- |
| `cluster` | the session, and what must be released |
| `frames` | files and objects as DataFrames, and their columns |
| `nodes`, `blocks`, `network` | the nodes on the driver, the edges on the executors, and both together |
| `solve` | alpha and the scores |
| `core`, `jobs` | the part that the local engine sees, and each task |
| `apply`, `command` | the edited DataFrame, and ``--spark`` |
"""

from .jobs import run, scores

__all__ = ["run", "scores"]
