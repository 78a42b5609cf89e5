"""Leaving the GPU: under "auto", a deep graph takes it too many launches for each batch."""

from collections.abc import Callable
from dataclasses import replace

from .. import _tuning
from .._backends import registry
from .._base.patterns import Array
from .engine import UNAFFORDABLE, Context, Cost, Engine, Outcome
from .question import Question
from .sinks import Sink


def cpu_context(context: Context) -> Context:
    name = "numba" if registry.if_usable("numba") else "numpy"
    return replace(context, name=name, backend=registry.load(name), may_leave=False, notes={})


class OnTheCpu(Engine):
    name = "cpu"

    def __init__(
        self, other: Engine, fill: Callable[[Question, Sink, Context, Array], None]
    ) -> None:
        super().__init__(other.question, other.sink, other.context)
        self._fill = fill

    def estimate(self, places: Array, share: float) -> Cost:
        """It waits for the GPU's first batch. The CPU's own estimates would fetch the graph."""
        if not self.context.launches:
            return UNAFFORDABLE
        return Cost(_tuning.SHARED_SEARCH_COST * self.size, _tuning.FETCH_COST * self.size)

    def run(self, places: Array, share: float, rival: Cost) -> Outcome:
        self._fill(self.question, self.sink, cpu_context(self.context), places)
        return Outcome()
