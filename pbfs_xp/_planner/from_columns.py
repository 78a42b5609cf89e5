"""A table with fewer columns than rows: a search towards each column, by any other engine."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from .. import _tuning
from .._base.bars import scaled
from .._base.patterns import Array
from .._graph.views import has_reverse, reverse_price
from . import sinks
from .engine import Context, Cost, Engine, Outcome, scout_of, spread
from .question import Question

Fill: TypeAlias = Callable[[Question, sinks.Sink, Context], None]


def fill_turned(question: Question, sink: sinks.Sink, context: Context, fill: Fill) -> None:
    """Fill all of an open sink, by the turned question."""
    assert isinstance(sink, sinks.Rows | sinks.Neighbourhoods)
    twin = sink.turned(question)
    fill(question.turned(), twin, replace(context, notes={}))
    sink.take_turned(twin, question)  # type: ignore[arg-type]


class FromColumns(Engine):
    name = "from the columns"
    sink: sinks.Rows | sinks.Neighbourhoods

    def __init__(self, others: list[Engine], fill: Fill) -> None:
        super().__init__(others[0].question, others[0].sink, others[0].context)
        self._others = others
        self._fill = fill

    def estimate(self, places: Array, share: float) -> Cost:
        """A search against the edges is taken to cost what one along them does."""
        graph = self.question.graph
        width = self.question.width
        some = places[spread(len(places), width)]
        searching = min(x.estimate(some, share).total(len(some)) for x in self._others)
        cells = len(self.question.sources) * width * isinstance(self.sink, sinks.Rows)
        total = searching * width / len(some) + _tuning.CELL_COST * cells
        is_paid = has_reverse(graph) and not self.context.is_repeatable
        return Cost(total / len(places), price=0 if is_paid else reverse_price(graph))

    def _reaches_too_far(self, places: Array, allowance: float) -> bool:
        """A trial: in a directed graph, far more may lead to a column than from a source."""
        question = self.question
        scout = scout_of(self._others)
        if scout is None or question.graph.symmetric:
            return False
        if self.estimate(places, 1).total(len(places)) <= allowance:
            return False
        # The trial needs the transpose, so that price is paid even if it refuses.
        quiet = replace(self.context, tick=lambda _: None, notes={})
        turned = type(scout)(question.turned(), self.sink.turned(question), quiet)
        count = min(-(-question.width // _tuning.SAMPLE), _tuning.SAMPLE)
        sample = spread(question.width, count).astype(np.int32)
        budget = allowance / question.width / scout.estimate(places, 1).each
        return 2 * len(turned.run_within(sample, budget).left) > len(sample)

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        if self._reaches_too_far(places, rival.total(len(places))):
            return Outcome(places)
        tick = scaled(self.context.tick, self.question.width, len(places))
        fill_turned(self.question, self.sink, replace(self.context, tick=tick), self._fill)
        return Outcome()
