"""Kernels, and the way from Python into one.

An `entry` takes a named tuple of state and an index. Binding it to its state makes a `Job`: the
state laid out once as machine words, and the address of the code. So every entry has the same
native signature, any thread can run it, and its machine code needs nothing of numba.
"""

import ctypes
import functools
from array import array
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, Generic, TypeVar, cast

from . import store
from .layout import described, lay_out, spans
from .sources import Source, fingerprint
from .waiting import compiling

F = TypeVar("F", bound=Callable[..., Any])
S = TypeVar("S", bound=tuple[Any, ...])

# numba's convention: the places of a result and of an exception, and then the arguments. ctypes
# releases the GIL.
_NATIVE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 5)
_callable = functools.lru_cache(1024)(_NATIVE)


def compiler() -> ModuleType:
    return import_module(".compiler", __package__)


class Deferred(Source):
    """A function that is handed to numba only when numba meets it in code that it compiles."""

    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        super().__init__(function)
        self._kind = kind

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return compiler().TYPERS[self._kind](self.function)


def kernel(function: F) -> F:
    """A function that only other kernels call. It cannot allocate."""
    return cast(F, Deferred(function, "kernel"))


def inlined(function: F) -> F:
    """A kernel that is always inlined, so that a constant argument removes its branches."""
    return cast(F, Deferred(function, "inlined"))


class Job:
    """An entry bound to its state. Call it with an index."""

    __slots__ = ("_native", "_words", "code", "holds", "state")

    def __init__(self, code: int, words: list[int], holds: object) -> None:
        self._words = array("q", words)
        self._native = _callable(code)
        self.holds = holds  # all that the words point to, kept alive
        self.code, self.state = code, self._words.buffer_info()[0]

    def run_on(self, vectors: tuple[Any, ...], integers: tuple[int, ...]) -> None:
        """Replace the state's first vectors by contiguous ones of the same types, and the integers
        after them by these; and run. It takes a quarter of the time of binding anew."""
        words = array("q", (*spans(vectors), *integers))
        self._words[: len(words)] = words
        if fault := self.attempt(0):
            raise_fault(fault)

    def attempt(self, index: int) -> int:
        """Returns 0, or an exception for `raise_fault`."""
        outcome = array("q", (0, 0))
        at = outcome.buffer_info()[0]
        return outcome[1] if self._native(at, at + 8, self.state, 1, index) > 0 else 0

    def __call__(self, index: int = 0) -> None:
        if fault := self.attempt(index):
            raise_fault(fault)


def raise_fault(fault: int) -> None:
    compiler().raise_fault(fault)


class entry(Generic[S]):
    """Decorates `function(state, index)`, a kernel that Python can start."""

    def __init__(self, function: Callable[[S, int], None]) -> None:
        self._body = Deferred(function, "kernel")
        self._name = f"{function.__module__}.{function.__name__}"
        self._code: dict[object, int] = {}
        self._missing: set[object] = set()  # not to be looked for again at every call

    def bind(self, state: S) -> Job:
        """Raises `NotCompiled` if there is no machine code, and the caller will not wait for it."""
        words: list[int] = []
        shape = lay_out(state, words)
        return Job(self._code.get(shape) or self._obtain(shape), words, state)

    def __call__(self, state: S, index: int = 0) -> None:
        self.bind(state)(index)

    @functools.cached_property
    def _fingerprint(self) -> bytes:
        return fingerprint(self._body)

    def _obtain(self, shape: Any) -> int:
        key = store.Key(self._name, described(shape), self._fingerprint)
        code = None if shape in self._missing else store.find(key)
        if code is None:
            self._missing.add(shape)
            with compiling("a kernel, once for this machine"):
                code = store.find(key)  # another thread or process may have been quicker
                if code is None:
                    code = compiler().object_code(self._body, shape, store.SYMBOL)
                    store.keep(key, code)
        self._code[shape] = store.loaded(code)
        return self._code[shape]
