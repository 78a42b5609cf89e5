"""Breadth-first search with a plain queue, one search for each worker."""

from typing import Any

from pbfs_xp._kit import Array
from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import part
from pbfs_xp._planner import sinks
from pbfs_xp.frontier import Adjacency

from .. import _tuning
from .._blocks.queue import FIFOS, Cursor, Fifo, choose_parents, clear, enqueue, expand
from .._sinks import blank_parents, count_columns, keep, keep_parents
from .._team import parallel_for
from .serial import Searches, Serial, sources_of


@kernel
def _explore(s: Searches, q: Fifo, place: int, limit: int) -> Cursor:
    """The layer that has the target, or enough columns, is finished too."""
    at = enqueue(q, sources_of(s, place))
    if len(s.sink.targets):
        at = expand(s.rows, q, at, limit, s.sink.targets[0], s.budget)
        limit = q.hops[at.tail - 1]
    counted = 0
    columns = 0
    while True:
        columns += count_columns(s.sink, q.vertices[counted : at.tail]) if s.sink.enough else 0
        counted = at.tail
        is_over = at.head == at.tail or q.hops[at.head] >= limit or at.work > s.budget
        if is_over or 0 < s.sink.enough <= columns:
            return at
        at = expand(s.rows, q, at, q.hops[at.head] + 1 if s.sink.enough else limit, -1, s.budget)


@parallel_for
def _search(state: tuple[Searches, Fifo, int], worker: int, start: int, stop: int) -> int:
    s, fifos, limit = state
    q = part(fifos, worker, s.workers)
    scratch = part(s.scratch, worker, s.workers)
    n = len(s.rows.indptr) - 1
    overflows = 0
    for i in range(start, stop):
        place = s.places[i]
        at = _explore(s, q, place, limit)
        if at.head < at.tail:
            s.has_stopped_early[0] = True  # all who race on it write the same
        clear(q, at)
        vertices = q.vertices[0 : at.tail]
        if at.work <= s.budget:
            overflows += keep(s.sink, place, n, vertices, q.hops[0 : at.tail], scratch)
        if at.work <= s.budget and len(s.sink.states):
            row = s.sink.table.doubles[place * n : (place + 1) * n]
            choose_parents(s.rows, vertices, row, blank_parents(s.sink, place))
            keep_parents(s.sink, place, 0)
        s.work[i] = at.work
    return overflows


def queue_cost(graph: Adjacency) -> float:
    """Of a search of the whole graph."""
    return _tuning.QUEUE_VERTEX * graph.n_vertices + _tuning.QUEUE_EDGE * graph.n_edges


class Queue(Serial):
    name = "queue"
    by_hops = (sinks.Rows, sinks.Sums, sinks.Reach, sinks.Neighbourhoods)
    workspaces = FIFOS
    loop = _search

    def search_cost(self, places: Array, share: float) -> float:
        return share * queue_cost(self.question.graph)

    def settings(self, workers: int) -> tuple[Any, ...]:
        return (self.question.depth,)
