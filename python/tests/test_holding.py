"""Cutoffs, uncertainty and the daily loop, as a team meets them."""

import csv
import json
import math
from collections import Counter

import pytest
from conftest import EXAMPLE, LINKS, LOW_EFFORT, SHOPS, rows_of, run, run_json, target_rows, timeless

import fairtop

AT_LEAST = [*EXAMPLE[:-1], "independent=50%.."]
UNSURE = ["--acceptance", "80%", "--drift", "1%"]


def test_every_cutoff_is_met_and_bounded(expected):
    result = run_json("design", *EXAMPLE, "--cutoffs", "4,10")
    assert [(part["k"], part["after"]["counts"]["independent"]) for part in result["cutoffs"]] == [(4, 2), (10, 5)]
    alone = [run_json("design", *EXAMPLE[:4], k, *EXAMPLE[5:])["lower_bound"] for k in (4, 10)]
    assert max(*alone, expected["lower_bound"]) <= result["lower_bound"] <= len(result["edits"])
    assert "from 1 to k" in run("design", *EXAMPLE, "--cutoffs", 21, status=2).stderr


def test_an_audit_shows_exposure_and_the_worst_length():
    audit = fairtop.audit(LINKS, SHOPS, k=20, target={"independent": 0.5})
    attention = [(row.group == "independent", 1 / math.log2(1 + row.rank)) for row in audit.top]
    share = sum(part for is_ours, part in attention if is_ours) / sum(part for _, part in attention)
    assert audit.exposure["independent"] == pytest.approx(share)
    misses = [abs(k / 2 - sum(is_ours for is_ours, _ in attention[:k])) for k in range(1, 21)]
    assert audit.furthest["independent"]["k"] == 1 + misses.index(max(misses))


def test_a_hedged_design_holds_on_other_trials_and_a_plain_one_does_not(tmp_path):
    hedged, plain = tmp_path / "hedged.csv", tmp_path / "plain.csv"
    result = run_json("design", *AT_LEAST, *UNSURE, "-o", hedged, "--threads", 1, "--effort", 0.3)
    assert timeless(result) == timeless(run_json("design", *AT_LEAST, *UNSURE, "--threads", 2, "--effort", 0.3))
    assert result["robustness"]["interval"][0] >= 0.95
    assert result["robustness"]["seats"]["independent"].keys() == {"mean", "low", "high"}
    run("verify", *AT_LEAST, *UNSURE, "--edits", hedged, "--seed", 7, "--trials", 10_000)
    assert "assumes that every edit happens" in run("design", *AT_LEAST, "-o", plain).stdout
    assert run_json("verify", *AT_LEAST, *UNSURE, "--edits", plain, status=1)["robustness"]["probability"] < 0.5


@target_rows("fewer", is_example=True)
def test_hedges_are_lean(row):
    assert len(run_json("design", *EXAMPLE[:3], *row["flags"].split())["edits"]) <= int(row["required"])


def test_growth_is_hedged_and_remembered(tmp_path):
    result = run_json("design", *AT_LEAST, "--growth", "10%", "--effort", LOW_EFFORT)
    assert (result["robustness"]["growth"], result["robustness"]["drift"]) == (0.1, 0)
    assert len(result["edits"]) > len(run_json("design", *AT_LEAST)["edits"])
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert run_json("verify", *EXAMPLE[:3], "--result", tmp_path / "result.json")["robustness"] == result["robustness"]
    same = fairtop.design(LINKS, SHOPS, k=20, target="independent=50%..", growth=0.1, effort=LOW_EFFORT)
    assert same.to_dict()["edits"] == result["edits"]


def test_an_exact_count_that_cannot_hold_suggests_a_range():
    options = ["-k", 8, "--target", "independent=50%", "--drift", "60%", "--budget", 15, "--effort", 0, "--trials", 100]
    result = run_json("design", *EXAMPLE[:3], *options, status=1)
    assert "try a range" in result["reason"] or any("a range like" in note for note in result["notes"])


def test_links_that_are_likely_to_be_accepted_are_preferred():
    names = [name for name, _ in rows_of(SHOPS)]
    keen = set(names[::2])
    links = [
        {"source": u, "target": v, "acceptance": 0.95 if u in keen else 0.3} for u in names for v in names if u != v
    ]
    result = fairtop.design(LINKS, SHOPS, k=20, target="independent=10..", candidates=links)
    assert result.reached and result.robustness["probability"] > 0.95
    assert sum(edit.source in keen for edit in result.edits) > 0.9 * len(result.edits)


def test_the_daily_loop(expected, tmp_path):
    edits = [(edit["source"], edit["target"]) for edit in expected["edits"]]
    gone = edits[-1][0]
    obsolete = [edit for edit in edits if gone in edit]
    adopted = [edit for edit in edits if gone not in edit][:5]
    files = {
        "links.csv": [
            ("source", "target"),
            *(row for row in rows_of(LINKS) + adopted if gone not in row),
            ("new", "a"),
        ],
        "shops.csv": [("shop", "kind"), *(row for row in rows_of(SHOPS) if gone not in row)],
        "edits.csv": [("source", "target"), *edits],
    }
    for name, rows in files.items():
        with open(tmp_path / name, "w", newline="") as file:
            csv.writer(file).writerows(rows)
    tomorrow = [tmp_path / "links.csv", "--groups", tmp_path / "shops.csv", *AT_LEAST[3:]]
    counts = {"adopted": 5, "pending": len(edits) - 5 - len(obsolete), "obsolete": len(obsolete)}
    assert "line" in run("verify", *tomorrow, "--edits", tmp_path / "edits.csv", status=2).stderr
    later = run_json("verify", *tomorrow, "--edits", tmp_path / "edits.csv", "--later", status=1)
    assert Counter(edit["status"] for edit in later["adoption"].pop("edits")) == counts
    assert (later["adoption"], len(later["edits"])) == (counts, counts["pending"])

    mended = run_json("design", *tomorrow, "--keep", tmp_path / "edits.csv", "-o", tmp_path / "next.csv")
    assert mended["edits"][: counts["pending"]] == later["edits"]
    assert "with pending" in run("verify", *tomorrow, "--edits", tmp_path / "next.csv", "--later").stdout
    earlier = fairtop.design(LINKS, SHOPS, k=20, target="independent=10")
    again = fairtop.design(tomorrow[0], tomorrow[2], k=20, target="independent=50%..", keep=earlier, quiet=True)
    assert (again.adoption, again.to_dict()["edits"]) == (counts, mended["edits"])
