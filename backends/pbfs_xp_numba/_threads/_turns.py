"""Independent pieces of work, such as whole searches, which workers take in turn."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pbfs_xp import _kit
from pbfs_xp._native.intrinsics import fetch_add
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.span import Span

from .. import _tuning
from . import _launch


class Turns(NamedTuple):
    """Workers take the numbers below `total` in turn, until their budget for this call is spent."""

    total: int
    workers: int
    budget: int
    taken: Span


@kernel
def next_turn(turns: Turns, work: int) -> int:
    """For a worker that has done so much in this call; -1 if it is to return."""
    if work >= turns.budget:
        return -1
    turn = fetch_add(turns.taken, 0, 1)
    return turn if turn < turns.total else -1


def take_turns(
    function: entry[Any], edges: int, count: int, workers: int, *state: Any
) -> Iterator[int]:
    """Run `function((turns, *state), worker)`, and yield the number of turns just finished.

    A turn reads about so many `edges`.
    """
    turns = Turns(count, workers, _tuning.WORK_PER_CALL, np.zeros(1, np.int64))
    done = 0
    job = function.bind((turns, *state))
    while done < count:
        # A turn cannot stop halfway, and one over 16 M edges takes a tenth of a second.
        _kit.interruptible(edges // 8, lambda: _launch.together(job, workers))
        before = done
        done = min(int(turns.taken[0]), count)
        yield done - before
