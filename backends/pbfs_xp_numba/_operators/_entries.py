"""The entries that call a user's operator and task."""

from collections.abc import Callable
from typing import Any

from pbfs_xp._kit import Array, BFSResult, Loop, Task
from pbfs_xp._native.compiler.states import AsGiven
from pbfs_xp._native.entries import Job
from pbfs_xp._native.span import Records

from .._functions import Role, UserFunction, check_operator
from . import _tasks, _worklist
from ._activity import new_activity
from ._worklist import Worklist


def _operator_entry(operator: Any) -> Callable[..., int]:
    def enter(operands: Any, worker: int, v: int, _: int) -> int:
        indptr, indices, incoming, aligned, worklist, control, state = operands[0]
        work = new_activity(indptr, indices, incoming, aligned, worklist, control, worker)
        _returned = operator(v, work, state)
        return 0

    return enter


def _task_entry(task: Any) -> Callable[..., int]:
    def enter(operands: Any, worker: int, v: int, _: int) -> int:
        distances, parents, state = operands[0]
        task(v, parents[v], distances[v], state)
        return 0

    return enter


OPERATOR = Role("operator", ("v", "work", "state"), _operator_entry, check_operator)
TASK = Role("task", ("v", "parent", "distance", "state"), _task_entry)


def for_each(loop: Loop) -> dict[str, Any]:
    operator = UserFunction(OPERATOR, loop.operator, loop.check_bounds)

    def bind(work: Worklist, control: Records) -> Job:
        def operands(looks_back: bool) -> Any:
            incoming = AsGiven(tuple(loop.incoming()) if looks_back else ())
            rows = map(AsGiven, loop.csr)
            return *rows, incoming, loop.aligned, work, control, AsGiven(loop.state)

        return operator.bind_operator(operands)

    return _worklist.run(loop, bind)


def run_tasks(result: BFSResult, task: Task, used: Array, threads: int | None) -> None:
    operands = result.distances, result.predecessors, AsGiven(task.state)
    job = UserFunction(TASK, task.function, task.check_bounds).bind(operands)
    _tasks.run(job, result.distances, result.level_sizes, used, threads)
