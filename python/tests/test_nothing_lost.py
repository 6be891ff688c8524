"""Full disks, signals, files that change and a lack of memory: no result is lost, and no wrong one is given."""

import json
import os
import resource
import signal
import subprocess
import sys

import pytest
from conftest import COMMAND, EXAMPLE, LINKS, SHOPS, run

import fairtop

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they use /dev/full and /proc")
RANK = [COMMAND, "rank", "--centrality", "in-degree", "--threads", "1", "--quiet"]


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    path = tmp_path_factory.mktemp("chain") / "edges.txt"
    path.write_text("".join(f"{node} {node + 1}\n" for node in range(1_000_000)))
    return path


def test_a_finished_result_outlives_a_file_that_cannot_be_written(tmp_path):
    done = run(
        "design", *EXAMPLE, "--method", "blade", "--json", "-o", "/dev/full", "--report", tmp_path / "p", status=2
    )
    assert json.loads(done.stdout)["status"] == "reached" and (tmp_path / "p").exists()
    options = {"k": 20, "target": "independent=50%", "method": "blade", "quiet": True}
    with pytest.raises(OSError, match="cannot be written") as caught:
        fairtop.design(LINKS, SHOPS, **options, output="/dev/full", report=tmp_path / "q")
    assert caught.value.result.reached and (tmp_path / "q").exists()
    with pytest.raises(OSError, match="cannot be written") as caught:
        fairtop.katz(LINKS, output="/dev/full", quiet=True)
    assert caught.value.result == fairtop.katz(LINKS, quiet=True)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_the_command_and_leaves_no_draft(chain, tmp_path, ending):
    def is_writing():
        try:
            return any(draft.stat().st_size for draft in tmp_path.glob(".fairtop-*"))
        except FileNotFoundError:
            return False

    (tmp_path / "scores.csv").write_text("yesterday")
    with subprocess.Popen([*RANK, chain, "-o", tmp_path / "scores.csv"], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not is_writing():
            pass
        process.send_signal(ending)
    assert os.listdir(tmp_path) == ["scores.csv"]
    written = (tmp_path / "scores.csv").read_text()
    assert (process.returncode, written) == (-ending, "yesterday") or written.count("\n") == 1_000_002


def test_a_limit_on_file_size_is_an_error_and_leaves_no_draft(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    done = run("rank", LINKS, "-o", tmp_path / "scores.csv", status=2, preexec_fn=limit)
    assert "cannot be written" in done.stderr and "rank" in done.stdout and not os.listdir(tmp_path)


def test_a_file_that_changes_while_it_is_read_is_an_error(tmp_path):
    """The command waits on a pipe of groups, after it has opened the edges."""
    edges, groups = tmp_path / "edges.csv", tmp_path / "groups"
    edges.write_text("source,target\n1,2\n")
    os.mkfifo(groups)
    with subprocess.Popen([*RANK, edges, "--groups", groups], stderr=subprocess.PIPE, text=True) as process:
        with groups.open("w") as pipe:
            edges.write_text("source,target\n2,1\n3,1\n")
            pipe.write("1,a\n2,b\n")
        assert "edges.csv: it changed while it was read" in process.stderr.read()
    assert process.returncode == 2


CAPPED = """
import resource, sys, numpy as np, fairtop
random = np.random.default_rng(1)
edges = np.c_[random.integers(300_000, size=6_000_000), (300_000 * random.random(6_000_000) ** 2).astype(int)]
groups = (np.arange(300_000) % 5 == 0).astype(int)
options = dict(k=3000, target={1: 0.3}, centrality="in-degree", method="blade", time_limit=0, threads=1, quiet=True)
fairtop.katz(edges[:9], quiet=True)
_, hard = resource.getrlimit(resource.RLIMIT_AS)
for spare in [*range(12), *range(12, 600, 12)]:
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + (spare << 20), hard))
    try:
        fairtop.design(edges, groups, undirected=True, **options)
        print("done")
        break
    except MemoryError:
        print("refused")
"""


def test_python_gets_a_memory_error_and_can_go_on():
    done = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True)
    assert (done.returncode, list(dict.fromkeys(done.stdout.split()))) == (0, ["refused", "done"]), done.stderr


def test_the_command_says_that_memory_ran_out(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    done = run("generate", "bpa", "-n", 100_000_000, "-o", tmp_path, status=2, preexec_fn=limit)
    assert "out of memory" in done.stderr
