"""Users' functions: compiling them, and saying plainly why numba cannot."""

import functools
import re
import weakref
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numba
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import is_jitted

from pbfs_xp._kit import Array, BFSResult, Loop
from pbfs_xp._native.compiler import address_in_process
from pbfs_xp._native.compiler.states import AsGiven
from pbfs_xp._native.entries import Job
from pbfs_xp._native.layout import lay_out
from pbfs_xp._native.span import Records
from pbfs_xp._native.waiting import compiling

from . import _tasks, _worklist
from ._activity import NEEDS_IN_EDGES, new_activity
from ._worklist import Worklist

#: The operators that are known to call `work.in_neighbours`.
_looking_back: "weakref.WeakSet[Any]" = weakref.WeakSet()


def compiled(function: Any) -> Any:
    return function if is_jitted(function) else numba.njit(function)


@functools.lru_cache(64)
def _operator_entry(operator: Any) -> Any:
    operator = compiled(operator)

    def enter(operands: Any, worker: int, v: int, _: int) -> int:
        indptr, indices, incoming, aligned, worklist, control, state = operands[0]
        work = new_activity(indptr, indices, incoming, aligned, worklist, control, worker)
        operator(v, work, state)
        return 0

    return numba.njit(enter, no_cpython_wrapper=True)


@functools.lru_cache(64)
def _task_entry(task: Any) -> Any:
    task = compiled(task)

    def enter(operands: Any, worker: int, v: int, _: int) -> int:
        distances, parents, state = operands[0]
        task(v, parents[v], distances[v], state)
        return 0

    return numba.njit(enter, no_cpython_wrapper=True)


def _in_brief(report: str) -> str:
    """One line of numba's long report: the cause, and where in the user's code it lies."""
    report = re.sub(r"\x1b\[\d+m|Failed in \w+ mode pipeline.*", "", report).strip()
    ours = re.search(r"TypingError: (work\..*)", report)
    cause = ours[1] if ours else " ".join(report.split("\n\n")[0].split("\nDuring")[0].split())
    if cause.startswith("No implementation") and (call := re.search(r">>> (.*)", report)):
        cause = f"it has no {call[1]}"
    places = re.findall(r'File "(.*)", line (\d+)', report)
    place = next(
        (
            x
            for x in places
            if not re.search(r"pbfs_xp_numba|[/\\]numba[/\\](core|np|cpython)", x[0])
        ),
        None,
    )
    return cause[:300] + (f" ({place[0]}, line {place[1]})" if place else "")


def bound(make_entry: Callable[[Any], Any], function: Any, name: str, operands: Any) -> Job:
    if not callable(function):
        raise TypeError(f"the {name} must be a function, not {type(function).__name__}")
    words: list[int] = []
    shape = lay_out(operands, words)
    dispatcher = make_entry(function)
    try:
        with nullcontext() if dispatcher.signatures else compiling(f"the {name}"):
            return Job(address_in_process(dispatcher, shape), words, (operands, dispatcher))
    except (NumbaError, UnsupportedBytecodeError) as error:
        brief = TypeError(f"numba cannot compile the {name}: {_in_brief(str(error))}")
        brief.add_note(f"\nnumba's whole report:\n{error}")
        raise brief from None


class Operator:
    """A user's operator. The in-edges are built only for one that turns out to ask for them."""

    def __init__(self, make_entry: Callable[[Any], Any], function: Any) -> None:
        self._make_entry = make_entry
        self._function = function

    def bind(self, operands: Callable[[bool], Any]) -> Job:
        """`operands(True)` has the in-edges."""
        bind = functools.partial(bound, self._make_entry, self._function, "operator")
        if not (callable(self._function) and self._function in _looking_back):
            try:
                return bind(operands(False))
            except TypeError as error:
                if NEEDS_IN_EDGES not in "".join(getattr(error, "__notes__", ())):
                    raise
            _looking_back.add(self._function)
        return bind(operands(True))


def for_each(loop: Loop) -> dict[str, Any]:
    def bind(work: Worklist, control: Records) -> Job:
        def operands(looks_back: bool) -> Any:
            incoming = AsGiven(tuple(loop.incoming()) if looks_back else ())
            rows = map(AsGiven, loop.csr)
            return *rows, incoming, loop.aligned, work, control, AsGiven(loop.state)

        return Operator(_operator_entry, loop.operator).bind(operands)

    return _worklist.run(loop, bind)


def run_tasks(result: BFSResult, task: Any, state: Any, used: Array, threads: int | None) -> None:
    operands = result.distances, result.predecessors, AsGiven(state)
    job = bound(_task_entry, task, "task", operands)
    _tasks.run(job, result.distances, result.level_sizes, used, threads)
