"""What follows from the table of options. A new option needs a row in ``EFFECTS``, which shows that it is used."""

import json
import os
import re
import shlex
import subprocess
import sys
import warnings

import pytest
from conftest import COMMAND, ROOT, timeless

import fairtop
from fairtop._declarations import ALL

FANS = [f"fan{at}" for at in range(12)]
LINKS = [*((fan, "old") for fan in FANS[:4]), *((fan, "near") for fan in FANS[4:6]), ("fan0", "fan4"), ("far", "far")]
FILES = {
    "e.csv": [
        "source,target,weight,other,day",
        *(f"{u},{v},2,fan{at},{at}" for at, (u, v) in enumerate([*LINKS, LINKS[0]])),
    ],
    "g.csv": ["node,group,kind,prior", "near,b,a,1", "far,b,b,3", *(f"{node},a,a,1" for node in ["old", *FANS])],
    "nodes.csv": ["node", "far", "old", "fan0", "fan1", "fan7", "fan8"],
    "links.csv": ["source,target", "fan1,near", "fan0,near", "fan0,old", "fan9,near"],
    "edits.csv": ["source,target", "fan9,far"],
    "made.csv": ["source,target", "fan0,old"],
    "doubtful.csv": ["source,target,weight", 'fan0,old,"1,200"'],
    "scores.csv": ["node,score,other", "far,2,1", "old,1,2"],
    "bare.csv": ["from,to", "fan0,old"],
}
DESIGN = "design e.csv --groups g.csv -k 1 --target b=1"
AUDIT = "audit e.csv --groups g.csv -k 1"
COUNTED = f"{DESIGN} --centrality in-degree"
UNCERTAIN = f"{COUNTED} --acceptance 0.7 --effort 0"
VERIFY = COUNTED.replace("design", "verify")
EFFECTS = {
    "groups": ("rank e.csv", "g.csv"),
    "undirected": (COUNTED, None),
    "symmetrize": (COUNTED, None),
    "directed": (f"{COUNTED} --undirected", None),
    "two_mode": (COUNTED, None),
    "self_loops": (COUNTED, "keep"),
    "source_column": (f"{COUNTED} --target-column target", "other"),
    "target_column": (f"{COUNTED} --source-column source", "other"),
    "members": ("rank e.csv", "source,target,other"),
    "by": ("rank e.csv --members source", "target"),
    "max_members": ("rank e.csv --members source --by target", "2"),
    "weight_column": (COUNTED, "weight"),
    "count_repeats": (COUNTED, None),
    "time_column": (f"{COUNTED} --since 1", "day"),
    "since": (f"{COUNTED} --time-column day", "1"),
    "until": (f"{COUNTED} --time-column day", "4"),
    "node_column": (COUNTED, "kind"),
    "group_column": (COUNTED, "kind"),
    "base_column": (COUNTED, "prior"),
    "control_column": (COUNTED.replace("b=1", "b=expected"), "kind"),
    "name_column": (COUNTED, "kind"),
    "header": ("rank edits.csv --no-header", None),
    "no_header": ("rank bare.csv", None),
    "decimal_mark": ("rank doubtful.csv --weight-column weight", "comma"),
    "format": ("rank links.csv", "adjacency-list"),
    "centrality": (DESIGN, "pagerank"),
    "alpha": (DESIGN, "0.01"),
    "eligible": (COUNTED, "nodes.csv"),
    "k": ("rank e.csv", "2"),
    "target": (AUDIT, "b=1"),
    "maximize": ("design e.csv --groups g.csv -k 2 --budget 9", "b"),
    "cutoffs": ("design e.csv --groups g.csv -k 2 --target b=100%", "1"),
    "tolerance": (COUNTED, "1"),
    "margin": (COUNTED, "10%"),
    "why": (AUDIT, None),
    "scores": (AUDIT, "scores.csv"),
    "score_column": (f"{AUDIT} --scores scores.csv", "other"),
    "actions": (COUNTED, "remove"),
    "plausible": (COUNTED, "3"),
    "active_since": (f"{COUNTED} --time-column day", "6"),
    "max_asked": (COUNTED, "0"),
    "admissible": (COUNTED, "same-group"),
    "candidates": (COUNTED, "edits.csv"),
    "removable": (f"{COUNTED} --actions remove", "links.csv"),
    "allow_sources": (COUNTED, "edits-sources.csv"),
    "allow_targets": (COUNTED, "nodes.csv"),
    "exclude": (COUNTED, "nodes.csv"),
    "protect": (f"{COUNTED} --actions remove", "nodes.csv"),
    "forbid": (COUNTED, "links.csv"),
    "max_per_source": (COUNTED, "0"),
    "max_per_target": (COUNTED, "1"),
    "max_lost": (f"{COUNTED} --actions remove", "1"),
    "new_weight": (f"{COUNTED} --weight-column weight", "3"),
    "budget": (COUNTED, "1"),
    "acceptance": (f"{COUNTED} --effort 0", "70%"),
    "drift": (f"{COUNTED} --effort 0", "5%"),
    "growth": (f"{COUNTED} --effort 0", "10%"),
    "confidence": (UNCERTAIN, "60%"),
    "trials": (UNCERTAIN, "300"),
    "seed": (UNCERTAIN, "7"),
    "keep": (COUNTED, "edits.csv"),
    "width": (f"{DESIGN} --method same-group", "3"),
    "effort": (f"{DESIGN} --method opt", "0"),
    "frontier": (DESIGN, "1"),
    "skip_stage": (COUNTED, "greedy"),
    "time_limit": (COUNTED, "0"),
    "edits": (VERIFY, "edits.csv"),
    "result": (VERIFY, "earlier.json"),
    "later": (f"{VERIFY} --edits made.csv", None),
    "method": (COUNTED, "blade"),
    "methods": (DESIGN.replace("design", "compare"), "blade"),
    "vary": (f"{DESIGN.replace('design', 'sweep')} --vary k=1", "width=1,2"),
}
TESTED_ELSEWHERE = {
    "spark",
    "sheet",
    "node",
    "output",
    "details",
    "report",
    "title",
    "csv",
    "json",
    "quiet",
    "verbose",
    "threads",
}
"""They change no result, are required, or need Spark or a workbook."""
OPTIONS = [option for option in ALL if option.reach != "internal" and option.keyword not in TESTED_ELSEWHERE]


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rows in {**FILES, "edits-sources.csv": ["node", "fan9"]}.items():
        (tmp_path / name).write_text("\n".join(rows) + "\n")
    (tmp_path / "earlier.json").write_text(json.dumps({"edits": [{"source": "fan9", "target": "far"}]}))

    def call(line, *more):
        done = subprocess.run([COMMAND, *shlex.split(line), *more, "--json"], capture_output=True, text=True)
        assert done.returncode in (0, 1, 2) and "Usage:" not in done.stderr, done.stderr
        return json.loads(done.stdout) if done.stdout else done.stderr.splitlines()[-1]

    return call


