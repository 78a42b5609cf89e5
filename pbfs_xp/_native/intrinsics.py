"""LLVM operations that numba lacks, each behind a plain name.

Vectors are LLVM's portable types: it lowers them to whatever the CPU has, or to scalar code.
"""

import platform
import sys
import time
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .span import SpanType, address

I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))


class _Code:
    """An IR builder that knows spans."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def __getattr__(self, name: str) -> Any:
        return getattr(self.builder, name)

    def at(self, span: Any, index: Any, lanes: int = 1) -> Any:
        pointer = address(self.context, self.builder, span, index, lanes)
        if lanes <= 1:
            return pointer
        return self.bitcast(pointer, ir.VectorType(pointer.type.pointee, lanes).as_pointer())

    def fit(self, value: Any, pointer: Any) -> Any:
        """`value` cut to the width of what `pointer` points to."""
        wanted = pointer.type.pointee
        return value if value.type == wanted else self.trunc(value, wanted)

    def widen(self, value: Any) -> Any:
        """Bytes are unsigned here, and wider integers signed."""
        return (self.zext if value.type.width <= 8 else self.sext)(value, I64)

    def splat(self, value: Any, lanes: int) -> Any:
        blank = ir.VectorType(value.type, lanes)(ir.Undefined)
        first = self.insert_element(blank, value, I32(0))
        return self.shuffle_vector(first, blank, ir.VectorType(I32, lanes)(None))

    def external(self, name: str, returns: Any, *args: Any) -> Any:
        kind = ir.FunctionType(returns, [arg.type for arg in args])
        return self.call(cgutils.get_or_insert_function(self.module, kind, name), args)


def _operation(emit: Callable[..., Any]) -> Callable[..., int]:
    """An intrinsic over spans and int64 that yields an int64, or 0 if `emit` returns None."""

    def codegen(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        code = _Code(context, builder)
        values = cgutils.unpack_tuple(builder, args[0])
        values = [
            value if isinstance(kind, SpanType) else context.cast(builder, value, kind, types.int64)
            for value, kind in zip(values, sig.args[0], strict=True)
        ]
        result = emit(code, *values)
        return I64(0) if result is None else code.widen(result)

    def typer(typing_context: Any, *args: Any) -> Any:
        return types.int64(types.StarArgTuple.from_types(args)), codegen

    typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
    operation: Callable[..., int] = intrinsic(typer)
    return operation


@_operation
def prefetch(code: _Code, span: Any, index: Any) -> None:
    """Start to load `span[index]` into the cache. Any index is safe."""
    pointer = code.bitcast(code.at(span, index, 0), I8.as_pointer())
    code.external("llvm.prefetch.p0", ir.VoidType(), pointer, I32(0), I32(3), I32(1))


@_operation
def keep_rolled(code: _Code) -> None:
    """No instruction at all, but LLVM does not unroll a loop that holds it."""
    code.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)


@_operation
def likely(code: _Code, value: Any) -> Any:
    """Whether `value` is not 0, with the code laid out for a yes."""
    yes, odds = code.icmp_unsigned("!=", value, I64(0)), ir.DoubleType()(0.7)
    return code.external("llvm.expect.with.probability.i1", I1, yes, I1(1), odds)


def _atomic_load(ordering: str) -> Callable[..., int]:
    def load(code: _Code, span: Any, index: Any) -> Any:
        pointer = code.at(span, index)
        return code.load_atomic(pointer, ordering, pointer.type.pointee.width // 8)

    return _operation(load)


def _atomic_store(ordering: str) -> Callable[..., int]:
    def store(code: _Code, span: Any, index: Any, value: Any) -> None:
        pointer = code.at(span, index)
        size = pointer.type.pointee.width // 8
        code.store_atomic(code.fit(value, pointer), pointer, ordering, size)

    return _operation(store)


#: A load and a store that may race. They cost no more than plain ones, and order nothing.
peek, poke = _atomic_load("monotonic"), _atomic_store("monotonic")
#: Whoever acquires a value sees all that its writer did before releasing it.
acquire, release = _atomic_load("acquire"), _atomic_store("release")


def _atomic_update(operation: str) -> Callable[..., int]:
    def update(code: _Code, span: Any, index: Any, value: Any) -> Any:
        pointer = code.at(span, index)
        return code.atomic_rmw(operation, pointer, code.fit(value, pointer), "acq_rel")

    return _operation(update)


#: Each is atomic, acquires and releases, and returns the old value.
fetch_add, fetch_min, swap = map(_atomic_update, ("add", "min", "xchg"))


def _lower_item(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    """An atomic minimum on an item of a user's integer vector. Returns whether it was lowered."""
    if not (isinstance(array, types.Array) and array.ndim == 1 and array.mutable):
        return None
    if not (isinstance(array.dtype, types.Integer) and isinstance(value, types.Integer)):
        return None

    def codegen(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        vector = context.make_array(array)(context, builder, args[0])
        pointer = cgutils.get_item_pointer(context, builder, array, vector, [args[1]])
        # A value beyond the type lowers nothing, where cutting it to size would wrap round.
        most = I64(min(array.dtype.maxval, 2**63 - 1))
        wide = builder.select(builder.icmp_signed("<", args[2], most), args[2], most)
        new, signed = context.cast(builder, wide, types.int64, array.dtype), array.dtype.signed
        old = builder.atomic_rmw("min" if signed else "umin", pointer, new, "acq_rel")
        return (builder.icmp_signed if signed else builder.icmp_unsigned)("<", new, old)

    return types.boolean(array, types.int64, types.int64), codegen


lower_item: Callable[[Any, int, int], bool] = intrinsic(_lower_item)


@_operation
def compare_and_swap(code: _Code, span: Any, index: Any, old: Any, new: Any) -> Any:
    """Replace `old` by `new` atomically, acquiring and releasing. Returns whether it did."""
    pointer = code.at(span, index)
    old, new = code.fit(old, pointer), code.fit(new, pointer)
    return code.extract_value(code.cmpxchg(pointer, old, new, "acq_rel", "acquire"), 1)


@_operation
def pause(code: _Code) -> None:
    """Tell the core that this is a spin loop."""
    if platform.machine().lower() in ("x86_64", "amd64"):
        code.external("llvm.x86.sse2.pause", ir.VoidType())
    elif platform.machine().lower() in ("aarch64", "arm64"):
        code.external("llvm.aarch64.hint", ir.VoidType(), I32(1))


@_operation
def yield_cpu(code: _Code) -> None:
    code.external("SwitchToThread" if sys.platform == "win32" else "sched_yield", I32)


@_operation
def sleep(code: _Code, microseconds: Any) -> None:
    if sys.platform == "win32":
        code.external("Sleep", ir.VoidType(), I32(1))
    else:
        code.external("usleep", I32, code.trunc(microseconds, I32))


@_operation
def nanoseconds(code: _Code) -> Any:
    """A clock that never goes back."""
    if sys.platform == "win32":
        return code.mul(code.external("GetTickCount64", I64), I64(10**6))
    reading = cgutils.alloca_once(code.builder, I64, 2)
    code.external("clock_gettime", I32, I32(time.CLOCK_MONOTONIC), reading)
    seconds, rest = code.load(reading), code.load(code.gep(reading, [I64(1)]))
    return code.add(code.mul(seconds, I64(10**9)), rest)


@_operation
def popcount(code: _Code, word: Any) -> Any:
    return code.ctpop(word)


@_operation
def lowest_bit(code: _Code, word: Any) -> Any:
    """The position of the lowest set bit; 64 if there is none."""
    return code.cttz(word, I1(0))


@_operation
def highest_bit(code: _Code, word: Any) -> Any:
    """The position of the highest set bit; -1 if there is none."""
    return code.sub(I64(63), code.ctlz(word, I1(0)))


@_operation
def without_lowest_bit(code: _Code, word: Any) -> Any:
    """`word & (word - 1)`, which numba would treat as an overflow at the sign bit."""
    return code.and_(word, code.sub(word, I64(1)))


@_operation
def or_pair(code: _Code, span: Any, at: Any, low: Any, high: Any) -> None:
    """`span[at] |= low` and `span[at + 1] |= high`, as one vector."""
    pointer, pair = code.at(span, at, 2), code.insert_element(code.splat(low, 2), high, I32(1))
    code.store(code.or_(code.load(pointer, align=1), pair), pointer, 1)


@_operation
def nonzero_bits(code: _Code, span: Any, at: Any) -> Any:
    """The word whose bit i says whether `span[at + i]` is not 0."""
    items = code.load(code.at(span, at, 64), align=1)
    return code.bitcast(code.icmp_unsigned("!=", items, items.type(None)), I64)


@_operation
def bits_below(code: _Code, span: Any, at: Any, limit: Any) -> Any:
    """The word whose bit i says whether `0 <= span[at + i] < limit`."""
    items = code.load(code.at(span, at, 64), align=1)
    limits = code.splat(code.trunc(limit, items.type.element), 64)
    return code.bitcast(code.icmp_unsigned("<", items, limits), I64)


def _blend(code: _Code, pointer: Any, word: Any, items: Any) -> None:
    # The empty instruction hides from LLVM that this is a masked store, which AMD's cores make
    # slowly, and where the word came from, which it would otherwise take apart lane by lane.
    old = code.load(pointer, align=1)
    word = code.asm(ir.FunctionType(I64, [I64]), "", "=r,0,~{memory}", [word], side_effect=True)
    code.store(code.select(code.bitcast(word, ir.VectorType(I1, 64)), items, old), pointer, 1)


@_operation
def fill_where(code: _Code, out: Any, at: Any, word: Any, value: Any) -> None:
    """`out[at + i] = value` for each set bit i. It rewrites all 64 items, so own them all."""
    pointer = code.at(out, at, 64)
    _blend(code, pointer, word, code.splat(code.trunc(value, pointer.type.pointee.element), 64))


@_operation
def copy_where(code: _Code, out: Any, at: Any, word: Any, source: Any) -> None:
    """`out[at + i] = source[at + i]` for each set bit i. It too rewrites all 64 items."""
    _blend(code, code.at(out, at, 64), word, code.load(code.at(source, at, 64), align=1))


@_operation
def attempt(code: _Code, function: Any, state: Any, index: Any) -> Any:
    """Call a compiled entry by its address. Returns 0, or a fault for `reraise`."""
    result, fault = (cgutils.alloca_once_value(code.builder, I64(0)) for _ in range(2))
    args = [result, fault, state, I64(1), index]  # numba's convention, for (span, int64)
    kind = ir.FunctionType(I32, [arg.type for arg in args])
    status = code.call(code.inttoptr(function, kind.as_pointer()), args)
    return code.select(code.icmp_signed(">", status, I32(0)), code.load(fault), I64(0))


@_operation
def reraise(code: _Code, fault: Any) -> None:
    """Raise the exception that an `attempt` met, perhaps in another thread."""
    from numba.core.callconv import RETCODE_USEREXC

    slot = code.context.call_conv._get_excinfo_argument(code.function)
    with code.if_then(code.icmp_unsigned("!=", fault, I64(0))):
        code.store(code.inttoptr(fault, slot.type.pointee), slot)
        code.ret(RETCODE_USEREXC)
