"""Small inputs that invite a silent misread or a false claim. Each folder's ``cmd`` holds its command lines."""

import json
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from conftest import COMMAND, with_coded_notes

CASES = Path(__file__).parent / "cases"


def results(folder):
    """The exit status, the JSON and the standard error of each command line."""
    return [(run.returncode, run.json, run.stderr) for run in runs_in(folder)]


def runs_in(folder):
    for line in (folder / "cmd").read_text().splitlines():
        done = subprocess.run([COMMAND, *shlex.split(line), "--json"], cwd=folder, capture_output=True, text=True)
        yield SimpleNamespace(**vars(done), json=with_coded_notes(json.loads(done.stdout or "null")))


@pytest.mark.parametrize("folder", sorted((CASES / "checked").iterdir()), ids=lambda folder: folder.name)
def test_a_case_passes_its_own_check(folder, tmp_path, monkeypatch):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    runpy.run_path("check.py", init_globals={"runs": list(runs_in(tmp_path))})


READ = {
    "adjacency-matrix": (4, 5, "bo"),
    "excel-sep-line": (4, 4, "ana"),
    "gephi-type-undirected": (5, 12, "bo"),
    "gml-named-entity": (3, 3, "René"),
    "graphml-declared-encoding": (2, 1, "Лев"),
    "graphml-id-attribute": (2, 1, "bo"),
    "gzip-zero-padding": (5, 6, "bo"),
    "heading-pairs-mixed": (5, 6, "bo"),
    "joined-parts-header": (5, 6, "bo"),
    "mtx-one-percent": (6, 8, "1"),
    "pajek-title": (3, 2, "bo"),
    "pajek-two-mode-matrix": (5, 8, "3"),
    "pandas-default-header": (5, 6, "bo"),
    "parquet-decimal": (5, 6, "2"),
    "parquet-expansion": (2000, 599_700, None),
    "parquet-index-groups": (5, 6, "bo"),
    "parquet-reverses-edges": (5, 6, "bo"),
    "parquet-unused-column": (5, 6, "2"),
    "r-write-table": (5, 6, "bo"),
    "spark-folder": (5, 6, "2"),
    "tsv-quoted-newline": (5, 6, "bo"),
    "xlsx-cover-sheet": (5, 6, "bo"),
    "xlsx-merged-groups": (5, 6, "bo"),
    "xlsx-nodes-sheet-first": (5, 6, "bo"),
}
REFUSED = {
    "adjlist": "--format adjacency-list",
    "column-limit-message": "65536 columns",
    "dot": "DOT",
    "gephi-nodes-label": "--group-column",
    "gexf-dynamic-label": "two values",
    "metis": "METIS",
    "parquet-concatenated": "joined end to end",
    "parquet-list-column": "holds lists",
    "sif": "--source-column",
    "undirected-forbid-list": 'line 2: "cy" -> "ana" is not admissible',
    "xlsx-uncached-formula": "formula without its value",
    "zstd-long-window": "window",
}


@pytest.mark.parametrize("folder", sorted((CASES / "files").iterdir()), ids=lambda folder: folder.name)
def test_a_file_is_read_rightly_or_refused_with_the_way_out(folder):
    ((status, result, errors),) = results(folder)
    if folder.name in REFUSED:
        assert (status, REFUSED[folder.name] in errors) == (2, True), errors
        return
    nodes, edges, best = READ[folder.name]
    assert (result["graph"]["nodes"], result["graph"]["edges"]) == (nodes, edges)
    assert result["graph"]["unlabelled"] == 0 or result["graph"].get("two_mode")
    assert best in (None, result["top"][0]["node"])
    assert len(result.get("population", "ab")) == 2
    assert result["notes"][0].startswith("read ")


MOST_EDITS = {
    "auto-twice-minimum": [2, 2],
    "cost-overflow": ["line 2: the cost", "line 2: the cost"],
    "damping": [1, 1, 1],
    "deep-memory": [500],
    "gives-up-out-of-range": [6, 6],
    "sparse-slow": [1002, 1002, 6000],
    "stuck-sentence": [1, 1],
    "tie-straddle": [2, 2, 2, "it takes at least 2 edits"],
    "wide-costs": [2, 2],
}


@pytest.mark.parametrize("folder", sorted((CASES / "claims").iterdir()), ids=lambda folder: folder.name)
def test_a_design_is_found_and_no_claim_is_false(folder):
    for wanted, (_, result, errors) in zip(MOST_EDITS[folder.name], results(folder), strict=True):
        if isinstance(wanted, str):
            assert wanted in (result["reason"] if result else errors)
        else:
            assert (result["status"], result["stopped"]) == ("reached", None)
            assert (result["lower_bound"] or 0) <= len(result["edits"]) <= wanted