def flag_of(option):
    return f"--{option.keyword.replace('_', '-')} {EFFECTS[option.keyword][1] or ''}"


def substance(result):
    return result if isinstance(result, str) else timeless(result)


@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: option.keyword)
def test_each_option_has_an_effect_and_comes_back_from_its_result(option, command, tmp_path):
    line = EFFECTS[option.keyword][0]
    result = command(line, *flag_of(option).split())
    assert substance(result) != substance(command(line))
    if isinstance(result, str) or not line.startswith("design"):
        return
    assert (option.keyword in result["request"]) == (option.remembered != "no")
    (tmp_path / "result.json").write_text(json.dumps(result))
    lists = flag_of(option).split() if option.remembered == "fingerprint" else []
    again = command("verify e.csv --groups g.csv --result result.json", *lists)
    for field in ("request", "status", "after", "robustness"):
        assert again.get(field) == result.get(field)
    assert not {"request-differs", "not-checked"} & set(again["note_codes"])


@pytest.mark.parametrize("option", [option for option in OPTIONS if option.is_input], ids=lambda option: option.keyword)
def test_no_input_is_overwritten(option, command):
    line, name = EFFECTS[option.keyword]
    output = "-o" if line.startswith("rank") else "--report"
    assert "is also an input" in command(line, *flag_of(option).split(), output, name)


def test_the_generated_files_are_fresh():
    subprocess.run([sys.executable, ROOT / "scripts/generate", "--check"], check=True)


def test_each_code_of_a_note_is_documented():
    names = re.findall(r"^    ([A-Z]\w+),$", (ROOT / "crates/fairtop/src/note.rs").read_text(), re.MULTILINE)
    codes = [re.sub(r"\B([A-Z])", r"-\1", name).lower() for name in names]
    assert codes and [code for code in codes if f"`{code}`" not in (ROOT / "docs/json.md").read_text()] == []


