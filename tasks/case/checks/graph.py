"""The shape of a network, given as the two end nodes of each branch."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from dame_models.arrays import Floats, Ints


def islands(nodes: int, ends: Ints) -> Ints:
    """Each node's island. `ends` is [branch, 2]."""
    return connected_components(_adjacency(nodes, ends), directed=False)[1]


def splitting(nodes: int, ends: Ints, groups: Iterable[Sequence[int]]) -> list[bool]:
    """Whether the loss of each group of branches splits an island, in time linear in the network's size.

    Each branch off a spanning tree gets a random word, and each tree branch the XOR of the words of the loops through
    it. A cut crosses every loop an even number of times, so a group holds a cut when some of its words cancel.
    """
    roots = np.unique(islands(nodes, ends), return_index=True)[1]
    hub = np.column_stack([np.full(len(roots), nodes), roots])
    order, parent = breadth_first_order(_adjacency(nodes + 1, np.vstack([ends, hub])), nodes, directed=False)
    above = np.full(nodes + 1, -1)
    for child, other in (ends.T, ends.T[::-1]):
        joins = np.flatnonzero(parent[child] == other)
        above[child[joins]] = joins
    words = np.random.default_rng(0).integers(1, 2**63, len(ends))
    words[above[above >= 0]] = 0
    through = np.zeros(nodes + 1, dtype=np.int64)
    np.bitwise_xor.at(through, ends.ravel(), np.repeat(words, 2))
    for node in order[:0:-1]:
        through[parent[node]] ^= through[node]
    words[above[above >= 0]] = through[above >= 0]
    return [_cancels([int(words[branch]) for branch in group]) for group in groups]


def _cancels(words: list[int]) -> bool:
    basis: list[int] = []
    for word in words:
        for other in basis:
            word = min(word, word ^ other)
        if not word:
            return True
        basis.append(word)
    return False


def is_singular(nodes: int, ends: Ints, susceptance: Floats) -> bool:
    """Whether positive and negative reactances cancel, so that no angles give the flows."""
    free = np.setdiff1d(np.arange(nodes), np.unique(islands(nodes, ends), return_index=True)[1])
    branch = np.repeat(np.arange(len(ends)), 2)
    incidence = sparse.csc_array((np.tile([1.0, -1.0], len(ends)), (branch, ends.ravel())), shape=(len(ends), nodes))
    incidence = incidence[:, free]
    scaled = incidence @ sparse.diags_array((abs(incidence).T @ np.abs(susceptance)) ** -0.5)
    try:
        factor = splu((scaled.T @ sparse.diags_array(susceptance) @ scaled).tocsc())
    except RuntimeError:
        return True
    return bool(np.abs(factor.U.diagonal()).min(initial=1) < 1e-11)


def _adjacency(nodes: int, ends: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
