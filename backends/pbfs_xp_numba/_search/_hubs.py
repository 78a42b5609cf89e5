"""The second phase of a top-down step: the rows that were too long for one worker."""

from pbfs_xp._native.kernels import kernel
from pbfs_xp._native.rows import degree

from ._state import State
from ._top_down import expand_edges
from ._wide import spread_edges


@kernel
def hub_edges(s: State) -> int:
    edges = 0
    for slot in range(min(s.hub_count[0], len(s.hubs))):
        edges += degree(s.rows, s.hubs[slot])
    return edges


@kernel
def expand_hubs(s: State, me: int, task: int) -> None:
    """Take one share of the hubs' edges, as if their rows were laid end to end."""
    c = s.control[0]
    edges = hub_edges(s)
    low, high = edges * task // c.tasks, edges * (task + 1) // c.tasks
    for slot in range(min(s.hub_count[0], len(s.hubs))):
        u = s.hubs[slot]
        start = s.rows.indptr[u]
        count = degree(s.rows, u)
        if c.packed:
            spread_edges(s, me, u, start + max(low, 0), start + min(high, count))
        else:
            expand_edges(s, me, u, start + max(low, 0), start + min(high, count))
        low, high = low - count, high - count
