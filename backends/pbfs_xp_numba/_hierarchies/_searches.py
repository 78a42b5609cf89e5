"""The upward search and the downward sweep, for a batch of sources with a lane each."""

from typing import Any, NamedTuple

import numpy as np

from pbfs_xp._native.kernels import inlined, kernel
from pbfs_xp._native.min_plus import VECTOR_BYTES, copy_vector, lanes_of, pull, relax
from pbfs_xp._native.rows import part
from pbfs_xp._native.span import Int32s, Span

from .._team import per_worker
from ._layout import Arcs, Distances, Tree, infinity_of


class Climb(NamedTuple):
    """The memory of one upward search; or that of several, end to end."""

    path: Distances  # a vector for each depth
    nodes: Int32s  # the sources and their ancestors, descending from item 1 on. Item 0 is -1
    vectors: Distances  # of those nodes. Vector 0 is infinite


def _most_nodes(n: int, height: int) -> int:
    return min(n, height * VECTOR_BYTES // 4) + 1


def climb_bytes(n: int, height: int) -> int:
    return (height + _most_nodes(n, height)) * (VECTOR_BYTES + 4)


def new_climbs(count: int, n: int, height: int, dtype: Any) -> Climb:
    lanes = VECTOR_BYTES // np.dtype(dtype).itemsize
    most = _most_nodes(n, height)
    path = per_worker(count, height * lanes, dtype)
    return Climb(path, per_worker(count, most, np.int32), per_worker(count, most * lanes, dtype))


@kernel
def climb_of(c: Climb, index: int, count: int) -> Climb:
    return Climb(
        part(c.path, index, count), part(c.nodes, index, count), part(c.vectors, index, count)
    )


@kernel
def climb(tree: Tree, upward: Arcs, c: Climb, sources: Span) -> int:
    """Search upward from some nodes, in any order. Returns the number of nodes listed.

    It goes in reverse preorder. A vector of the path then belongs to the current node's ancestor at
    that depth, and is final by the time that the search gets there.
    """
    lanes = lanes_of(c.path)
    c.nodes[0] = -1
    for lane in range(lanes):
        c.vectors[lane] = infinity_of(c.path)
    for depth in range(len(c.path) // lanes):
        copy_vector(c.path, depth, c.vectors, 0)
    count = 0
    node = -1
    source = _last_before(sources, len(tree.parents))
    while max(node, source) >= 0:
        node = max(node, source)
        depth = tree.depths[node]
        if node == source:
            for lane in range(len(sources)):
                if sources[lane] == node:
                    c.path[depth * lanes + lane] = 0
            source = _last_before(sources, node)
        for arc in range(upward.indptr[node], upward.indptr[node + 1]):
            relax(c.path, upward.depths[arc], depth, upward.lengths, arc)
        count += 1
        c.nodes[count] = node
        copy_vector(c.vectors, count, c.path, depth)
        copy_vector(c.path, depth, c.vectors, 0)
        node = tree.parents[node]
    return count


@kernel
def _last_before(sources: Span, node: int) -> int:
    last = np.int32(-1)
    for lane in range(len(sources)):
        last = max(last, np.int32(sources[lane] if sources[lane] < node else -1))
    return int(last)


@inlined
def sweep(
    tree: Tree,
    downward: Arcs,
    c: Climb,
    left: int,
    start: int,
    stop: int,
    out: Distances,
    by_vertex: bool,
) -> int:
    """Write the distances to these nodes: in their order, or at their vertices.

    `left` counts the nodes of the upward search that the sweep has yet to pass, and is returned.
    """
    for node in range(start, stop):
        is_listed = c.nodes[left] == node
        first = downward.indptr[node]
        last = downward.indptr[node + 1]
        place = tree.vertices[node] if by_vertex else node - start
        pull(
            c.path, tree.depths[node], downward.depths[first:last], downward.lengths[first:last],
            c.vectors, left * is_listed, out, place,
        )  # fmt: skip
        left -= is_listed
    return left
