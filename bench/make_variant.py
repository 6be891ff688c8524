"""Write the large graph with the ids or the weights that real exports have, as CSV or Parquet.

Usage: make_variant.py FOLDER small|long|text|weighted EDGES GROUPS
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl


def main(folder: Path, kind: str, outputs: list[Path]) -> None:
    edges = pl.read_csv(folder / "edges.txt", separator="\t", has_header=False, new_columns=["source", "target"])
    groups = pl.read_csv(folder / "groups.txt", separator="\t", has_header=False, new_columns=["node", "group"])
    random = np.random.default_rng(1)
    if kind == "weighted":
        edges = edges.with_columns(weight=pl.Series(random.geometric(0.5, len(edges))))
    elif kind != "small":
        numbers = random.choice(9 * 10**17 if kind == "long" else 16**12, len(groups), replace=False)
        ids = pl.Series(10**17 + numbers if kind == "long" else [f"user_{number:012x}" for number in numbers])
        edges = pl.DataFrame({end: ids.gather(edges[end]) for end in edges.columns})
        groups = groups.with_columns(node=ids)
    for table, path in zip((edges, groups), outputs, strict=True):
        if path.suffix == ".csv":
            table.write_csv(path)
        else:
            table.write_parquet(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], [Path(path) for path in sys.argv[3:]])
