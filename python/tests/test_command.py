"""The command line, as a user meets it."""

import csv
import json
import os
import pty
import random
import re
import signal
import subprocess
from collections import Counter

import pytest
from conftest import COMMAND, EXAMPLE, LINKS, SHOPS, pairs_of, rows_of, run, run_json, timeless


def test_the_text_gives_the_answer_and_the_bound(expected):
    lines = run("design", *EXAMPLE).stdout.splitlines()
    edits, before = len(expected["edits"]), expected["before"]["counts"]["independent"]
    assert (
        lines[0] == f"Target reached: {edits} new edges take group independent from {before} to 10 of the top 20 seats."
    )
    assert re.fullmatch(rf"{edits} edits(, proved minimal|; at least \d+ are needed)", lines[1])


def test_the_json_keeps_its_contract(expected):
    assert expected["schema"] == 1
    assert expected["target"] == {"independent": {"min": 10, "max": 10}}
    assert (expected["method"], expected["status"], expected["centrality"]["name"]) == ("auto", "reached", "katz")
    fields = {
        "graph": {"nodes", "edges", "self_loops", "duplicates", "unlabelled"},
        "after": {"counts", "unfairness", "margin"},
        "stability": {"overlap", "kendall_tau", "spearman"},
        "seconds": {"read", "solve", "search", "verify"},
    }
    assert all(names <= expected[key].keys() for key, names in fields.items())
    assert expected["edits"][0].keys() == {"source", "target", "status", "common_neighbours", "via"}
    for crossing in expected["entered"] + expected["left"]:
        assert crossing.keys() >= {"node", "group", "rank_before", "rank_after", "score_before", "score_after"}
    assert expected["progress"][-1]["edits"] == len(expected["edits"]) >= expected["lower_bound"] > 0


@pytest.mark.parametrize("method", ["auto", "blade"])
def test_results_do_not_depend_on_threads_or_row_order(big, tmp_path, method):
    shuffled = list(big)
    for at in (0, 2):
        lines = big[at].read_text().splitlines(keepends=True)
        random.Random(1).shuffle(lines)
        shuffled[at] = tmp_path / big[at].name
        shuffled[at].write_text("".join(lines))
    options = ["--target", "1=50", "--method", method, *(["--effort", 0.05] if method == "auto" else [])]
    first = run_json("design", *big, *options, "--threads", 1)
    assert first["edits"]
    assert timeless(first) == timeless(run_json("design", *shuffled, *options, "--threads", 2))


def test_verify_judges_from_scratch(expected, tmp_path):
    edits, result = tmp_path / "edits.csv", tmp_path / "result.json"
    result.write_text(run("design", *EXAMPLE, "-o", edits, "--json").stdout)
    assert edits.read_text().startswith("source,target\n")
    for given in (["--edits", edits], ["--result", result], ["--edits", edits, "--result", result]):
        assert run_json("verify", *EXAMPLE, *given)["after"] == expected["after"]
    assert run_json("verify", *EXAMPLE, status=1)["after"] == expected["before"]
    assert "--budget" in run_json("verify", *EXAMPLE, "--edits", edits, "--budget", 1, status=1)["reason"]
    result.write_text(json.dumps({**expected, "after": {"counts": {"chain": 9, "independent": 11}}}))
    assert "claims 9 seats" in run_json("verify", *EXAMPLE, "--result", result, status=1)["reason"]

    new, old = ",".join(pairs_of(expected)[0]), ",".join(rows_of(LINKS)[0])
    faults = {
        old: "already in the graph",
        new: "repeated",
        "nobody,amber-tea": "unknown node",
        "amber-tea,amber-tea": "self-loop",
    }
    for row, cause in faults.items():
        edits.write_text(f"source,target\n{new}\n{row}\n")
        assert re.search(f"edits.csv, line 3: .*{cause}", run("verify", *EXAMPLE, "--edits", edits, status=2).stderr)


def test_limits_combine_and_verify_checks_them(tmp_path):
    names = [name for name, _ in rows_of(SHOPS)]
    costs = {(u, v): 1 + (at % 7) / 2 for at, (u, v) in enumerate((u, v) for u in names[::2] for v in names if u != v)}
    files = {
        "candidates": "source;target;cost\n"
        + "".join(f"{u};{v};{cost}\n".replace(".", ",") for (u, v), cost in costs.items()),
        "allow-sources": "\n".join(names[:120]),
        "exclude": "node\n" + "\n".join(names[:10]),
        "forbid": "".join(f"{names[10]} {v}\n" for v in names[11:]),
    }
    flags = ["--max-per-source", 2, "--margin", "0.1%", "--admissible", "cross-group"]
    for flag, content in files.items():
        (tmp_path / flag).write_text(content)
        flags += [f"--{flag}", tmp_path / flag]
    result = run_json("design", *EXAMPLE, *flags, "--effort", 0.1, "-o", tmp_path / "edits.csv")
    edits = [(edit["source"], edit["target"]) for edit in result["edits"]]
    assert result["cost_lower_bound"] <= result["cost"] == sum(costs[edit] for edit in edits)
    assert max(Counter(source for source, _ in edits).values()) <= 2
    assert all(source in names[11:120] and target not in names[:10] for source, target in edits)
    assert result["after"]["margin"] > 0.001
    run("verify", *EXAMPLE, *flags, "--edits", tmp_path / "edits.csv")
    refused = run("verify", *EXAMPLE, "--admissible", "same-group", "--edits", tmp_path / "edits.csv", status=2)
    assert "--admissible same-group" in refused.stderr

    for cost in ("0", "-1", "nan", "inf", "", "x"):
        (tmp_path / "candidates").write_text(
            f"source,target,cost\n{names[0]},{names[1]},1\n{names[1]},{names[2]},{cost}\n"
        )
        assert "line 3: the cost" in run("design", *EXAMPLE, *flags, status=2).stderr