def test_a_range_is_checked_before_any_file_is_read(command, tmp_path):
    (tmp_path / "e.csv").write_bytes(b"\0\0")
    assert "--drift must be at least 0 and below 100%, like 1% or 0.01, not 100%" in command(f"{DESIGN} --drift 1")
    assert "--trials must be at least 197" in command(f"{DESIGN} --drift 1% --confidence 98% --trials 10")
    with pytest.raises(fairtop.SettingError, match="threads must be from 1 to 1024, not 0"):
        fairtop.katz("e.csv", threads=0)


def test_what_json_cannot_spell_is_not_lost(command, tmp_path):
    short = command(f"{COUNTED} --budget 1")
    latin = os.fsdecode(b"r\xe9.json")
    (tmp_path / latin).write_text(json.dumps(short))
    assert command("verify e.csv --groups g.csv --result", latin)["status"] == "not-reached"
    assert not fairtop.verify("e.csv", "g.csv", result=latin, quiet=True).reached

    lifted = command("design e.csv --groups g.csv --budget inf --keep", latin)
    assert (lifted["status"], lifted["request"]["budget"], lifted["version"]) == ("reached", "inf", fairtop.__version__)
    in_python = fairtop.design("e.csv", "g.csv", keep=latin, budget=float("inf"), quiet=True)
    assert in_python.to_dict()["request"] == lifted["request"]
    assert fairtop.verify("e.csv", "g.csv", result=lifted, quiet=True).to_dict()["request"] == lifted["request"]


def test_the_seed_is_stated_where_it_decides(command):
    assert command(UNCERTAIN)["request"]["seed"] == command(f"{DESIGN} --method katz-mass")["request"]["seed"] == 0
    assert "seed" not in command(f"{DESIGN} --method blade")["request"]


def test_a_list_that_is_not_given_again(command, tmp_path):
    def codes_of_warnings(**options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert fairtop.verify("e.csv", "g.csv", **options).reached
        return {warning.message.code: str(warning.message) for warning in caught}

    limited = command(f"{COUNTED} --exclude nodes.csv")
    assert "exclude" in codes_of_warnings(result=limited)["not-checked"]
    with pytest.raises(fairtop.SettingError, match="exclude, a list of 6; give it again"):
        fairtop.design("e.csv", "g.csv", keep=limited, quiet=True)
    with pytest.raises(fairtop.SettingError, match="eligible, a list of 6; give it again"):
        fairtop.verify("e.csv", "g.csv", result=command(f"{COUNTED} --eligible nodes.csv"), quiet=True)

    # Without their costs, the two edits would count as 2 and break the budget.
    (tmp_path / "priced.csv").write_text("source,target,cost\nfan8,near,0.25\nfan9,near,0.25\n")
    priced = command(f"{COUNTED} --candidates priced.csv --budget 0.5")
    assert "nor their cost" in codes_of_warnings(result=priced)["not-checked"]
    (tmp_path / "likely.csv").write_text("source,target,acceptance\nfan8,near,0.9\nfan9,near,0.9\n")
    likely = f"{COUNTED} --candidates likely.csv --effort 0 --confidence"
    assert "no trials are run" in codes_of_warnings(result=command(likely, "0.5"))["not-checked"]
    with pytest.raises(fairtop.SettingError, match="give it again"):
        fairtop.verify("e.csv", "g.csv", result=command(likely, "0.95"), quiet=True)


def test_each_remedy_under_uncertainty_works_when_it_is_taken(command):
    frail = command(f"{UNCERTAIN} --max-per-target 3 --allow-sources nodes.csv --confidence 99%")
    percent = re.search(r"shows a --confidence of (\d+%)", frail["reason"])[1]
    edits = [(edit["source"], edit["target"]) for edit in frail["edits"]]
    options = {"k": 1, "target": "b=1", "centrality": "in-degree", "acceptance": 0.7, "quiet": True}
    assert fairtop.verify("e.csv", "g.csv", edits=edits, confidence=percent, **options).reached
    for seed in range(6):
        reason = command(f"{UNCERTAIN} --budget 3 --trials 100 --seed {seed}")["reason"]
        for budget in re.findall(r"a --budget of (\d+) is enough", reason):
            assert command(f"{UNCERTAIN} --budget {budget} --trials 100 --seed {seed}")["status"] == "reached"
