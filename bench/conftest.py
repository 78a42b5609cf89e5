import functools
import itertools
import os

import pytest

from . import suite


class Clock:
    """A timer for programs that time themselves: it moves only when they report."""

    now = 0.0

    def __call__(self) -> float:
        return self.now


CLOCK = Clock()
self_timed = pytest.mark.benchmark(timer=CLOCK)


@pytest.fixture(scope="session")
def case(request):
    return suite.Case(request.param)


def pytest_collection_modifyitems(items):
    """All the work on one graph runs together: it is built once, and its times are comparable."""
    order = [*suite.SUITE, *suite.AWKWARD, *suite.FILES, None]
    items.sort(
        key=lambda item: order.index(
            getattr(item, "callspec", None) and item.callspec.params.get("case")
        )
    )


@pytest.fixture
def timed(benchmark):
    """Time `call(x)` once for each x, after `check(x, call(x))` has passed on the first."""

    def timed(table, row, column, call, inputs=(None,) * 3, check=None, **facts):
        benchmark.group = f"{table}: {row}"
        benchmark.extra_info.update(table=table, row=row, column=column, **facts)
        first = call(inputs[0])  # it also warms up
        if check:
            check(inputs[0], first)
        del first
        turns = itertools.cycle(inputs)
        benchmark.pedantic(
            functools.partial(_drop, call), setup=lambda: ((next(turns),), {}), rounds=len(inputs)
        )
        return benchmark.extra_info

    return timed


def _drop(call, x):
    call(x)  # freeing the result is part of its cost


def pytest_configure():
    os.environ.pop("PBFS_XP_BACKEND", None)
