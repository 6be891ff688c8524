"""Ids as keys of 64 bits that are spread evenly. A node's index is the place of its key among all.

An integer's key can be turned back into it. Any other id is spelt as text, as locally, and hashed.
"""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _native
from .._columns import Array, Indices, as_array, text, whole_numbers
from .._graph import SOURCE_MARK
from . import packing

_FACTORS = (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53)
"""Those of MurmurHash3's finaliser. Its shift is over half a word, and so undoes itself."""
_SHIFT = np.uint64(33)
_HALF = np.uint64(32)


def _mixed(words: Array, factors: tuple[int, ...]) -> Array:
    words = words ^ (words >> _SHIFT)
    for factor in factors:
        words *= np.uint64(factor)
        words ^= words >> _SHIFT
    return np.asarray(words)


def of_integers(ids: Array) -> Array:
    return _mixed(ids.astype(np.int64, copy=False).view(np.uint64), _FACTORS)


def to_integers(keys: Array) -> Indices:
    return _mixed(keys, tuple(pow(factor, -1, 1 << 64) for factor in reversed(_FACTORS))).view(np.int64)


def range_of(keys: Array, count: int) -> Array:
    """In which of ``count`` equal ranges each key lies."""
    return np.asarray((keys >> _HALF) * np.uint64(count) >> _HALF)


def spelt(node: Any) -> str:
    """The name of an id of any type. A missing one is empty."""
    if isinstance(node, bytes | bytearray):
        return node.hex()
    return text(int(node) if isinstance(node, Decimal) and node == node.to_integral_value() else node)


def as_text(ids: Any) -> Any:
    """An Arrow column of ids as their names."""
    if pa.types.is_string(ids.type) or pa.types.is_large_string(ids.type) or pa.types.is_integer(ids.type):
        return ids.cast(pa.string()).fill_null("")
    return pa.array(map(spelt, ids.to_pylist()), pa.string(), size=len(ids))


def as_sources(names: Any) -> Any:
    return pc.binary_join_element_wise(SOURCE_MARK, names, "")


@dataclass(frozen=True)
class Ids:
    """How the ids of one graph become keys."""

    are_integers: bool
    seed: int = 0

    def of_names(self, names: Any) -> Array:
        if not len(names):
            return np.zeros(0, np.uint64)
        offsets, data = packing.buffers_of(names)
        return _native.hash_texts(offsets.astype(np.int64), data, self.seed)

    def of_values(self, nodes: Any) -> tuple[Array, Array]:
        """The keys of ids of any type, and which of those can be nodes: beside integers, ``004`` cannot."""
        nodes = as_array(nodes)
        if self.are_integers and (numbers := whole_numbers(nodes)) is not None:
            return of_integers(numbers), np.ones(len(nodes), bool)
        names = [spelt(node) for node in nodes.tolist()]
        if not self.are_integers:
            return self.of_names(pa.array(names, pa.string())), np.ones(len(nodes), bool)
        found = [_plain_integer(name) for name in names]
        is_valid = np.array([number is not None for number in found], bool)
        return of_integers(np.array([number or 0 for number in found], np.int64)), is_valid


def _plain_integer(name: str) -> int | None:
    is_number = name.removeprefix("-").isascii() and name.removeprefix("-").isdigit() and len(name) <= 20
    return int(name) if is_number and str(int(name)) == name and -(2**63) <= int(name) < 2**63 else None


def is_first(ordered: Array) -> Array:
    """Which values differ from the one before."""
    return np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]


def distinct(keys: Array) -> Array:
    keys = np.sort(keys)
    return keys.compress(is_first(keys))
