import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("FAIRTOP_DATA", ROOT.parent / "shared/data"))
LINKS, SHOPS = ROOT / "examples/shops/links.csv", ROOT / "examples/shops/shops.csv"
EXAMPLE = [LINKS, "--groups", SHOPS, "-k", "20", "--target", "independent=50%"]
LOW_EFFORT = 0.05
"""For tests that are not about how good a design is."""
COMMAND = str(Path(sys.executable).with_name("fairtop"))

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real data is absent; see docs/development.md")


def target_rows(topic, is_example=False):
    """Runs a test for each row of a topic in targets.tsv: those of the real graphs, or of the shipped example."""
    rows = csv.DictReader((ROOT / "bench/known/targets.tsv").read_text().splitlines(), delimiter="\t")
    chosen = [row for row in rows if row["topic"] == topic and (row["data"] == "shops") == is_example]
    return pytest.mark.parametrize("row", chosen, ids=lambda row: f"{row['data']} {row['flags']}")


def run(*arguments, status=0, **options):
    done = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=300, **options
    )
    assert done.returncode == status, done.stderr + done.stdout[:500]
    assert "panicked" not in done.stderr
    return done


def run_json(*arguments, **options):
    return with_coded_notes(json.loads(run(*arguments, "--json", **options).stdout))


def with_coded_notes(result):
    """Every note that any test meets must have a code of its own."""
    codes = (result or {}).get("note_codes", [])
    assert len(codes) == len((result or {}).get("notes", [])) and "other" not in codes, result["notes"]
    return result


_VARYING = ("seconds", "notes", "note_codes", "request")
"""What depends on the machine, or on how the input was given."""


def timeless(result):
    if "results" in result:
        return [timeless(part) for part in result["results"]]
    search = {**result.get("search", {}), "first_seconds": None}
    return {key: value for key, value in {**result, "search": search}.items() if key not in _VARYING}


def pairs_of(result):
    return [(edit["source"], edit["target"]) for edit in result["edits"]]


def rows_of(path):
    return [tuple(line.split(",")) for line in path.read_text().splitlines()[1:]]


@pytest.fixture(scope="session")
def expected():
    """The command's design for the shipped example."""
    return run_json("design", *EXAMPLE)


@pytest.fixture(scope="session")
def quick_design():
    """The same at a low effort."""
    return run_json("design", *EXAMPLE, "--effort", LOW_EFFORT)


@pytest.fixture
def shops():
    import networkx as nx

    graph = nx.DiGraph(rows_of(LINKS))
    nx.set_node_attributes(graph, dict(rows_of(SHOPS)), "kind")
    return graph


@pytest.fixture(scope="session")
def big(tmp_path_factory):
    """The arguments for a graph of 20,000 nodes on which a search with a high effort runs for minutes."""
    folder = tmp_path_factory.mktemp("big")
    run("generate", "bpa", "-n", 20_000, "-m", 4, "-o", folder)
    return [folder / "edges.txt", "--groups", folder / "groups.txt", "--symmetrize", "--alpha", "0.8/rho"]
