"""Marking functions as kernels. Nothing is compiled until an entry that calls them is needed."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from .sources import Source

F = TypeVar("F", bound=Callable[..., Any])


class Deferred(Source):
    """A function that is handed to numba only when numba meets it in code that it compiles."""

    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        super().__init__(function)
        self.kind = kind


def kernel(function: F) -> F:
    """A function that only other kernels call. It cannot allocate."""
    return cast(F, Deferred(function, "kernel"))


def inlined(function: F) -> F:
    """A kernel that is always inlined, so that a constant argument removes its branches."""
    return cast(F, Deferred(function, "inlined"))


def operation(emit: Callable[..., Any]) -> Callable[..., int]:
    """A function that writes LLVM instructions. It is given a `compiler.builder.Code` first."""
    return cast(Callable[..., int], Deferred(emit, "operation"))
