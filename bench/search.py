"""The sections of the benchmark that are about the search: what each stage earns, and other shapes of graph."""

import csv
import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import BENCH, COMMAND, Rows, Run, alternately, design, files_in, measure, shape
from tables import table

SHOPS = BENCH.parent / "examples/shops/links.csv", BENCH.parent / "examples/shops/shops.csv"
MOVES = ("weakest", "random", "unseat", "trade", "invest")
"""The walks of the stages ``kernel`` and ``linear`` make these."""
Folder = Callable[[str], Path]


def known(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((BENCH / "known" / name).read_text().splitlines(), delimiter="\t"))


def stages(folder: Folder) -> None:
    """Runs every known request of ``auto`` without each stage that ran for it, and without each move."""
    rows = [row for name in ("reference.tsv", "targets.tsv") for row in known(name)]
    requests = {(row["data"], row["flags"]) for row in rows if not re.search("--method|--maximize", row["flags"])}
    pairs: dict[str, list[tuple[Run, Run]]] = {}
    for data, flags in sorted(requests):
        files = SHOPS if data == "shops" else folder(data)
        whole = design(files, flags)
        ran = [stage["name"] for stage in whole.output["search"]["stages"][1:] if "skipped" not in stage]
        for name in [*ran, *(MOVES if {"kernel", "linear"} & set(ran) else ())]:
            pairs.setdefault(name, []).append((whole, design(files, f"{flags} --skip-stage {name}")))

    def row(name: str) -> list[object]:
        reached = [(whole, without) for whole, without in pairs[name] if without.output["status"] == "reached"]
        ratios = [without.edits() / whole.edits() for whole, without in reached] or [1]
        mean = math.prod(ratios) ** (1 / len(ratios))
        time = sum(without.seconds for _, without in pairs[name]) / sum(whole.seconds for whole, _ in pairs[name])
        lost = len(pairs[name]) - len(reached)
        return [f"`{name}`", len(pairs[name]), lost, f"{mean:.3f}", f"{max(ratios):.2f}", f"{time:.2f}"]

    headings = ["left out", "requests", "no design", "edits, mean ratio", "edits, worst ratio", "time ratio"]
    table("What each stage and each move earns", headings, map(row, pairs))


def enlargements(data: str, flags: str) -> dict[str, tuple[str, str]]:
    """The request with ten times the nodes, the seats and the groups, as far as it has those."""
    kind, nodes, *groups = data.split("-")
    larger = {"nodes": ("-".join([kind, f"{nodes}0", *groups]), flags)}
    k = int(found[1]) if (found := re.search(r"-k (\d+)", flags)) else 100
    if 20 * k <= int(nodes):
        in_seats = re.sub(r"(--target \w+=\d+)(?![%\d])", r"\g<1>0", re.sub(r"-k \d+", "", flags))
        larger["k"] = data, f"{in_seats} -k {10 * k}"
        if groups and 10 * int(groups[0]) <= 10 * k:
            larger["groups and k"] = f"{kind}-{nodes}-{groups[0]}0", larger["k"][1]
    return larger


def shapes(folder: Folder, work: Path, repeats: int, enlarged: bool) -> None:
    """Times are in plain runs: multiples of the Katz design on the large graph."""

    def run(command: str, data: str, flags: str) -> Run:
        edges, groups = files_in(shape(work, data) if "-" in data else folder(data))
        return measure(COMMAND, command, edges, "--groups", groups, "--json", "-q", *flags.split())

    def rows() -> Rows:
        for row in known("shapes.tsv"):
            requests = {"": (row["data"], row["flags"])}
            if enlarged and "-" in row["data"]:
                requests |= enlargements(row["data"], row["flags"])
            for grown, (data, flags) in requests.items():
                ours, plain = alternately(
                    repeats, partial(run, row["command"], data, flags), partial(design, folder("large"), "")
                )
                size = (ours.edits(), ours.output["lower_bound"]) if row["command"] == "design" else ("", "")
                request = f"ten times the {grown}" if grown else f"`{row['command']} {' '.join(flags.split())}`"
                yield [data, request, *size, f"{ours.seconds / plain.seconds:.1f}", f"{ours.megabytes:.0f}"]

    table("Other shapes of graph", ["graph", "request", "edits", "at least", "plain runs", "peak MB"], rows())
