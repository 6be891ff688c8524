"""Graphs in Spark: 3.5 or 4, classic or Connect.

A graph that one machine can hold is streamed to the local engine. Of a larger one, Spark holds the edges, in
blocks, and multiplies them by a vector. The driver holds a few numbers for each node, solves with those products,
and runs the local engine on a core. Every result is judged on the scores of the whole graph.

| file | job |
| --- | --- |
| `tasks`, `command` | the way in: local or distributed; ``--spark`` |
| `cluster` | the session, and what must be released |
| `datasets`, `packing` | partitions of objects, as an `rdd_dataset` or a `frame_dataset`; objects as bytes |
| `frames`, `text` | files and DataFrames, and their columns |
| `keys`, `scan` | ids as 64-bit keys; the one pass over the source |
| `nodes`, `labels`, `blocks`, `arcs` | the nodes and their labels on the driver, and the links on the executors |
| `network`, `lists` | all of those together; the request's lists |
| `solve`, `krylov`, `spectrum` | the scores; what fixing alpha needs |
| `core`, `jobs` | the part that the local engine sees, and each task |
| `apply` | the edited DataFrame |
"""

from .tasks import run, scores

__all__ = ["run", "scores"]
