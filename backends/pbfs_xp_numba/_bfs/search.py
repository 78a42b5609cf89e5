"""A search: its memory, and the launches of the leader's loop."""

from typing import Any, NamedTuple

import numpy as np

from pbfs_xp._kit import Array, sorted_vertices
from pbfs_xp._native.layout import LaidOut
from pbfs_xp._native.rows import Rows
from pbfs_xp.frontier import STEP, Adjacency, Request

from .. import _tuning
from .._blocks.bag import PennantBag
from .._blocks.prefix_sum import members, words_for
from .._blocks.reducer import new_reducer
from .._team import NO_TEAM, Phases, affordable, aligned, per_worker, worker_count
from . import prepared
from .leader import lead, perform
from .prepared import NO_STENCILS
from .state import AUTO, BATCHES, BOTTOM_UP, TOP_DOWN, Control, Options, State, Tally, Tile

_DIRECTIONS = {"auto": AUTO, "top-down": TOP_DOWN, "bottom-up": BOTTOM_UP}
# The most layers logged in one call: enough to hide the call's cost even on a path.
_LOG = 1 << 16
# A layer with more long rows than this has enough chunks to balance the workers without tiles.
_TILES_PER_WORKER = 1024


class _Plan(NamedTuple):
    """All that a workspace depends on, beside its graph."""

    grain: int
    workers: int
    in_edges: bool
    stencils: bool


def _new_workspace(graph: Adjacency, plan: _Plan, threads: int | None) -> dict[str, Any]:
    """The part of a `State` that a finished search leaves fit for the next."""
    words = words_for(graph.n_vertices)
    workers = plan.workers
    incoming = prepared.hinted(graph, threads) if plan.in_edges else prepared.unhinted(graph)
    parts = {
        "rows": Rows(*graph.csr),
        "incoming": incoming,
        "stencils": prepared.stencils(graph, threads) if plan.stencils else NO_STENCILS,
        "marks": aligned(64 * words, np.uint8),
        "bitmaps": aligned(2 * words, np.int64),
        "seen": aligned(workers * words, np.int64),
        "reducer": new_reducer(graph.n_vertices, plan.grain, workers),
        "tallies": aligned(workers, Tally, zeroed=True),
        "batches": aligned(BATCHES * workers * _tuning.BATCH, np.int32),
        "edge_batches": per_worker(workers, _tuning.BATCH + 4, np.int64),
        "tiles": np.empty(_TILES_PER_WORKER * workers if workers > 1 else 0, Tile),
        "tile_count": aligned(1, np.int64, zeroed=True),
        "control": aligned(1, Control),
        "log": np.empty(min(_LOG, words + 1), STEP),
        "steps": np.empty(min(_LOG, words + 1), np.uint8),
    }
    return {name: LaidOut(part) for name, part in parts.items()}


