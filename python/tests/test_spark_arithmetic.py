"""What Spark's workers and driver compute, against NumPy. It needs no cluster."""

from math import fsum
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest

from fairtop import _native
from fairtop._spark import cluster, keys, krylov, packing
from fairtop._spark.arcs import Arcs
from fairtop._spark.blocks import Run, Tally
from fairtop._spark.solve import System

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
    assert _native.positions(known, wanted).tolist() == [places.get(key, -1) for key in wanted.tolist()]
    assert _native.positions(known, known).tolist() == list(range(len(known)))
    assert _native.positions(known[:0], wanted).tolist() == [-1] * lookups


@pytest.mark.parametrize(
    "known", [[7], [0, 2**64 - 1], range(40), [*range(100, 130), 2**63], range(2**60, 2**60 + 99, 3)]
)
def test_positions_need_no_even_spread(known):
    places = {key: at for at, key in enumerate(known)}
    wanted = [0, 2**64 - 1, *((key + step) % 2**64 for key in known for step in (-1, 0, 1))]
    found = _native.positions(np.array(known, np.uint64), np.array(wanted, np.uint64))
    assert found.tolist() == [places.get(key, -1) for key in wanted]


@pytest.mark.parametrize("rows_in_batch", [1, 3, 1000])
def test_objects_survive_as_rows_in_batches_of_any_length(rows_in_batch):
    objects = [None, "x" * 10_000, [], *(bytes(packing.ROW_BYTES - less) for less in range(30))]
    rows = pa.Table.from_batches(map(packing.rows_of, objects)).combine_chunks()
    assert list(packing.objects_in_batches(rows.to_batches(rows_in_batch))) == objects


def test_a_piece_of_names_travels_without_the_rest():
    names = pa.array(map(str, range(10 * packing.PIECE_ITEMS)))
    pieces = list(packing.pieces_of(names))
    assert pa.concat_arrays(pieces) == names
    assert sum(len(packing.pickled(piece)) for piece in pieces) < 1.1 * names.nbytes


@pytest.mark.parametrize(("spread", "sent_as"), [(0, np.float32), (6, np.float32), (40, np.float64)])
@pytest.mark.parametrize("size", [1e-60, 1, 1e60])
def test_a_rounded_step_is_the_exact_step_of_nearly_the_same_values(spread, sent_as, size):
    arcs, draw, sent = random_arcs(3), np.random.default_rng(4), []
    weights = arcs.weights * 10 ** draw.uniform(-spread, spread, NODES)[arcs.tails]
    matrix = np.zeros((NODES, NODES))
    np.add.at(matrix, (arcs.heads, arcs.tails), weights)
    edges = SimpleNamespace(sweeps=0, sweep=lambda vector: sent.append(vector.dtype) or matrix @ vector)
    network = SimpleNamespace(edges=edges, cluster=SimpleNamespace(report=str))
    system = System(network, 0.85, matrix.sum(axis=0))
    given = size * draw.random(NODES) * (np.arange(NODES) % 3 > 0)
    values = given.copy()
    product = system.rounded_step(values)
    assert sent == [sent_as]
    assert values == pytest.approx(given, rel=1e-7, abs=0)
    assert product == pytest.approx(system.step(values), rel=1e-14, abs=0)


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
