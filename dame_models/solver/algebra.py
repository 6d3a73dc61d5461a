"""Sums and shifts over arrays of Pyomo expressions, in which a cell with no variable is the integer 0.

They also take arrays of plain numbers in the variables' place, which is a quick way to see what a row's body computes.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyomo.core.util import quicksum
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints

Terms = Any
"""An object array of Pyomo expressions, or 0 for a block that does not exist."""


def present(terms: NDArray[Any]) -> Flags:
    if terms.dtype != object:
        return terms != 0
    return np.fromiter((type(term) is not int for term in terms.flat), bool, terms.size).reshape(terms.shape)


def times(coefficient: ArrayLike, terms: Terms) -> Terms:
    """The product, made only where neither side is zero."""
    if isinstance(terms, int):
        return 0
    if terms.dtype != object:
        return np.where(terms != 0, coefficient, 0.0) * terms
    coefficient, terms = np.broadcast_arrays(np.asarray(coefficient, dtype=float), terms)
    product = np.where(coefficient == 1, terms, 0)
    scaled = (coefficient != 0) & (coefficient != 1) & present(terms)
    product[scaled] = coefficient[scaled] * terms[scaled]
    return product


def add(*blocks: Terms) -> Terms:
    """The sum, which spends no time on blocks that do not exist."""
    existing = [block for block in blocks if not isinstance(block, int)]
    return sum(existing[1:], existing[0]) if existing else 0


def previous(terms: Terms) -> Terms:
    """Each interval's predecessor; the first has none."""
    return shifted(terms, 1)


def shifted(terms: Terms, intervals: int) -> Terms:
    """The terms of so many intervals earlier, or later if that is negative."""
    if isinstance(terms, int):
        return 0
    source = np.arange(terms.shape[-1]) - intervals
    inside, moved = (source >= 0) & (source < len(source)), np.zeros_like(terms)
    moved[..., inside] = terms[..., source[inside]]
    return moved


def total(weights: Any, terms: Terms) -> Terms:
    """[group, interval]: the weighted sums [group, member] of terms [member, interval]."""
    if isinstance(terms, int):
        return 0
    if terms.dtype != object:
        return weights @ terms
    weights, held = sparse.csr_array(weights, dtype=float), present(terms)
    sums = np.zeros((weights.shape[0], terms.shape[1]), dtype=object)
    for group in range(weights.shape[0]):
        span = slice(weights.indptr[group], weights.indptr[group + 1])
        members = weights.indices[span]
        weighted = times(weights.data[span, None], terms[members])
        for interval in np.flatnonzero(held[members].any(axis=0)):
            sums[group, interval] = quicksum(weighted[held[members, interval], interval])
    return sums


def placed_total(weights: Floats, placement: Any, terms: Terms) -> Terms:
    """The `total` of terms by `weights @ placement`, where `weights` is dense and `placement` sparse."""
    if isinstance(terms, int):
        return 0
    if terms.dtype != object:
        return weights @ (placement @ terms)
    return total(sparse.csr_array(weights) @ placement, terms)


def stacked(terms: Terms) -> Terms:
    """The sum over the first axis."""
    return 0 if isinstance(terms, int) else add(*terms)


def window(terms: Terms, first: Ints, last: Ints, beside: Terms) -> Terms:
    """For each variable [..., resource, interval] of `beside`, the resource's terms from `first` to `last`."""
    if isinstance(terms, int):
        return 0
    where = present(beside)
    first, last = np.broadcast_to(first, where.shape), np.broadcast_to(last, where.shape)
    if terms.dtype != object:
        running = np.concatenate([np.zeros((len(terms), 1)), terms.cumsum(axis=1)], axis=1)
        begin, resource = np.clip(first, 0, terms.shape[1]), np.arange(len(terms))[:, None]
        return where * (running[resource, np.clip(last + 1, begin, terms.shape[1])] - running[resource, begin])
    sums, held = np.zeros(where.shape, dtype=object), present(terms)
    for cell in zip(*np.nonzero(where), strict=True):
        span = (cell[-2], slice(max(first[cell], 0), max(last[cell] + 1, 0)))
        sums[cell] = quicksum(terms[span][held[span]])
    return sums
