"""A search: its memory, and the calls into the leader's loop."""

from typing import Any

import numpy as np

from pbfs_xp._csr import Array
from pbfs_xp._native.rows import Rows
from pbfs_xp.frontier import STEP, Adjacency, Request

from . import _aids, _launch, _layers, _tuning
from ._crew import muster, new_crew
from ._frontier import PennantBag
from ._memory import aligned
from ._shares import new_shares
from ._state import AUTO, BOTTOM_UP, CONTROL, TALLY, TOP_DOWN, Options, State

_DIRECTIONS = {"auto": AUTO, "top-down": TOP_DOWN, "bottom-up": BOTTOM_UP}
# Layers logged in one call: enough to hide the call's cost even on a path.
_LOG = 1 << 14
# Further hubs in one layer are many enough to balance the workers without being cut.
_HUBS_PER_WORKER = 64


def _new_workspace(n: int, grain: int, workers: int) -> dict[str, Any]:
    """The part of a `State` that a finished search leaves fit for the next."""
    words = -(-n // 64)
    return {
        "marks": aligned(64 * words, np.uint8),
        "bitmaps": aligned(2 * words, np.int64),
        "shares": new_shares(n, grain, workers),
        "tallies": aligned(workers, TALLY, zeroed=True),
        "batches": aligned(2 * workers * _tuning.BATCH, np.int32),
        "hubs": np.empty(_HUBS_PER_WORKER * workers * (workers > 1), np.int32),
        "hub_count": aligned(1, np.int64, zeroed=True),
        "log": np.empty(min(_LOG, words + 1), STEP),
    }


class NativeSearch:
    def __init__(self, graph: Adjacency, request: Request) -> None:
        n, workers = graph.n_vertices, _launch.worker_count(request.threads, request.adaptive)
        if request.adaptive and n + graph.n_edges < _tuning.WORK_PER_LAUNCH:
            workers = 1
        self._n, self._request = n, request
        # The graph keeps one workspace, whose pages are already faulted in. Popping it is atomic.
        self._spare: dict[tuple[int, int], Any] = graph.aid("numba workspace", dict)
        self._key = request.grain_size or _tuning.GRAIN, workers
        self._workspace = self._spare.pop(self._key, None) or _new_workspace(n, *self._key)
        options = Options(
            direction=_DIRECTIONS[request.direction],
            cas=request.claim == "cas",
            adaptive=request.adaptive,
            target=-1 if request.target is None else request.target,
            workers=workers,
        )
        prepared = request.direction == "bottom-up" or graph.has(_aids.IN_EDGES)
        padded = len(self._workspace["marks"])
        self._state = State(
            options,
            Rows(*graph.csr),
            _aids.in_edges(graph, request.threads) if prepared else _aids.no_in_edges(graph),
            request.sources,
            distances=aligned(padded, np.int32, skew=85),
            parents=aligned(padded * request.predecessors, np.int32, skew=171),
            control=aligned(1, CONTROL, zeroed=True),
            crew=new_crew(workers, request.adaptive),
            **self._workspace,
        )
        self._job = _layers.advance.bind(self._state)
        self._control = control = self._state.control[0]
        control["depth"], control["size"] = -1, len(request.sources)
        # Clearing the results is the first phase, and may be worth the crew by itself.
        wanted = not request.adaptive or self._n > 4 * _tuning.WORK_PER_LAUNCH
        self._state.crew.ledger["wanted"] = wanted

    @property
    def frontier(self) -> PennantBag:
        state, control = self._state, self._control
        bag = PennantBag(state.shares.pool, state.shares.frontier)
        if control["size"] and (control["depth"] < 0 or control["packed"]):
            self.advance(0)
        if control["size"] and control["racy"]:
            bag.drop_duplicates(state.marks)
            control["size"], control["racy"] = len(bag), False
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
        state, control = self._state, self._control
        control["limit"], control["logged"] = min(limit, len(state.log)), 0
        muster(state.crew, self._job)
        steps: Array = state.log[: control["logged"]]
        return steps

    def finish(self) -> tuple[Array, Array | None]:
        distances, parents = np.asarray(self._state.distances), np.asarray(self._state.parents)
        for chunk in self.frontier.chunks():  # found, but not expanded
            distances[chunk] = self._control["depth"]
        self._spare.clear()
        self._spare[self._key] = self._workspace
        return distances[: self._n], parents[: self._n] if self._request.predecessors else None
