"""Types for the `work` of users' functions. Each is ours alone, so its methods touch no other."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic, overload_method, register_model

from pbfs_xp._native.compiler.states import Whole, WholeModel


def work_type(
    fields: type, unwound: bool = False
) -> tuple[Any, Callable[[Callable[..., Any]], None]]:
    """For a named tuple: the intrinsic that makes one, and a decorator that adds a method.

    What it decorates gets the types of a call's arguments, and returns the function to compile.
    With `unwound`, exceptions are an everyday way to leave the functions that take this `work`.
    """

    class Work(Whole):
        is_unwound = unwound

        def __init__(self, members: Any) -> None:
            super().__init__(members, fields)
            self.name = "work"  # for messages

        @property
        def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
            return fields.__name__, tuple(self.types)

    register_model(Work)(WholeModel)

    def new(typing_context: Any, *members: Any) -> Any:
        def codegen(context: Any, builder: Any, sig: Any, args: Any) -> Any:
            context.nrt.incref(builder, sig.args[0], args[0])
            return args[0]

        return Work(members)(types.StarArgTuple.from_types(members)), codegen

    def method(choose: Callable[..., Any]) -> None:
        name = choose.__name__.lstrip("_")
        for spelling in {name, name.replace("neighbours", "neighbors")}:
            overload_method(Work, spelling, strict=False)(choose)

    return intrinsic(new), method


def is_unwound(kinds: Any) -> bool:
    """Whether arguments of these types hold such a `work`."""
    return any(
        getattr(kind, "is_unwound", False)
        or (isinstance(kind, types.BaseTuple) and is_unwound(kind))
        for kind in kinds
    )


def demand(kind: Any, allowed: Any, what: str) -> None:
    if not isinstance(kind, allowed):
        raise TypingError(f"{what}, not {types.unliteral(kind)}")
