"""What the local engine needs to know of a graph in Spark to fix Katz's alpha."""

from __future__ import annotations

import numpy as np

from .._columns import Reals
from .._errors import AlphaError
from .network import Network

TOLERANCE = 1e-12
NEGLIGIBLE = 1e-18
MOST_SWEEPS = 2_000
TRIED_TERMS = 8
KRYLOV_DEPTH = 16


class Spectrum:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.has_given_degrees = False
        """Whether alpha is a default that follows the degrees."""

    def _step(self, vector: Reals) -> Reals:
        self._network.cluster.report(f"fixing alpha, sweep {self._network.edges.sweeps + 1}")
        return self._network.edges.sweep(vector)

    def largest_out_weight(self) -> float:
        self.has_given_degrees = True
        return float(self._network.edges.out_weights().max())

    def proves(self, alpha: float, ceiling: float) -> bool:
        """Whether the first terms prove ``alpha * rho <= ceiling``: the t-th root of term t's peak bounds it."""
        term = np.ones(len(self._network.nodes))
        for power in range(1, TRIED_TERMS + 1):
            term = self._step(alpha * term)
            if term.max() <= ceiling**power:
                return True
        return False

    def radius(self) -> float:
        """Arnoldi's method with restarts, on the nodes that walks of any length reach."""
        network, step = self._network, self._step
        limit = network.edges.sweeps + MOST_SWEEPS
        vector = np.ones(len(network.nodes))
        reached = len(vector) + 1
        while (count := int(np.count_nonzero(vector))) < reached and network.edges.sweeps < limit:
            if count == 0:
                return 0.0
            reached = count
            vector = step(np.where(vector > 0, np.maximum(vector / vector.max(), NEGLIGIBLE), 0))
        while network.edges.sweeps < limit:
            basis = [vector / np.linalg.norm(vector)]
            projected = np.zeros((KRYLOV_DEPTH + 1, KRYLOV_DEPTH))
            for size in range(1, KRYLOV_DEPTH + 1):
                vector = step(basis[-1])
                for at in [*range(size)] * 2:
                    part = basis[at] @ vector
                    projected[at, size - 1] += part
                    vector -= part * basis[at]
                projected[size, size - 1] = length = np.linalg.norm(vector)
                roots, mixes = np.linalg.eig(projected[:size, :size])
                best = roots.real.argmax()
                if length * abs(mixes[-1, best]) <= TOLERANCE * roots[best].real:
                    return float(roots[best].real)
                basis.append(vector / length)
            vector = np.abs(sum(share * part for share, part in zip(mixes[:, best].real, basis, strict=False)))
        raise AlphaError(f"rho did not settle in {MOST_SWEEPS} sweeps; give alpha as a smaller number")
