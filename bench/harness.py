"""Running fairtop and its peers in processes of their own, on the generated graph."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

BENCH = Path(__file__).resolve().parent
COMMAND = BENCH.parent / "target/release/fairtop"
Rows = Iterator[list[object]]
_NOT_LAPS = ("edits", "megabytes")


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: Any

    def stage(self, *names: str) -> float:
        return float(sum(self.output["seconds"][name] for name in names))

    def edits(self) -> int:
        if self.output["status"] != "reached":
            raise SystemExit(f"a design was not reached: {self.output['reason']}")
        return len(self.output["edits"])


def measure(*command: object) -> Run:
    start = time.perf_counter()
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE) as process:
        output = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    return Run(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6, json.loads(output))


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def alternately(repeats: int, *contenders: Callable[[], Run]) -> list[Run]:
    """The median run of each. They take turns, so that a slow spell of the machine falls on all."""
    rounds = [[contender() for contender in contenders] for _ in range(repeats)]
    return [median(list(runs)) for runs in zip(*rounds, strict=True)]


def files_in(folder: Path) -> tuple[Path, Path]:
    suffix = "csv" if (folder / "edges.csv").exists() else "txt"
    return folder / f"edges.{suffix}", folder / f"groups.{suffix}"


def design(files: Path | tuple[Path, Path], flags: str, repeats: int = 1) -> Run:
    edges, groups = files_in(files) if isinstance(files, Path) else files
    target = [] if "--target" in flags or "--maximize" in flags else ["--target", "1=50"]
    command = [COMMAND, "design", edges, "--groups", groups, *target, "--json", "-q", *flags.split()]
    return median([measure(*command) for _ in range(repeats)])


def peer(name: str, *arguments: object) -> Run:
    """One of the functions of peers.py. Its time is that of its own laps, without its imports."""
    run = measure(sys.executable, BENCH / "peers.py", name, *arguments)
    return replace(run, seconds=sum(lap for name, lap in run.output.items() if name not in _NOT_LAPS))


def large(work: Path, scale: float = 1) -> Path:
    folder = work / f"scale-{scale:g}"
    if not (folder / "groups.txt").exists():
        generator = [sys.executable, str(BENCH / "make_large_graph.py"), str(folder), "--scale", str(scale)]
        subprocess.run(generator, check=True, stdout=subprocess.DEVNULL)
    return folder


def shape(work: Path, name: str) -> Path:
    """A graph of make_shape.py, like `ratings-250000`."""
    folder = work / name
    if not (folder / "groups.txt").exists():
        subprocess.run([sys.executable, BENCH / "make_shape.py", folder], check=True)
    return folder


def variant(work: Path, ids: str, suffix: str, scale: float = 1) -> tuple[Path, Path]:
    """The large graph with other ids, or with weights, as CSV or Parquet."""
    folder = large(work, scale)
    files = folder / f"{ids}-edges.{suffix}", folder / f"{ids}-groups.{suffix}"
    if not files[1].exists():
        subprocess.run([sys.executable, BENCH / "make_variant.py", folder, ids, *files], check=True)
    return files
