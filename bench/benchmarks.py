"""Time and memory, as ratios to peers in the same run. It prints the tables of docs/performance.md."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mix_options
import numpy as np
import search
from harness import BENCH, COMMAND, Rows, Run, alternately, design, files_in, large, measure, peer, shape, variant
from tables import table

REAL = {"blogs": "", "retweet": "", "deezer": "--symmetrize", "hopkins": "--symmetrize", "cornell": "--symmetrize"}
MIXES = 70
LIBRARIES = ("polars", "pandas", "arrow")
UNCERTAIN = "--acceptance 80% --drift 1% --target 1=50.."
RATINGS = "--two-mode --centrality in-degree --plausible 20 --maximize 1 --budget 1000"
WEIGHTED_PAGERANK = "--centrality pagerank --weight-column weight"
IDS = {"long": "18 digits", "text": "`user_3fa9c01b22de`"}


def against(ours: float, theirs: float) -> list[object]:
    return [f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}"]


class Suite:
    def __init__(self, data: Path | None, work: Path, repeats: int) -> None:
        self.data = data
        self.work = work
        self.repeats = repeats

    def race(self, files: tuple[Path, Path], flags: str, name: str, *arguments: object) -> list[Run]:
        """A design, and a peer on the same edges."""
        return alternately(self.repeats, partial(design, files, flags), partial(peer, name, files[0], *arguments))

    def default_alpha(self) -> float:
        return float(design(self.folder("large"), "--method blade").output["centrality"]["alpha"])

    def folder(self, name: str) -> Path:
        if name == "large":
            return large(self.work)
        if self.data is None:
            raise SystemExit("this section needs the folder of public data sets")
        return self.data / name

    def core(self) -> None:
        alpha = self.default_alpha()

        def rows() -> Rows:
            cases = {"small integers, text": files_in(self.folder("large"))}
            for ids, name in IDS.items():
                cases |= {f"{name}, {form}": variant(self.work, ids, form.lower()) for form in ("CSV", "Parquet")}
            for name, files in cases.items():
                ours, theirs = self.race(files, "", "scipy_katz", alpha)
                memory = f"{ours.megabytes:.0f}", f"{theirs.megabytes:.0f}"
                yield [name, ours.edits(), *against(ours.seconds, theirs.seconds), *memory]

        headings = ["ids, format", "edits", "fairtop", "Polars and SciPy", "ratio", "peak MB", "the peer's"]
        table("The whole run", headings, rows())

    def tables(self) -> None:
        alpha = self.default_alpha()

        def rows() -> Rows:
            for ids, name in IDS.items():
                files = variant(self.work, ids, "parquet")
                packages = (partial(peer, "package", *files, library) for library in LIBRARIES)
                scipy = partial(peer, "scipy_katz", files[0], alpha, "in memory")
                theirs, *runs = alternately(self.repeats, scipy, *packages)
                for library, ours in zip(LIBRARIES, runs, strict=True):
                    yield [name, library, *against(ours.seconds, theirs.seconds), f"{ours.output['megabytes']:.0f}"]

        table("From Python", ["ids", "table", "fairtop", "Polars and SciPy", "ratio", "further MB"], rows())

    def pageranks(self) -> dict[str, tuple[tuple[Path, Path], str]]:
        return {
            "PageRank": (files_in(self.folder("large")), "--centrality pagerank"),
            "weighted PageRank": (variant(self.work, "weighted", "csv"), WEIGHTED_PAGERANK),
        }

    def rules(self) -> None:
        def whole(name: str, ours: Run, theirs: Run) -> list[object]:
            proof = ours.edits(), ours.output["lower_bound"]
            return [
                f"{name}, the whole design",
                *proof,
                *against(ours.seconds, theirs.seconds),
                f"{ours.megabytes:.0f}",
            ]

        def rows() -> Rows:
            for name, (files, flags) in self.pageranks().items():
                ours, theirs = self.race(files, flags, "scipy_pagerank")
                yield [f"{name}, the solve", "", "", *against(ours.stage("solve"), theirs.output["solve"]), ""]
                yield whole(name, ours, theirs)
            plain = files_in(self.folder("large"))
            yield whole("Katz at 0.85/rho", *self.race(plain, "--alpha 0.85/rho", "scipy_near_rho", 0.85))

        table("Other rules", ["", "edits", "at least", "fairtop", "SciPy", "ratio", "peak MB"], rows())

    def peers(self) -> None:
        libraries = ("scipy", "igraph", "networkit")

        def rows() -> Rows:
            for name, (files, _) in self.pageranks().items():
                runs = (peer(f"{library}_pagerank", files[0]) for library in libraries)
                yield [name, *(f"{run.output['solve']:.1f}" for run in runs)]

        table("Which peer solves fastest", ["", *libraries], rows())

    def options(self) -> None:
        folder, candidates = self.folder("large"), self.work / "candidates.csv"
        if not candidates.exists():
            ranking = measure(COMMAND, "rank", folder / "edges.txt", "-k", 20_000, "--json").output["top"]
            pairs = np.random.default_rng(1).choice(len(ranking) * 1000, 10_000_000, replace=False)
            top = np.array([int(row["node"]) for row in ranking])
            np.savetxt(candidates, top[np.column_stack(np.divmod(pairs, 1000))], "%d", ",")
        weighted = variant(self.work, "weighted", "csv")

        def row(name: str, files: Path | tuple[Path, Path], flags: str, plain: Callable[[], Run]) -> list[object]:
            run, base = alternately(self.repeats, partial(design, files, flags), plain)
            ratios = f"{run.seconds / base.seconds:.1f}", f"{run.megabytes / base.megabytes:.1f}"
            return [name, run.edits(), run.output["lower_bound"] or "", *ratios]

        def rows() -> Rows:
            plain = partial(design, folder, "")
            yield row("weights", weighted, "--weight-column weight", plain)
            yield row("ten million candidates", folder, f"--candidates {candidates}", plain)
            for flags in (
                "--method blade",
                "--centrality in-degree",
                "--admissible two-hop --max-per-source 3",
                "--actions add,remove,rewire",
                "--cutoffs 20,50",
                "--plausible 20 --target 1=45",
                "--maximize 1 --budget 1000",
                UNCERTAIN,
            ):
                yield row(f"`{flags}`", folder, flags, plain)
            yield row(f"a million ratings, `{RATINGS}`", shape(self.work, "ratings-83334"), RATINGS, plain)
            certain = partial(design, weighted, WEIGHTED_PAGERANK)
            yield row(f"`{WEIGHTED_PAGERANK} {UNCERTAIN}`", weighted, f"{WEIGHTED_PAGERANK} {UNCERTAIN}", certain)

        table("Options", ["", "edits", "at least", "time against plain", "memory against plain"], rows())

    def scale(self) -> None:
        def rows() -> Rows:
            for scale in (0.1, 1, 10):
                run = design(large(self.work, scale), "--method blade", self.repeats)
                times = (f"{seconds:.2f}" for seconds in (run.stage("read"), run.stage("solve"), run.seconds))
                yield [scale, run.output["graph"]["edges"], run.edits(), *times, f"{run.megabytes:.0f}"]

        table("Scaling", ["scale", "edges", "edits", "read", "solve", "in all", "peak MB"], rows())

    def loop(self) -> None:
        def rows() -> Rows:
            for name, flags in [("cornell", "--symmetrize --alpha 0.5/rho"), ("large", "")]:
                ours = design(self.folder(name), f"--method blade {flags}", self.repeats)
                setting = ours.output["centrality"]["alpha"], ours.output["graph"]["direction"]
                loop = peer("paper_loop", *files_in(self.folder(name)), *setting).output
                seconds = loop["read"] + loop["search"]
                times = f"{ours.seconds:.2f}", f"{seconds:.1f}", f"{seconds / ours.seconds:.0f}"
                yield [name, "0.5/rho" if flags else "default", f"{ours.edits()} / {loop['edits']}", *times]

        table(
            "Against the paper's loop", ["graph", "alpha", "edits of each", "`blade`", "loop", "times faster"], rows()
        )

    def methods(self) -> None:
        def rows() -> Rows:
            names = "blade-no-batch gap-greedy same-group katz-mass fairwalk crosswalk fairgd lfpr-n lfpr-u"
            for method in [*names.split(), "pagerank-mass --centrality pagerank"]:
                graphs = ("retweet", "deezer", "cornell")
                runs = [design(self.folder(name), f"--method {method} {REAL[name]}") for name in graphs]
                yield [f"`{method.split()[0]}`", *(f"{run.seconds:.1f}" for run in runs)]

        table("The other methods", ["method", "retweet", "deezer", "cornell"], rows())

    def auto(self) -> None:
        def cell(name: str, flags: str) -> tuple[object, object, object]:
            """The edits of ``auto``, its bound, and the edits of ``blade``."""
            if flags == "--undirected" and not REAL[name]:
                return "", "", ""
            options = flags if flags == "--undirected" else f"{REAL[name]} {flags}"
            auto = design(self.folder(name), options)
            has_blade = "--actions" not in flags and "--drift" not in flags
            blade = design(self.folder(name), f"--method blade {options}").output if has_blade else {}
            return (
                auto.edits(),
                auto.output["lower_bound"],
                len(blade["edits"]) if blade.get("status") == "reached" else "",
            )

        settings = [
            "",
            "--alpha 0.5/rho",
            "--alpha 0.9/rho",
            "--max-per-source 1",
            "--undirected",
            "--centrality pagerank",
            "--actions remove",
            "--actions add,remove",
            "--actions add,remove,rewire",
            "--cutoffs 20,50",
            UNCERTAIN,
        ]
        cells = {flags: [cell(name, flags) for name in REAL] for flags in settings}
        for at, title in enumerate(["Edits of auto", "The lower bound", "Edits of blade"]):
            rows = [[f"`{flags}`" if flags else "none", *(own[at] for own in row)] for flags, row in cells.items()]
            table(title, ["options", *REAL], (row for row in rows if any(own != "" for own in row[1:])))

    def stages(self) -> None:
        search.stages(self.folder)

    def shapes(self) -> None:
        search.shapes(self.folder, self.work, self.repeats, enlarged=False)

    def growth(self) -> None:
        search.shapes(self.folder, self.work, 1, enlarged=True)

    def mixes(self) -> None:
        folders = [self.folder(name) for name in (*REAL, "nber", "openflights")]
        folders += [shape(self.work, name) for name in mix_options.SHAPES]

        def rows() -> Rows:
            for seed in range(self.repeats):
                runs = list(mix_options.runs(COMMAND, seed, MIXES, folders))
                firsts = [run.result["search"]["first_seconds"] or 0 for run in runs]
                counts = (
                    sum(run.is_answered for run in runs),
                    sum(run.result["stopped"] == "time-limit" for run in runs),
                )
                times = float(np.median(firsts)), max(firsts), max(run.seconds for run in runs)
                yield [seed, len(runs), *counts, *(f"{seconds:.2f}" for seconds in times)]

        headings = ["seed", "runs", "answered", "cut short", "first design, median", "slowest", "longest run"]
        table("Mixes of options", headings, rows())


def main() -> None:
    generated = ["core", "tables", "rules", "peers", "options", "scale"]
    real = ["auto", "stages", "shapes", "growth", "mixes", "methods", "loop"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"core by default; all; {', '.join(generated)}; {', '.join(real)}")
    parser.add_argument("--data", type=Path, help=f"the folder of public data sets, for {', '.join(real)}")
    parser.add_argument("--work", type=Path, default=BENCH.parent / "target/bench", help="for the generated graphs")
    parser.add_argument("--repeats", type=int, default=3, help="the runs of which each time is the median")
    arguments = parser.parse_args()
    sections = arguments.sections or ["core"]
    if sections == ["all"]:
        sections = generated + (real if arguments.data else [])
    if unknown := set(sections) - {*generated, *real}:
        parser.error(f"no section {min(unknown)}")
    for section in sections:
        getattr(Suite(arguments.data, arguments.work, arguments.repeats), section)()


if __name__ == "__main__":
    main()
