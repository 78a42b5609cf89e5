"""`answer`: from a question to a back end, its engines, and a filled sink."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from .. import _tuning
from .._backends import auto, registry
from .._backends.offers import Offers, Ranks, offers, required
from .._backends.placement import history_of
from .._base import machine
from .._base.bars import bar, scaled
from .._base.patterns import Array, sums_of
from .._graph import collective_check
from .._graph.building import passes
from .._graph.views import both_ways
from .._graph.weighing import common_length, summary_of, sums_are_exact
from ..frontier import Adjacency, Backend
from . import dealing, sinks
from .eccentricity import Bounds
from .engine import Context, Engine
from .from_columns import FromColumns, fill_turned
from .on_the_cpu import OnTheCpu, cpu_context
from .one_at_a_time import OneAtATime
from .plan import Plan, log
from .question import Question

_allowed: ContextVar[tuple[str, ...]] = ContextVar("engines", default=())


@contextmanager
def only(*names: str) -> Iterator[None]:
    """For tests and benchmarks: use these engines and no other, or raise LookupError."""
    token = _allowed.set(names)
    try:
        yield
    finally:
        _allowed.reset(token)


def answer(
    question: Question,
    sink: sinks.Sink,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> str:
    """Fill the sink. Returns the name of the back end that did."""

    def check() -> tuple[object, ...]:
        _require_memory(question, sink)
        return *question, type(sink).__name__, *vars(sink).values()

    collective_check(backend, None, check)
    length = _common_length(question, sink, threads)
    stated = _by_hops(question, length) if length else question

    def run(name: str, chosen: Backend) -> str:
        total = len(question.targets) if isinstance(sink, sinks.Pairs) else question.n_searches
        with bar(progress, total, sink.unit) as advance:
            tick = scaled(advance, question.n_searches, total)
            is_repeatable = _digits_vary(stated, sink, threads)
            context = Context(name, chosen, threads, tick, is_repeatable, progress)
            is_on_gpu = offers(chosen).devices() is not None
            context.may_leave = is_on_gpu and registry.named(backend) is None
            if ranks := offers(chosen).ranks():
                _share_out(ranks, stated, sink, context)
            else:
                _fill(_open(stated, sink, context), sink, context)
        if length not in (None, 1):
            sink.scale(length, passes(question.graph.n_edges, chosen), threads)
        return name

    by_hops = stated.graph.lengths is None
    searches = question.n_searches * (1 if by_hops else _tuning.SEARCHES_PER_DIJKSTRA)
    gpu = sink.suits_a_gpu and question.graph.lengths is None
    return auto.run(backend, question.graph.pattern, run, searches, gpu)


def _require_memory(question: Question, sink: sinks.Sink) -> None:
    if need := sink.need(question):
        machine.require_memory(*need)


def _common_length(question: Question, sink: sinks.Sink, threads: int | None) -> float | None:
    """The length of every edge, if the sink can hold any number of hops."""
    graph = question.graph
    if graph.lengths is None:
        return None
    most_hops = 2 ** (np.finfo(sink.dtype).nmant + 1) if isinstance(sink, sinks.Rows) else math.inf
    return common_length(graph, threads) if graph.n_vertices <= most_hops else None


def _by_hops(question: Question, length: float) -> Question:
    log.debug("every edge has the length %g, so the searches count hops", length)
    limit = question.limit
    if limit < math.inf:
        # Rounding can move the last sum within the limit by no more than this.
        hops = int(min(limit / length * 1.001 + 2, question.graph.n_vertices))
        limit = int(sums_of(length, hops).searchsorted(limit, "right")) - 1
    return question._replace(graph=question.graph.pattern, limit=limit)


def _digits_vary(question: Question, sink: sinks.Sink, threads: int | None) -> bool:
    """Whether two engines could give different last digits, where we promise the same."""
    graph = question.graph
    if isinstance(sink, sinks.Reach):
        return True
    if graph.lengths is None or isinstance(sink, sinks.Paths):
        return False
    if history_of(graph).has_routes and (len(question.targets) or question.columns is not None):
        return False  # the user has chosen speed
    if isinstance(sink, sinks.Neighbourhoods) and question.columns is None:
        return False
    if isinstance(sink, sinks.Sums) and not isinstance(sink, sinks.Eccentricities):
        greatest_total = summary_of(graph, threads).whole_total * graph.n_vertices
        return sink.with_inverses or greatest_total >= 2**53
    return not (question.exact or sums_are_exact(graph, threads))


def _open(question: Question, sink: sinks.Sink, context: Context) -> Question:
    """Returns the question that the engines are to answer."""
    if question.direction == "both":
        graph: Adjacency = both_ways(question.graph, context.threads, context.backend)
        question = question._replace(graph=graph, direction="outward")
    sink.open(question)
    return question


def _share_out(ranks: Ranks, question: Question, sink: sinks.Sink, context: Context) -> None:
    """Each rank searches as a single process would, on its share of its machine's cores."""
    context = cpu_context(context)
    cores = ranks.cores()
    with machine.at_most(None if context.threads else cores):
        with ranks.together():
            question = _open(question, sink, context)
        if question.has_fewer_columns:
            context.tick = scaled(context.tick, question.width, question.n_searches)
            fill_turned(question, sink, context, functools.partial(_deal, ranks))
        else:
            _deal(ranks, question, sink, context)


