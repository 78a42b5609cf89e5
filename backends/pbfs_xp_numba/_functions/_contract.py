"""Mistakes in a user's function that would compile, run, and give a confident wrong answer."""

import dis
import inspect
import warnings
from types import FunctionType
from typing import Any

from numba import types

from ._snapshot import nested_code

#: A function that uses no other name, and stores no item, has no effect.
_READING = {"neighbours", "in_neighbours", "neighbors", "in_neighbors", "edges"}
_READING |= {"append", "len", "list", "range", "set"}
_COLLECTIONS = (types.List, types.Set, types.Array, types.RangeType)
_ADD = "call work.add(t) for each successor t"


def source_of(function: Any, name: str, arguments: tuple[str, ...]) -> FunctionType:
    """The Python function, whether or not numba has compiled it."""
    source = getattr(function, "py_func", function)
    if not callable(source):
        raise TypeError(f"the {name} must be a function, not {type(function).__name__}")
    if not isinstance(source, FunctionType):
        raise TypeError(
            f"the {name} must be a function written with def or lambda, not "
            f"{type(function).__name__}; pass the values that it needs in `state`"
        )
    signature = inspect.signature(source, follow_wrapped=False)
    try:
        signature.bind(*arguments)
    except TypeError:
        wanted = ", ".join(arguments)
        given = ", ".join(signature.parameters)
        raise TypeError(f"the {name} must take ({wanted}), not ({given})") from None
    lazy = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
    if source.__code__.co_flags & lazy:
        fixes = {"successors": _ADD, "operator": "call work.activate(u) for each new vertex u"}
        fix = fixes.get(name, "write a plain function")
        raise TypeError(f"the {name} must not yield or be async, as it would never run; {fix}")
    return source


def _operations(source: FunctionType) -> list[dis.Instruction]:
    return [step for code in nested_code(source.__code__) for step in dis.get_instructions(code)]


def _uses_work(source: FunctionType) -> bool:
    code = source.__code__
    if code.co_argcount < 2:  # it takes *arguments
        return True
    work = code.co_varnames[1]
    for step in _operations(source):
        names = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        if ("LOAD_FAST" in step.opname or step.opname == "LOAD_DEREF") and work in names:
            return True
    return False


def _may_return(source: FunctionType) -> bool:
    return any(step.opname.startswith("RETURN") for step in dis.get_instructions(source))


def _warn(source: FunctionType, news: str) -> None:
    warnings.warn(f"{source.__name__} {news}", RuntimeWarning, stacklevel=2)


def check_successors(source: FunctionType, returned: Any) -> None:
    if not _may_return(source):
        return
    is_lazy = isinstance(returned, types.Generator)  # as `map(work.add, ...)` is
    if is_lazy or (returned != types.none and not _uses_work(source)):
        raise TypeError(f"the successors must be added, not returned: {_ADD}")
    if isinstance(returned, types.Optional) and returned.type != types.boolean:
        _warn(source, f"sometimes returns a value, which is dropped; {_ADD}")
    computes = any(step.opname in ("BINARY_OP", "BUILD_LIST") for step in _operations(source))
    if computes and not _uses_work(source):
        _warn(source, f"adds no successor; {_ADD}")


def check_goal(source: FunctionType, returned: Any) -> None:
    if returned == types.none and _may_return(source):
        raise TypeError("the goal returns nothing; end it with `return` and its condition")
    if isinstance(returned, types.BaseTuple | types.List | types.UnicodeType | types.StringLiteral):
        raise TypeError("the goal must return True or False, not a tuple, a list or text")


def check_operator(source: FunctionType, returned: Any) -> None:
    """What it returns is dropped. That is a mistake if it has done nothing else."""
    if not isinstance(getattr(returned, "type", returned), _COLLECTIONS):
        return
    names = {name for code in nested_code(source.__code__) for name in code.co_names}
    stores = any(
        step.opname in ("STORE_SUBSCR", "STORE_SLICE")
        or (step.opname == "BINARY_OP" and step.argrepr.endswith("="))
        for step in _operations(source)
    )
    fix = "call work.activate(u) for each new vertex u"
    if names <= _READING and not stores and not source.__closure__:
        raise TypeError(f"the operator's vertices must be activated, not returned: {fix}")
    if isinstance(returned, types.List) and "activate" not in names:
        _warn(source, f"returns a list, which is dropped; {fix}")
