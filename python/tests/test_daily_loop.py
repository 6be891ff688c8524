"""A result remembers its request, and edits survive the programs that they pass through."""

import json

import pandas as pd
import pytest
from conftest import EXAMPLE, LINKS, SHOPS, run, run_json
from test_inputs import EDGES, GOAL, GROUPS, notes_of

import fairtop

pytestmark = pytest.mark.filterwarnings("ignore::fairtop.FairtopWarning")
FILES = [LINKS, "--groups", SHOPS]


def test_verify_and_keep_take_every_option_that_is_not_given_again(tmp_path):
    flags = (
        "--symmetrize --centrality pagerank --damping 0.7 --count-repeats --margin 0.1% --cutoffs 10 --max-per-source 2"
    )
    design = run_json("design", *EXAMPLE, *flags.split(), "--effort", 0.1)
    path = tmp_path / "design.json"
    path.write_text(json.dumps(design))
    assert design["request"] == {
        "symmetrize": True,
        "centrality": "pagerank",
        "alpha": 0.7,
        "k": 20,
        "target": ["independent=50%"],
        "cutoffs": [10],
        "margin": 0.001,
        "max_per_source": 2,
        "count_repeats": True,
    }
    for command in (["verify", "--result", path], ["verify", "--edits", path], ["design", "--keep", "-"]):
        again = run_json(*command, *FILES, input=path.read_text())
        status = "kept" if "--keep" in command else "new"
        assert again["request"] == design["request"]
        assert again["edits"] == [edit | {"status": status} for edit in design["edits"]]
        assert "was made" not in " ".join(again["notes"])
    errors = run("verify", *FILES, "--result", path, "--later", "--max-per-source", 3).stderr
    assert "was made with --max-per-source 2, and this run has --max-per-source 3" in errors


def test_a_list_is_remembered_by_its_content_and_must_be_given_again(tmp_path):
    path = tmp_path / "secret-name.csv"
    path.write_text("node\nfay\nbo\ncy\neli\n")
    design = fairtop.design(EDGES, GROUPS, **GOAL, allow_sources=path, base={"ana": 1.05})
    assert design.to_dict()["request"]["allow_sources"]["size"] == 4
    assert "secret" not in json.dumps(design.to_dict()["request"])
    with pytest.raises(fairtop.SettingError, match="base scores; give them again"):
        fairtop.verify(EDGES, GROUPS, result=design, allow_sources=path)
    with pytest.raises(fairtop.SettingError, match="allow_sources, a list of 4; give it again"):
        fairtop.design(EDGES, GROUPS, keep=design, base={"ana": 1.05})
    same = fairtop.verify(EDGES, GROUPS, result=design, allow_sources=["bo", "cy", "eli", "fay"], base={"ana": 1.05})
    assert same.reached and "was made" not in notes_of(same)
    other = fairtop.verify(EDGES, GROUPS, result=design, allow_sources=list(GROUPS), base={"ana": 1.05})
    assert "another list for allow_sources" in notes_of(other)


def test_a_result_without_a_request_gives_what_its_other_fields_tell():
    design = fairtop.design(EDGES, GROUPS, **GOAL, centrality="pagerank", margin=0.01, eligible=list(GROUPS)[:5])
    older = {key: value for key, value in design.to_dict().items() if key != "request"}
    with pytest.raises(fairtop.SettingError, match="eligible"):
        fairtop.verify(EDGES, GROUPS, result=older, later=True)
    again = fairtop.verify(EDGES, GROUPS, result=older, eligible=list(GROUPS)[:5]).to_dict()
    assert all(again[key] == older[key] for key in ("centrality", "k", "target", "required_margin", "after", "status"))


def test_remembered_columns_serve_only_where_the_table_has_them():
    table = pd.DataFrame(EDGES, columns=["b", "a"])[["a", "b"]]
    design = fairtop.design(table, GROUPS, **GOAL, source_column="b", target_column="a")
    for graph in (table, EDGES, fairtop.Graph(EDGES), table.rename(columns={"b": "source", "a": "target"})):
        assert fairtop.verify(graph, GROUPS, result=design).after == design.after


def test_a_list_of_edits_says_what_it_cannot_tell(tmp_path):
    adopted = [("ana", "cy"), ("ana", "eli")]
    goal = {"k": 2, "target": GOAL["target"]}
    notes = notes_of(fairtop.verify(EDGES + adopted, GROUPS, **goal, edits=adopted, later=True))
    assert "the default alpha is 1/4 on this graph, but 1/2 without" in notes
    assert "state no weight" in notes_of(fairtop.verify(EDGES, GROUPS, **GOAL, count_repeats=True, edits=adopted))
    path = tmp_path / "edits.csv"
    path.write_text("shop,recommends\nbo,ana\n007,ana\n")
    for edits in (path, [("bo", "ana"), ("007", "ana")]):
        result = fairtop.verify(EDGES, GROUPS, **GOAL, edits=edits, later=True)
        assert result.adoption == {"adopted": 0, "pending": 1, "obsolete": 1} and 'graph: "007";' in notes_of(result)


@pytest.mark.parametrize("rows", ["3,1,rewire,100000.0\n5,1,add,\n", '3,1,"rewire",1e+05\n5,1,"add",NA\n'])
def test_edits_that_pandas_or_r_saved_are_the_same_edits(tmp_path, rows):
    path = tmp_path / "edits.csv"
    path.write_text(f"source,target,action,old_target\n{rows}")
    edges = [(3, 100_000), (5, 100_000), (1, 3)]
    result = fairtop.verify(
        edges, {1: "a", 3: "b", 5: "b"}, k=1, target={"a": 1}, alpha=0.1, actions="add,rewire", edits=path
    )
    assert result.changes == [fairtop.Change(3, 1, "rewire", 100_000), fairtop.Change(5, 1)]
