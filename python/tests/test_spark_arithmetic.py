"""What Spark's workers and driver compute, against NumPy. It needs no cluster."""

from math import fsum

import numpy as np
import pytest

from fairtop._spark import cluster, keys, krylov
from fairtop._spark.arcs import Arcs
from fairtop._spark.blocks import Run, Tally

NODES = 300


def random_arcs(seed):
    """Links in the order of their heads. Most nodes have few, and node 0 gets a third of all."""
    draw = np.random.default_rng(seed)
    heads = np.sort(draw.integers(-NODES // 2, NODES, 2 * NODES).clip(min=0))
    return Arcs(draw.integers(0, NODES, len(heads), np.uint32), heads, {"weight": draw.random(len(heads))})


@pytest.mark.parametrize("lookups", [0, 3, 5000])
def test_positions_are_those_of_a_search(lookups):
    known = np.sort(np.append(keys.of_integers(np.arange(1000)), np.iinfo(np.uint64).max))
    wanted = keys.of_integers(np.arange(lookups) * 7 % 2000)
    places = {key: at for at, key in enumerate(known.tolist())}
    assert keys.positions(known, wanted).tolist() == [places.get(key, -1) for key in wanted.tolist()]
    assert keys.positions(known, known).tolist() == list(range(len(known)))
    assert keys.positions(known[:0], wanted).tolist() == [-1] * lookups


@pytest.mark.parametrize("length", [1, 50, 10_000])
def test_runs_of_any_length_give_the_product(length):
    arcs, vector = random_arcs(1), np.random.default_rng(2).random(NODES)
    product = np.zeros(NODES)
    for part in arcs.runs(length):
        run = Run(*part.rows(), part.tails, part.columns, Tally())
        product[run.heads] = run.gather(vector)
    expected = [fsum((arcs.weights * vector[arcs.tails])[arcs.heads == node]) for node in range(NODES)]
    assert product == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("seed", range(3))
def test_the_heavy_links_spare_sweeps_and_change_no_score(seed):
    arcs = random_arcs(seed)
    out_weights = np.bincount(arcs.tails, arcs.weights, NODES)
    strength = 0.85 / np.where(out_weights > 0, out_weights, 1)
    matrix = np.zeros((NODES, NODES))
    np.add.at(matrix, (arcs.heads, arcs.tails), arcs.weights * strength[arcs.tails])

    def sweeps_with(precondition):
        values, swept = np.zeros(NODES), []
        krylov.bicgstab(lambda x: swept.append(x) or matrix @ x, precondition, values, np.ones(NODES), 1e-12)
        assert values == pytest.approx(np.linalg.solve(np.eye(NODES) - matrix, np.ones(NODES)), rel=1e-10)
        return len(swept)

    heavy = Run(*arcs.rows(), arcs.tails, arcs.columns, Tally()).heaviest(strength, krylov.HEAVY, len(arcs))
    assert sweeps_with(krylov.HeavyLinks(heavy, strength).spread) < 0.7 * sweeps_with(np.copy)
    sweeps_with(krylov.HeavyLinks(heavy[:0], strength).spread)


def test_the_drivers_memory_is_read_in_sparks_units():
    sizes = {"512m": 2**29, "2G": 2**31, "2gb": 2**31, "512": 2**29, "4096b": 4096, "lots": 2**30}
    assert {text: cluster._bytes_of(text) for text in sizes} == sizes