@pytest.mark.parametrize("groups", [5, 18])
def test_many_groups_reach_their_population(big, tmp_path, groups):
    draw = random.Random(groups)
    (tmp_path / "g").write_text("".join(f"{n} g{draw.randrange(groups if n > 300 else 2)}\n" for n in range(20_000)))
    arguments = ["design", big[0], "--groups", tmp_path / "g", "--symmetrize", "--target", "population"]
    auto, blade = run_json(*arguments, "--effort", 0.1), run_json(*arguments, "--method", "blade")
    assert all(abs(seats - auto["population"][group] / 200) < 1 for group, seats in auto["after"]["counts"].items())
    assert auto["after"]["counts"] == blade["after"]["counts"]
    assert auto["lower_bound"] <= len(auto["edits"]) <= len(blade["edits"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--budget", 3], "--budget 3"),
        (["--budget", 3, "--method", "blade"], "--budget 3 ran out"),
        (["--time-limit", 0], "--time-limit"),
        (["--max-per-target", 0], "impossible"),
    ],
)
def test_a_missed_target_is_status_1_with_the_closest_design(flags, cause):
    result = run_json("design", *EXAMPLE, *flags, status=1)
    assert (result["status"], cause in result["reason"], len(result["edits"]) <= 3) == ("not-reached", True, True)
    assert run("design", *EXAMPLE, *flags, status=1).stdout.startswith("Target not reached")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-k", 0, "--target", "chain=0"], "from 1 to 160"),
        (["-k", 161, "--target", "chain=50%"], "from 1 to 160"),
        (["--target", "chain=90"], "only 80 nodes"),
        (["--target", "Chain=50"], 'shops.csv: no group "Chain"; the groups are "chain" (80) and "independent" (80)'),
        (["--target", "chain=50", "--alpha", 0.9], "1/rho"),
        ([], "--target is required"),
        (["--target", "chain=50", "--method", "same-group", "--margin", "1%"], "cannot honour --margin"),
        (["--target", "chain=50", "--method", "fairwalk", "--max-per-source", 1], "cannot honour --max-per-source"),
        (["--target", "chain=50", "--method", "dense", "--width", 3], "cannot honour --width"),
    ],
)
def test_bad_requests_are_status_2(flags, cause):
    done = run("design", LINKS, "--groups", SHOPS, *flags, status=2)
    assert cause in done.stderr
    assert not done.stdout


def test_audit_and_rank(expected, tmp_path):
    audit = run_json("audit", *EXAMPLE[:5])
    assert audit["before"]["counts"] == expected["before"]["counts"]
    assert [node["rank"] for node in audit["near_cutoff"]] == list(range(11, 31))
    assert "cutoff" in run("audit", *EXAMPLE, status=1).stdout
    assert run_json("rank", LINKS, "--groups", SHOPS, "-k", 20, "-o", tmp_path / "top.csv")["top"] == audit["top"]
    written = list(csv.DictReader((tmp_path / "top.csv").read_text().splitlines()))
    assert [(row["node"], float(row["score"])) for row in written] == [(n["node"], n["score"]) for n in audit["top"]]
    assert len(run("rank", "-", "-o", "-", input=LINKS.read_text()).stdout.splitlines()) == 161


def test_compare_and_sweep(expected, big):
    results = run_json("compare", *EXAMPLE)["results"]
    assert timeless(results[0]) == timeless(expected)
    assert Counter(result["centrality"]["name"] for result in results) == {"katz": 6, "pagerank": 5}
    late = ["compare", *big, "--target", "1=50", "--methods", "blade,opt", "--time-limit", 0]
    rows = list(csv.DictReader(run(*late, "--csv").stdout.splitlines()))
    assert "out of time" in rows[0]["reason"] and "at most 600 nodes" in rows[1]["reason"]
    assert "out of time" in run(*late).stdout

    vary = ["--vary", "k=10,20", "--vary", "target=40%,50%", "--method", "blade"]
    swept = run_json("sweep", "-", *EXAMPLE[1:], *vary, input=LINKS.read_text())["results"]
    assert [(part["k"], part["after"]["counts"]["independent"]) for part in swept] == [
        (10, 4),
        (10, 5),
        (20, 8),
        (20, 10),
    ]
    swept = run_json("sweep", *EXAMPLE, "--vary", "alpha=0.01,0.2/rho", "--vary", "width=1,3", "--effort", 0)["results"]
    assert [part["centrality"]["alpha"] == 0.01 for part in swept] == [True, True, False, False]


