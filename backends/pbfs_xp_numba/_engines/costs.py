"""What the estimates share: the threads that would help, and the shape of the graph."""

import math
from typing import NamedTuple

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._kit import Array
from pbfs_xp._planner import Engine, sinks, spread

from .. import _tuning
from .._blocks.queue import ball
from .._team import worker_count

#: A note: the scout's last searches never found enough columns, and so were plain ones.
RAN_TO_THE_END = "ran to the end"


def threads_of(engine: Engine, tasks: float, each: float) -> float:
    """By what factor threads would speed up so many tasks of this cost each."""
    context = engine.context
    if "threads" not in context.notes:
        threads = _kit.NOMINAL_THREADS if context.is_repeatable else worker_count(context.threads)
        context.notes["threads"] = threads
    useful = min(context.notes["threads"], tasks, 1 + tasks * each / _tuning.WAKE_COST)
    return float(
        max(useful, 1) if tasks >= 4 * useful else tasks / math.ceil(tasks / max(useful, 1))
    )


def row_cost(engine: Engine) -> float:
    """Of filling a row of the result, if it has rows."""
    if not isinstance(engine.sink, sinks.Rows):
        return 0
    if engine.question.columns is not None:
        return _kit.CELL_COST * engine.question.width
    return _tuning.BYTE_COST * engine.sink.dtype.itemsize * engine.question.width


def plain_share(engine: Engine, share: float) -> float:
    """What a search from one end touches. With several targets, it is taken to be all."""
    question = engine.question
    if len(question.targets) > 2 * question.n_searches:
        return 1
    if question.enough and question.limit == math.inf:  # only the scouts stop at that
        return share if engine.context.notes.get(RAN_TO_THE_END) else 1
    if (
        isinstance(engine.sink, sinks.Pairs)
        and not engine.has_lengths
        and _kit.has_reverse(question.graph)
    ):
        return max(share, _kit.BOUNDED_SHARE)  # the scout has searched from both ends
    return share


def at_most(lanes: int, distances: float) -> float:
    """About how many distinct values so many sources have, among so many distances."""
    return max(1 / (1 / lanes + 1 / distances), 1)


class Shape(NamedTuple):
    """What a ball around one source shows. We take its growth for a power of its radius."""

    dimension: float
    #: The layers of a search of all that the source reaches.
    depth: float
    #: The vertices that it reaches; all, unless the ball holds them.
    vertices: int
    #: The hops to each source in the ball, ascending; and to its rim.
    source_hops: Array
    radius: int

    @property
    def width(self) -> float:
        """The vertices of a usual layer."""
        return self.vertices / self.depth

    @property
    def is_small_world(self) -> bool:
        return self.depth <= _tuning.SMALL_WORLD_DEPTH

    def radius_of(self, sources: int) -> float:
        """Of a ball that holds so many sources."""
        if sources <= len(self.source_hops):
            return float(self.source_hops[sources - 1])
        growth: float = (sources / len(self.source_hops)) ** (1 / self.dimension)
        return min(self.radius * growth, self.depth)


def shape_of(engine: Engine, places: Array, share: float) -> Shape:
    """It is found once for a call; or again for fewer sources, if it was of a small component."""
    notes = engine.context.notes
    n = engine.question.graph.n_vertices
    shape: Shape | None = notes.get("shape")
    if shape is None or (shape.vertices < n and notes["shape of"] != len(places)):
        shape = notes["shape"] = _survey(engine, places, share)
        notes["shape of"] = len(places)
    return shape


def _survey(engine: Engine, places: Array, share: float) -> Shape:
    graph = engine.graph
    sources = engine.question.sources
    sources = (
        sources if len(places) == len(sources) or engine.question.together else sources[places]
    )
    affordable_share = min(_tuning.SURVEY_SHARE * len(places) * share, _tuning.GREATEST_SURVEY)
    budget = max(int(affordable_share * engine.size), _tuning.LEAST_SURVEY)
    sample = sources[spread(len(sources), _tuning.SURVEYED_SOURCES)]
    indptr = graph.csr.indptr
    largest = np.empty(0, np.int32), np.empty(0, np.int32)
    spent = 0
    by_degree = sample[(indptr[sample + 1] - indptr[sample]).argsort(kind="stable")].tolist()
    middle = len(sample) // 2  # the most usual source goes first
    for source in by_degree[middle:] + by_degree[:middle]:
        vertices, hops, work = ball(graph, source, budget)
        spent += work
        if len(vertices) > len(largest[0]) or work > budget:
            largest = vertices, hops
        if spent > budget:
            break
    is_source = np.zeros(graph.n_vertices, np.bool_)
    is_source[slice(None) if len(sources) >= graph.n_vertices else sources] = True
    return _shape(*largest, is_source, graph.n_vertices if work > budget else len(largest[0]))


def _shape(vertices: Array, hops: Array, is_source: Array, reached: int) -> Shape:
    sizes = np.bincount(hops)
    if reached > len(vertices) and len(sizes) > 2 and sizes[-1] < sizes[-2]:
        sizes = sizes[:-1]  # the last layer is not whole
    count = int(sizes.sum(dtype=np.int64))
    radius = max(len(sizes) - 1, 1)
    outer = sizes[-1 - radius // 4 :].max()  # a map's layers are uneven
    dimension = max(len(sizes) * float(outer) / count, 1)
    depth = radius * (reached / count) ** (1 / dimension)
    return Shape(dimension, depth, reached, hops[:count][is_source[vertices[:count]]], radius)