def _bitmap(mask: Array | None) -> Array:
    if mask is None:
        return np.empty(0, np.int64)
    return np.pad(np.packbits(mask, bitorder="little"), (0, -len(mask) % 64 // 8)).view(np.int64)


def new_results(n: int, with_parents: bool) -> tuple[Array, Array]:
    """Room for distances and parents."""
    padded = 64 * words_for(n)
    distances = aligned(padded, np.int32, skew=85)
    return distances, aligned(padded if with_parents else 0, np.int32, skew=171)


class NativeSearch:
    def __init__(
        self, graph: Adjacency, request: Request, results: tuple[Array, Array] | None = None
    ) -> None:
        self._n = n = graph.n_vertices
        self._request = request
        workers = 1
        if not request.adaptive or n + graph.n_edges >= _tuning.WORK_PER_WAKE:
            workers = affordable(worker_count(request.threads, request.adaptive), n // 8)
        self._plan = plan = _Plan(
            grain=request.grain_size or _tuning.GRAIN,
            workers=workers,
            in_edges=request.direction == "bottom-up" or graph.has(prepared.HINTS),
            stencils=graph.has(prepared.STENCILS),
        )
        # The graph keeps one workspace, whose pages are already faulted in. Popping it is atomic.
        self._spare: dict[_Plan, Any] = graph.aid("numba workspace", dict)
        self._kept = self._spare.pop(plan, None) or _new_workspace(graph, plan, request.threads)
        # It also keeps what the thread count has learnt, for each number of workers.
        self._learnt: dict[int, Array] = graph.aid("numba lessons", dict)
        lessons = self._learnt.pop(workers, None)
        options = Options(
            direction=_DIRECTIONS[request.direction],
            cas=request.claim == "cas",
            plain_loop=request.adaptive and _tuning.TAKES_PLAIN_LOOP,
            target=-1 if request.target is None else request.target,
        )
        distances, parents = results or new_results(n, request.predecessors)
        own: dict[str, Any] = {
            "team": NO_TEAM,
            "options": options,
            "sources": request.sources,
            "allowed": _bitmap(request.mask),
            "distances": distances,
            "parents": parents if request.predecessors else parents[:0],
        }
        self._state = State(**own, **{name: part.value for name, part in self._kept.items()})
        laid_out = State(**own, **self._kept)
        self._phases = Phases(
            lead, perform, laid_out, workers, adaptive=request.adaptive, lessons=lessons
        )
        control = np.asarray(self._state.control)
        control.view(np.int64)[:] = 0
        self._control = control[0]
        self._control["depth"] = -1
        self._control["size"] = len(request.sources)

    @property
    def size(self) -> int:
        """Of the frontier, perhaps with a few duplicates."""
        return int(self._control["size"])

    def _show_frontier(self, dense: bool) -> None:
        control = self._control
        control["wants_dense"] = dense
        self.advance(0)
        while control["dense"] != dense:
            self.advance(0)

    @property
    def frontier(self) -> PennantBag:
        reducer = self._state.reducer
        if not self.size:
            return PennantBag(reducer.pool)
        self._show_frontier(dense=False)
        bag = PennantBag(reducer.pool, reducer.united_frontier())
        if self._control["racy"]:
            bag.drop_duplicates(self._state.marks)
            self._control["size"] = len(bag)
            self._control["racy"] = False
        return bag

    def layer(self) -> Array | None:
        """A large frontier is filtered out of the bitmaps, which is quicker than sorting it."""
        if self.size * _tuning.VERTICES_PER_SORTED <= self._n:
            return sorted_vertices(self.frontier)
        self._show_frontier(dense=True)
        even, odd = np.asarray(self._state.bitmaps).reshape(2, -1)
        return members(even ^ odd, self._request.threads)

    @property
    def done(self) -> bool:
        target = self._request.target
        if target is not None and self._control["depth"] < 0:
            self.advance(0)
        state = self._state
        found = target is not None and (state.marks[target] or state.distances[target] >= 0)
        return bool(found or not self._control["size"])

    def advance(self, limit: int) -> Array:
        control = self._control
        control["limit"] = min(limit, len(self._state.log))
        control["logged"] = 0
        self._phases.launch()
        return np.asarray(self._state.log)[: control["logged"]]

    @property
    def last_steps(self) -> Array:
        return np.asarray(self._state.steps)[: self._control["logged"]]

    def finish(self) -> tuple[Array, Array | None]:
        distances = np.asarray(self._state.distances)
        if self.size and not self._control["dense"]:  # a layer in the bag has no distances yet
            for chunk in self.frontier.chunks():
                distances[chunk] = self._control["depth"]
        self._spare.clear()
        self._spare[self._plan] = self._kept
        self._learnt[self._plan.workers] = self._phases.lessons
        parents = np.asarray(self._state.parents)
        return distances[: self._n], parents[: self._n] if self._request.predecessors else None


def whole_search(search: NativeSearch, depth: int) -> tuple[Array, Array | None, Array]:
    """For work that combines searches: one's distances, its parents, and its layers' sizes."""
    sizes = []
    while depth and not search.done:
        sizes.append(search.advance(depth)["size"].copy())
        depth -= len(sizes[-1])
    unexpanded = [len(search.frontier)] if search.size else []
    return *search.finish(), np.concatenate([*sizes, np.array(unexpanded, np.int32)])
