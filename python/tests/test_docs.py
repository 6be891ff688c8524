"""The examples in the README and in docs/ run as they are written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from conftest import ROOT
from jupyter_client import KernelManager
from nbclient import NotebookClient

import fairtop

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    options = {"cwd": tmp_path, "env": environment, "text": True}
    script = "".join(block for block in blocks(page, "sh") if not re.search("scripts/|install", block))
    printed = subprocess.check_output(["bash", "-ec", script.replace("cargo run --release --", "fairtop")], **options)
    printed += subprocess.check_output([sys.executable, "-c", "".join(blocks(page, "python"))], **options)
    assert printed
    assert [shown for shown in blocks(page, "text") if shown not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text().lower().replace("'", "").replace(
            ":", ""
        )


def test_the_notebook_runs_and_shows_its_figures(tmp_path):
    (tmp_path / "shops").symlink_to(ROOT / "examples/shops")
    notebook = nbformat.read(ROOT / "examples/daily-check.ipynb", as_version=4)
    # The kernel talks through sockets in a folder, so it listens on no address.
    kernel = KernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    NotebookClient(notebook, km=kernel, timeout=300, resources={"metadata": {"path": tmp_path}}).execute(
        cleanup_kc=True
    )
    shown = json.dumps([cell.get("outputs") for cell in notebook.cells])
    assert "<svg" in shown and "'adopted': 5" in shown and (tmp_path / "design.html").exists()


def test_no_example_keeps_several_words_in_a_plain_variable():
    """Unlike bash, zsh does not split a variable into words. Only arrays mean the same in both."""
    script = "".join(block for page in PAGES for block in blocks(page, "sh"))
    assert "[@]" in script and not re.search(r'^\w+="[^"]* ', script, re.MULTILINE)


def test_the_rust_example_is_the_one_that_is_compiled():
    assert blocks(ROOT / "docs/rust.md", "rust") == [(ROOT / "crates/fairtop-io/examples/shops.rs").read_text()]


def test_each_module_uses_only_those_above_it_in_the_layout():
    rows = re.findall(r"^\| (`  .*?) \|", (ROOT / "docs/development.md").read_text(), re.MULTILINE)
    level = {name: at for at, row in enumerate(rows) for name in re.findall(r"\w+", row)}
    source = ROOT / "crates/fairtop/src"
    for path in source.rglob("*.rs"):
        module = path.relative_to(source).parts[0].removesuffix(".rs")
        if module != "lib" and path.stem not in ("tests", "planted"):
            code = path.read_text().partition("#[cfg(test)]\nmod tests {")[0]
            used = re.findall(r"^use crate::([a-z_]+)::", code, re.MULTILINE)
            assert [other for other in used if level[other] > level[module]] == [], path


def test_the_citation_has_this_version():
    assert f"\nversion: {fairtop.__version__}\n" in (ROOT / "CITATION.cff").read_text()
