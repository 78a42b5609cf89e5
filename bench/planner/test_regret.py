"""The planned call beside each engine that could have answered it."""

import itertools
import signal

import pytest

from pbfs_xp import measures

from ..conftest import self_timed
from ..suite import SHRINK
from . import regret
from .cases import LENGTHS, QUESTIONS, SHAPES, anywhere, made

pytestmark = [
    self_timed,
    pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs a timer"),
]

#: By length, every engine needs minutes for these questions on these shapes.
_DENSE = {"solid mesh", "github", "directed social", "social, with a tail", "workflow"}
_MANY = {"closeness of 3,000", "eccentricity of 2,000", "diameter", "20,000 near pairs"}
_MANY |= {"those, and 20 far", "1,000 far pairs", "200 routes"}


def _cases():
    """Every other question of each shape, with the kinds of length by turns."""
    kinds = itertools.cycle(LENGTHS)
    for row, shape in enumerate(SHAPES):
        chosen = [(next(kinds), name) for name in [*QUESTIONS][row % 2 :: 2]]
        for kind, name in sorted(chosen):
            is_endless = shape in _DENSE and name in _MANY and kind in ("whole", "fractions")
            yield shape, "hops" if is_endless else kind, name


def _keep(record, row, best):
    planned = best.pop("planned")
    record("regret", row, planned=planned, best=min([planned, *best.values()]))


@pytest.mark.parametrize(("shape", "kind", "name"), list(_cases()))
def test_on_a_new_graph(record, shape, kind, name):
    graph = made(shape, kind)
    best = regret.times(QUESTIONS[name](graph), graph, seconds=0 if SHRINK else 0.3)
    _keep(record, f"{shape}, {kind}: {name}", best)


@pytest.mark.parametrize("name", ["4 rows", "closeness of 10", "20,000 near pairs", "10 far pairs"])
@pytest.mark.parametrize("shape", ["luxembourg", "one-way town"])
def test_on_a_graph_that_has_a_hierarchy(record, shape, name):
    graph = made(shape, "whole")
    many = anywhere(graph, 1000)
    best = regret.times(
        QUESTIONS[name](graph), graph, lambda x: measures.closeness(x, many), 0 if SHRINK else 1
    )
    _keep(record, f"{shape} with its hierarchy, whole: {name}", best)
