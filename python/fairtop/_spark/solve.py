"""The scores, from products with the whole graph. Each product is one Spark job.

Katz and PageRank are ``x = b + alpha * W^T D^-1 x``, with the local engine's alpha and error bound.
In-degree is a single product.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _native
from .._columns import Array, Reals
from .._errors import InputError
from .arcs import Arcs
from .cluster import PIECE_NODES
from .krylov import HEAVY, MOST_HEAVY_LINKS, HeavyLinks, bicgstab, peak
from .network import Network
from .spectrum import Spectrum

FINEST = 1e-12
"""The relative error of a score, but for rounding."""
ROUGH = 1e-6
"""That of scores which only guide a search."""
ROUNDING = 32 * float(np.finfo(np.float64).eps)
NEGLIGIBLE = 1e-18
"""Where some bases are 0, scores below this share of the largest base have an absolute error only."""
FAST = 0.3
"""Plain steps go on while each shrinks the residual to this share. They need the fewest vectors."""
MOST_SWEEPS = 2_000
WIDEST_OUT_WEIGHTS = 1e18
"""Single floats span 38 powers of ten below 1, and so hold 20 more than this ratio."""


class Diverged(Exception):
    """Alpha is not below 1/rho."""


def _drop_rounding(residual: Reals, values: Reals) -> None:
    """It goes piece by piece, since the driver's memory is counted in whole vectors."""
    for start in range(0, len(values), PIECE_NODES):
        piece = slice(start, start + PIECE_NODES)
        residual[piece][np.abs(residual[piece]) <= ROUNDING * np.abs(values[piece])] = 0