def _deal(ranks: Ranks, question: Question, sink: sinks.Sink, context: Context) -> None:
    with ranks.together():
        for array in sink.arrays():
            array.fill(0)
        hand = dealing.hand_of(question, ranks)
        tick = scaled(context.tick, len(hand), question.n_searches)
        _fill(question, sink, replace(context, tick=tick), hand)
        tick(0)
    team = passes(question.graph.n_edges, context.backend)
    dealing.combine(sink, ranks, team, context.threads, lambda: _require_memory(question, sink))


def _fill(
    question: Question, sink: sinks.Sink, context: Context, places: Array | None = None
) -> None:
    """Make these searches, by default all, into an open sink."""
    places = np.arange(question.n_searches, dtype=np.int32) if places is None else places

    def watched(count: int) -> None:
        context.tick(count)
        _require_memory(question, sink)

    engines = _engines(question, sink, replace(context, tick=watched) if sink.lists else context)
    if len(places):
        Plan(engines, places).run()
    team = passes(question.graph.n_edges, context.backend)
    if len(again := sink.finish(question, places, team, context.threads)):
        log.debug("%d searches are made again, now that the result has room", len(again))
        with bar(context.progress, len(again), "searches to repeat") as advance:
            _fill(question, sink, replace(context, tick=advance), again)


def _fill_freely(question: Question, sink: sinks.Sink, context: Context) -> None:
    with only():
        _fill(question, sink, context)


def _engines(question: Question, sink: sinks.Sink, context: Context) -> list[Engine]:
    kind_of_sink: type = type(sink)
    kinds = _kinds(offers(context.backend), kind_of_sink, question.graph.lengths is not None)
    engines = [engine for kind in kinds if (engine := kind(question, sink, context)).can_answer()]
    required(engines or None, context.name, sink.purpose)
    if isinstance(sink, sinks.Eccentricities):
        bounds = Bounds(engines)
        engines += [bounds] * bounds.can_answer()
    if context.may_leave:
        engines.append(OnTheCpu(engines[0], _fill))
    if question.has_fewer_columns:
        engines.append(FromColumns(engines[:], _fill_freely))
    if names := _allowed.get():
        engines = [engine for engine in engines if engine.name in names]
        if not engines:
            raise LookupError(f"{' and '.join(names)} cannot answer this question")
    return engines


@functools.cache
def _kinds(offered: Offers, sink: type, has_lengths: bool) -> list[type[Engine]]:
    kinds = offered.engines() or [OneAtATime]
    return [x for x in kinds if issubclass(sink, x.by_length if has_lengths else x.by_hops)]
