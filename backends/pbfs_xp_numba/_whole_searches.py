"""Searches that need not run layer by layer on the graph itself, and preparing for them."""

from typing import Any

from pbfs_xp._kit import Array, history_of
from pbfs_xp.frontier import Adjacency, Request

from ._small_graphs._calls import is_small, serial_search, suits_one_thread

#: The cached property that is a copy of the graph in a better numbering; None if none would pay.
RENUMBERED = "numba renumbered"


def prepare(graph: Adjacency, threads: int | None) -> None:
    from ._search import _prepared

    _prepared.build_properties(graph, threads)
    has_stencils = len(_prepared.stencils(graph, threads).shapes) > 0  # which beat any numbering
    small = is_small(graph.n_vertices, graph.n_edges)
    if history_of(graph).renumber and not has_stencils and not small:
        from ._clusters._copy import renumbered

        graph.aid(RENUMBERED, lambda: renumbered(graph, threads))


def whole_search(
    graph: Adjacency, request: Request, depth: int
) -> tuple[Array, Array | None, Array] | None:
    if not (request.direction == request.claim == "auto" and request.adaptive):
        return None
    unlimited = request.target is None and request.mask is None and depth >= graph.n_vertices
    copy: Any = unlimited and graph.has(RENUMBERED) and graph.aid(RENUMBERED, bool)
    if copy:
        found: tuple[Array, Array | None, Array] = copy.search(request)
        return found
    if request.grain_size or not suits_one_thread(*graph.csr):
        return None
    return serial_search(graph, request, depth)
