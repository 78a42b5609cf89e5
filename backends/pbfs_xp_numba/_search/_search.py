"""A search: its memory, and the calls into the leader's loop."""

from typing import Any, NamedTuple

import numpy as np

from pbfs_xp._kit import Array
from pbfs_xp._native.layout import LaidOut
from pbfs_xp._native.rows import Rows
from pbfs_xp.frontier import STEP, Adjacency, Request

from .. import _tuning
from .._bag._frontier import PennantBag
from .._bag._shares import new_shares
from .._threads import _launch
from .._threads._crew import begin, muster, new_crew
from .._threads._memory import aligned
from . import _aids, _layers
from ._state import AUTO, BATCHES, BOTTOM_UP, CONTROL, TALLY, TOP_DOWN, Options, State
from ._stencils import NO_STENCILS

_DIRECTIONS = {"auto": AUTO, "top-down": TOP_DOWN, "bottom-up": BOTTOM_UP}
# The most layers logged in one call: enough to hide the call's cost even on a path.
_LOG = 1 << 16
# Further hubs in one layer are many enough to balance the workers without being cut.
_HUBS_PER_WORKER = 64


class _Plan(NamedTuple):
    """All that a workspace depends on, beside its graph."""

    grain: int
    workers: int
    adaptive: bool
    in_edges: bool
    stencils: bool


def _new_workspace(graph: Adjacency, plan: _Plan, threads: int | None) -> dict[str, Any]:
    """The part of a `State` that a finished search leaves fit for the next."""
    n = graph.n_vertices
    words = -(-graph.n_vertices // 64)
    workers = plan.workers
    parts = {
        "rows": Rows(*graph.csr),
        "incoming": _aids.in_edges(graph, threads) if plan.in_edges else _aids.no_in_edges(graph),
        "stencils": _aids.stencils(graph) if plan.stencils else NO_STENCILS,
        "marks": aligned(64 * words, np.uint8),
        "bitmaps": aligned(2 * words, np.int64),
        "seen": aligned(workers * words * (workers <= _tuning.WIDE_WORKERS), np.int64),
        "shares": new_shares(n, plan.grain, workers),
        "tallies": aligned(workers, TALLY, zeroed=True),
        "batches": aligned(BATCHES * workers * _tuning.BATCH, np.int32),
        "hubs": np.empty(_HUBS_PER_WORKER * workers * (workers > 1), np.int32),
        "hub_count": aligned(1, np.int64, zeroed=True),
        "control": aligned(1, CONTROL),
        "log": np.empty(min(_LOG, words + 1), STEP),
        "crew": new_crew(workers, plan.adaptive),
    }
    return {name: LaidOut(part) for name, part in parts.items()}


def _bitmap(mask: Array | None) -> Array:
    if mask is None:
        return np.empty(0, np.int64)
    return np.pad(np.packbits(mask, bitorder="little"), (0, -len(mask) % 64 // 8)).view(np.int64)


def new_results(n: int, with_parents: bool) -> tuple[Array, Array]:
    """Room for distances and parents."""
    padded = n + -n % 64
    return aligned(padded, np.int32, skew=85), aligned(padded * with_parents, np.int32, skew=171)


class NativeSearch:
    def __init__(
        self, graph: Adjacency, request: Request, results: tuple[Array, Array] | None = None
    ) -> None:
        n = graph.n_vertices
        workers = 1
        if not request.adaptive or n + graph.n_edges >= _tuning.WORK_PER_LAUNCH:
            workers = _launch.worker_count(request.threads, request.adaptive)
        self._n = n
        self._request = request
        self._plan = plan = _Plan(
            grain=request.grain_size or _tuning.GRAIN,
            workers=workers,
            adaptive=request.adaptive,
            in_edges=request.direction == "bottom-up" or graph.has(_aids.IN_EDGES),
            stencils=graph.has(_aids.STENCILS),
        )
        # The graph keeps one workspace, whose pages are already faulted in. Popping it is atomic.
        self._spare: dict[_Plan, Any] = graph.aid("numba workspace", dict)
        self._kept = self._spare.pop(plan, None) or _new_workspace(graph, plan, request.threads)
        options = Options(
            direction=_DIRECTIONS[request.direction],
            cas=request.claim == "cas",
            adaptive=request.adaptive,
            target=-1 if request.target is None else request.target,
            workers=workers,
        )
        distances, parents = results or new_results(n, request.predecessors)
        own: dict[str, Any] = {
            "options": options,
            "sources": request.sources,
            "allowed": _bitmap(request.mask),
            "distances": distances,
            "parents": parents if request.predecessors else parents[:0],
        }
        self._state = State(**own, **{name: part.value for name, part in self._kept.items()})
        self._job = _layers.advance.bind(State(**own, **self._kept))
        self._state.control.view(np.int64)[:] = 0
        self._control = control = self._state.control[0]
        control["depth"] = -1
        control["size"] = len(request.sources)
        # Clearing the results is the first phase, and may be worth the crew by itself.
        begin(self._state.crew, not request.adaptive or n > 4 * _tuning.WORK_PER_LAUNCH)

    @property
    def frontier(self) -> PennantBag:
        state = self._state
        control = self._control
        bag = PennantBag(state.shares.pool, state.shares.frontier)
        if control["size"] and (control["depth"] < 0 or control["packed"]):
            self.advance(0)
        if control["size"] and control["racy"]:
            bag.drop_duplicates(state.marks)
            control["size"] = len(bag)
            control["racy"] = False
        return bag

    @property
    def done(self) -> bool:
        target = self._request.target
        if target is not None and self._control["depth"] < 0:
            self.advance(0)
        state = self._state
        found = target is not None and (state.marks[target] or state.distances[target] >= 0)
        return bool(found or not self._control["size"])

    def advance(self, limit: int) -> Array:
        state = self._state
        control = self._control
        control["limit"] = min(limit, len(state.log))
        control["logged"] = 0
        muster(state.crew, self._job)
        steps: Array = state.log[: control["logged"]]
        return steps

    def finish(self) -> tuple[Array, Array | None]:
        distances = np.asarray(self._state.distances)
        parents = np.asarray(self._state.parents)
        for chunk in self.frontier.chunks() if self._control["size"] else ():  # not expanded
            distances[chunk] = self._control["depth"]
        self._spare.clear()
        self._spare[self._plan] = self._kept
        return distances[: self._n], parents[: self._n] if self._request.predecessors else None


def start(graph: Adjacency, request: Request) -> NativeSearch:
    return NativeSearch(graph, request)


def whole_search(search: NativeSearch, depth: int) -> tuple[Array, Array | None, Array]:
    """For work that combines searches: one's distances, its parents, and its layers' sizes."""
    sizes = []
    while depth and not search.done:
        sizes.append(search.advance(depth)["size"].copy())
        depth -= len(sizes[-1])
    sizes.append(np.trim_zeros(np.array([len(search.frontier)], np.int32)))
    return *search.finish(), np.concatenate(sizes)


def distances_from(
    graph: Adjacency, source: int, depth: int, threads: int | None
) -> tuple[Array, Array]:
    request = Request(sources=np.array([source], np.int32), threads=threads, predecessors=False)
    distances, _, sizes = whole_search(NativeSearch(graph, request), depth)
    return distances, sizes