def test_any_name_survives_and_stays_text(tmp_path):
    names = [
        "=1+1",
        "'=2",
        "+x",
        "@a",
        "-b",
        "-5",
        "#tag",
        " pad ",
        'a"b',
        "c,d",
        "e\nf",
        "\x1b[2J\x9b",
        "source",
        "NA",
        "007",
    ]
    with (
        open(tmp_path / "edges.csv", "w", newline="") as edges,
        open(tmp_path / "groups.csv", "w", newline="") as groups,
    ):
        csv.writer(edges, quoting=csv.QUOTE_ALL).writerows([("from", "to"), *((name, "hub") for name in names)])
        labels = [("node", "group"), ("hub", "old"), ("=goal\x07", "new\x1b"), *((name, "old") for name in names)]
        csv.writer(groups, quoting=csv.QUOTE_ALL).writerows(labels)
    arguments = [
        tmp_path / "edges.csv",
        "--groups",
        tmp_path / "groups.csv",
        "-k",
        1,
        "--target",
        "old=0",
        "--alpha",
        0.01,
    ]
    (tmp_path / "no").write_text("hub\n")
    design = run("design", *arguments, "--exclude", tmp_path / "no", "-o", tmp_path / "out.csv")
    verified = run("verify", *arguments, "--edits", tmp_path / "out.csv", "--json")
    assert {edit["source"] for edit in json.loads(verified.stdout)["edits"]} == set(names)
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f]", design.stdout + design.stderr + verified.stdout)
    with open(tmp_path / "out.csv", newline="") as written:
        assert [cell for row in csv.reader(written) for cell in row if cell[0] in "=+-@"] == ["-5"]


def test_outputs_never_replace_inputs_and_are_checked_first(tmp_path):
    edges = tmp_path / "edges.csv"
    edges.write_text("not even a graph")
    (tmp_path / "link").symlink_to(edges)
    os.link(edges, tmp_path / "hard")
    for path, cause in [
        ("edges.csv", "input"),
        ("link", "input"),
        ("hard", "input"),
        ("no/where", "cannot be written"),
        (".", "folder"),
    ]:
        for flag in ("-o", "--report"):
            assert cause in run("design", edges, *EXAMPLE[1:], flag, tmp_path / path, status=2).stderr
    (tmp_path / "old.csv").write_text("kept")
    run("design", edges, *EXAMPLE[1:], "-o", tmp_path / "old.csv", status=2)
    assert (edges.read_text(), (tmp_path / "old.csv").read_text()) == ("not even a graph", "kept")
    assert {path.name for path in tmp_path.iterdir()} == {"edges.csv", "link", "hard", "old.csv"}


def test_a_closed_pipe_ends_quietly(big):
    with subprocess.Popen(
        [COMMAND, "rank", big[0], "--directed", "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


def test_a_terminal_gets_a_bar_and_ctrl_c_keeps_the_best_design(big, tmp_path):
    terminal, device = pty.openpty()
    command = [COMMAND, "design", *big, "--target", "1=50", "--effort", "1000", "-o", tmp_path / "edits.csv"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=device, env={**os.environ, "TERM": "xterm"}
    ) as process:
        os.close(device)
        shown = b""
        while b"improving" not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        assert b"interrupted: the best design so far" in process.communicate(timeout=60)[0]
    os.close(terminal)
    run("verify", *big, "--target", "1=50", "--edits", tmp_path / "edits.csv")


def test_completions_and_man_pages_know_the_options(tmp_path):
    for shell in ("bash", "zsh", "fish", "powershell", "elvish"):
        assert "max-members" in run("completions", shell).stdout
    script = run("completions", "bash").stdout
    script += 'COMP_WORDS=(fairtop design --plau); COMP_CWORD=2; _fairtop fairtop --plau design; echo "${COMPREPLY[@]}"'
    assert subprocess.check_output(["bash"], input=script, text=True) == "--plausible\n"
    run("man", tmp_path / "man1")
    assert "fairtop\\-design(1)" in (tmp_path / "man1/fairtop.1").read_text()
    assert "\\-\\-plausible" in (tmp_path / "man1/fairtop-design.1").read_text()


def test_the_options_of_the_paper_come_last_in_the_help():
    before, _, last = run("design", "--help").stdout.partition("\nReproducing the paper:\n")
    assert "--width" in last and "--width" not in before and "Output:" in before and "--json" not in last