@dataclass
class System:
    network: Network
    alpha: float | None
    """None under in-degree."""
    out_weights: Reals | None
    """Only under PageRank, which divides by them."""
    rho: float | None = None
    alpha_follows_degrees: bool = False
    changed: Arcs | None = None
    """The arcs that edits add, and with a negative weight take away."""
    stage: str = "solving"
    heavy_links: HeavyLinks | None = None
    """Fetched once plain steps have proved slow. Those of the graph before the edits serve as well."""

    @staticmethod
    def of(network: Network) -> System:
        job = network.request.job
        if network.base is not None and not network.base.any() and job.default_base() > 0:
            raise InputError("every base score is 0, so no node has a score")
        spectrum = Spectrum(network)
        alpha, rho, note = _native.fix_alpha(job, spectrum, network.is_weighted)
        if note is not None:
            network.cluster.session.note("alpha-replaced", note)
        out_weights = network.edges.out_weights() if job.rule() == "pagerank" else None
        return System(
            network, None if job.rule() == "in-degree" else alpha, out_weights, rho, spectrum.has_given_degrees
        )

    def edited(self, changed: Arcs) -> System:
        """Links that are taken away are left out of every sum. Subtracting a heavy one would leave no digits."""
        added, out_weights = changed[changed.weights > 0], self.out_weights
        if out_weights is not None:
            if self.network.is_weighted and len(added) < len(changed):
                out_weights, counted = self.network.edges.out_weights(without=changed[changed.weights < 0]), added
            else:
                out_weights, counted = out_weights.copy(), changed
            np.add.at(out_weights, counted.tails, counted.weights)
        return replace(self, out_weights=out_weights, changed=changed, stage="verifying")

    def sent(self, values: Reals, out: Reals | None = None) -> Reals:
        """What each node sends along a link of weight 1. It may be written to ``out``."""
        if self.alpha is None:
            return np.ones(len(values))
        sent: Reals = np.multiply(self.alpha, values, out=out)
        if self.out_weights is not None:
            np.divide(sent, self.out_weights, out=sent, where=self.out_weights > 0)
        return sent

    def step(self, values: Reals, scratch: Reals | None = None) -> Reals:
        return self._received(self.sent(values, out=scratch))

    def rounded_step(self, values: Reals) -> Reals:
        """A step with half the traffic. It first rounds ``values``, in place, so that what they send is single floats.

        The product is that of the rounded values, in full precision.
        """
        sent = self.sent(values)
        scale = peak(sent)
        if not (self._fits_single_floats and 0 < scale < np.inf):
            return self._received(sent)
        sent /= scale
        rounded = sent.astype(np.float32)
        # Where nothing is sent, nothing is rounded.
        is_idle = sent == 0
        sent += is_idle
        values *= np.divide(rounded + is_idle, sent, out=sent)
        del sent
        product = self._received(rounded)
        product *= scale
        return product

    @cached_property
    def _fits_single_floats(self) -> bool:
        """Whether all that is too small for them is negligible before the division by out-weights, too."""
        if self.out_weights is None:
            return True
        divisors = np.where(self.out_weights > 0, self.out_weights, 1)
        return bool(divisors.max() <= WIDEST_OUT_WEIGHTS * divisors.min())

    def _received(self, sent: Array) -> Reals:
        edges = self.network.edges
        self.network.cluster.report(f"{self.stage}, sweep {edges.sweeps + 1}")
        if self.changed is None:
            return edges.sweep(sent)
        product = edges.sweep(sent, without=self.changed[self.changed.weights < 0])
        added = self.changed[self.changed.weights > 0]
        np.add.at(product, added.heads, sent[added.tails] * added.weights)
        return product

    def shown(self, values: Reals) -> Reals:
        return values if self.out_weights is None else values / values.sum()

    def solve(self, guess: Reals | None = None, tolerance: float = FINEST) -> Reals:
        """The scores, which may take the place of the ``guess``.

        With ``t`` the scores for a base of 1, the error at ``v`` is at most ``max |residual| * t(v)``.
        """
        base = self.network.base
        values = np.zeros(len(self.network.nodes)) if guess is None else guess
        if self.alpha is None:
            degrees = self.step(values)
            return degrees if base is None else degrees + base
        least = 1.0 if base is None else float(base.min())
        if base is None or least > 0:
            self._refine(values, 1.0 if base is None else base, tolerance * least)
            if values.min() <= 0:
                raise Diverged
            return values
        unit = np.zeros(len(values))
        self._refine(unit, 1.0, 1e-2)
        if unit.min() <= 0:
            raise Diverged
        values[:] = 0
        ratio, needed = np.inf, float(base.max())
        while needed < 0.9 * ratio:
            ratio = needed
            self._refine(values, base, tolerance * ratio)
            needed = max(float((values / unit)[values != 0].min()), NEGLIGIBLE * float(base.max()))
        return values.clip(min=0)

    def _refine(self, values: Reals, base: Reals | float, tolerance: float) -> None:
        """Improves ``values`` until a residual that was computed anew is within the tolerance."""
        limit = self.network.edges.sweeps + MOST_SWEEPS
        while self.network.edges.sweeps < limit:
            residual = self.step(values) if values.any() else np.zeros(len(values))
            residual += base
            residual -= values
            _drop_rounding(residual, values)
            error = peak(residual)
            if not np.isfinite(error):
                break
            if error <= tolerance:
                # That keeps the bound, and a node whose whole score is this small does not pass for one of 0.
                values += residual
                return
            goal = max(tolerance / 2, ROUNDING * error)
            if self.heavy_links is None:
                error = self._step_while_fast(values, residual, error, goal)
            if error > goal:
                bicgstab(self.rounded_step, self._heavy_links().spread, values, residual, goal)
            del residual
        raise Diverged

    def _step_while_fast(self, values: Reals, residual: Reals, error: float, goal: float) -> float:
        """Takes plain steps, in place. ``error`` is the residual's peak, and the last one is returned."""
        # The first step from nothing only spreads the base, and proves nothing about the rate.
        shows_rate = bool(values.any())
        while error > goal:
            values += residual
            residual[:] = self.step(residual, scratch=residual)
            previous, error = error, peak(residual)
            if shows_rate and error > FAST * previous:
                break
            shows_rate = True
        return error

    def _heavy_links(self) -> HeavyLinks:
        if self.heavy_links is None:
            strength = self.sent(np.ones(len(self.network.nodes)))
            self.heavy_links = HeavyLinks(self.network.edges.heaviest(strength, HEAVY, MOST_HEAVY_LINKS), strength)
        return self.heavy_links
