"""Compile policy, and the way from Python into a kernel.

An `entry` takes a named tuple of state and an index. Binding it to its state makes a `Job`: the
state laid out once as machine words, and the address of the code. So every entry has the same
native signature, and one parallel region can run them all.
"""

import ctypes
import functools
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Generic, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import models, register_model

from .cache import KernelCache
from .intrinsics import reraise
from .span import Records, SpanType

F = TypeVar("F", bound=Callable[..., Any])
S = TypeVar("S", bound=tuple[Any, ...])

_BARE = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True,
         "no_cfunc_wrapper": True}  # fmt: skip
_WORD = ctypes.c_int64
# numba's convention: result, exception, then the arguments. ctypes releases the GIL.
_NATIVE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.POINTER(_WORD)] * 2, _WORD, _WORD, _WORD)


class _LinkOnly(JITCodeLibrary):  # type: ignore[misc]
    """IR that waits for its caller. numba would optimise and assemble it, callees and all, at
    every level of the call tree, which more than doubles the time of a first search."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        # With no machine code there is no environment to fill in, and kernels use none.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _InnerCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        if numba.version_info.short <= (0, 68):  # it leans on internals: raise this after a test
            self.state.library = _LinkOnly(self.state.targetctx.codegen(), "kernel")
        return super().define_pipelines()


def kernel(function: F, *, forceinline: bool = False) -> F:
    """Compile a function that only other kernels call. It cannot allocate."""
    compiled = numba.njit(pipeline_class=_InnerCompiler, forceinline=forceinline, **_BARE)(function)
    template = compiled.get_call_template

    def widened(args: Any, kwargs: Any) -> Any:
        # Otherwise each constant and each width of integer would compile another copy.
        args = [types.int64 if isinstance(a, types.Integer) else types.unliteral(a) for a in args]
        return template(args, kwargs)

    compiled.get_call_template = widened
    return cast(F, compiled)


def spliced(function: F) -> F:
    """A kernel that is always inlined, so that a constant argument removes its branches."""
    return kernel(function, forceinline=True)


def exported(function: F, *, parallel: bool = False) -> F:
    """Compile a function that Python calls with NumPy arrays and numbers, and cache it."""
    compiled = numba.njit(nogil=True, parallel=parallel, no_cfunc_wrapper=True)(function)
    compiled._cache = KernelCache(function)
    return cast(F, compiled)


@exported
def raise_fault(fault: int) -> None:
    reraise(fault)


class Job:
    """An entry bound to its state. Call it with an index."""

    def __init__(self, code: int, words: list[int], state: object) -> None:
        self._words = array("q", words)
        self._state = state  # keeps the arrays alive
        self.holds: object = None  # and anything else that the state points to
        self._native = _NATIVE(code)
        self.code, self.state = code, self._words.buffer_info()[0]

    def attempt(self, index: int) -> int:
        """Returns 0, or an exception for `raise_fault`."""
        fault = _WORD()
        return fault.value if self._native(_WORD(), fault, self.state, 1, index) > 0 else 0

    def __call__(self, index: int = 0) -> None:
        if fault := self.attempt(index):
            raise_fault(fault)


class entry(Generic[S]):
    """Decorates `function(state, index)`, a kernel that Python can start."""

    def __init__(self, function: Callable[[S, int], None]) -> None:
        body = kernel(function)

        def enter(state: Records, index: int) -> int:
            body(state[0], index)
            return 0

        enter.__qualname__ = function.__qualname__
        self._dispatcher = numba.njit(**_BARE)(enter)
        self._dispatcher._cache = KernelCache(function)
        self._code: dict[object, int] = {}

    def bind(self, state: S) -> Job:
        words: list[int] = []
        shape = lay_out(state, words)
        if shape not in self._code:
            self._code[shape] = compile_entry(self._dispatcher, native_type(shape))
        return Job(self._code[shape], words, state)

    def __call__(self, state: S, index: int = 0) -> None:
        self.bind(state)(index)


def bind_user_code(dispatcher: Any, state: tuple[Any, ...]) -> Job:
    """Bind `dispatcher(span_of_state, index)`, which may allocate, and is not cached on disk."""
    words: list[int] = []
    code = compile_entry(dispatcher, native_type(lay_out(state, words)))
    return Job(code, words, (state, dispatcher))


def compile_entry(dispatcher: Any, state: Any) -> int:
    """The address of `dispatcher`, compiled for a span of one `state` and an index."""
    args = (SpanType(state), types.int64)
    dispatcher.compile(types.int64(*args))
    compiled = dispatcher.overloads[args]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@dataclass
class AsGiven:
    """A user's array, number or tuple of these, which kernels see with numba's own types."""

    value: Any


def _lay_out_given(value: Any, words: list[int]) -> Any:
    if isinstance(value, tuple):
        return type(value), *[_lay_out_given(field, words) for field in value]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        # Its owner is left null, so that threads do not fight over its reference count.
        words += (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
        return numba.typeof(value)
    if isinstance(value, float | np.floating):
        words.append(int(np.float64(value).view(np.int64)))
        return types.float64
    if isinstance(value, int | np.integer | np.bool_):
        words.append(int(np.int64(value)))
        return types.int64
    raise TypeError(f"state may hold NumPy arrays, numbers and tuples, not {type(value).__name__}")


class LaidOut:
    """A part of a state that is laid out once, for many jobs."""

    def __init__(self, value: Any) -> None:
        self.value, self.words = value, list[int]()
        self.shape = lay_out(value, self.words)


def lay_out(value: Any, words: list[int]) -> Any:
    """Append the native form of a vector, integer or named tuple; return a key for its type."""
    if isinstance(value, LaidOut):
        words += value.words
        return value.shape
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel needs contiguous arrays")
        words += (value.ctypes.data, value.size)
        return value.dtype
    if isinstance(value, tuple):
        return type(value), *[lay_out(field, words) for field in value]
    if isinstance(value, AsGiven):
        return _lay_out_given(value.value, words)
    words.append(int(value))
    return None


class _Whole(types.NamedTuple):  # type: ignore[misc]
    """A named tuple that is passed as one value. numba would write the IR to take a state apart
    and put it together at every call, a third of the compile time. It costs a search about 2%."""


@register_model(_Whole)
class _WholeModel(models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


@functools.cache
def native_type(shape: Any) -> Any:
    if shape is None:
        return types.int64
    if isinstance(shape, types.Type):
        return shape
    if isinstance(shape, np.dtype):
        return SpanType(numba.from_dtype(shape))
    kind = types.BaseTuple.from_types([native_type(field) for field in shape[1:]], shape[0])
    ours = isinstance(kind, types.NamedTuple) and shape[0].__module__.startswith("pbfs_xp")
    return _Whole(kind.types, shape[0]) if ours else kind
