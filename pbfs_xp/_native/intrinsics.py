"""LLVM operations that numba lacks, each behind a plain name.

Vectors are LLVM's portable types: it lowers them to whatever the CPU has, or to scalar code.
"""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeAlias, cast

from . import cpu
from .kernels import Deferred

#: A `compiler.builder.Code`. Each function here is called with one, to write its instructions.
_Code: TypeAlias = Any


def _operation(emit: Callable[..., Any]) -> Callable[..., int]:
    return cast(Callable[..., int], Deferred(emit, "operation"))


@_operation
def prefetch(code: _Code, span: Any, index: Any) -> None:
    """Start to load `span[index]` into the cache. Any index is safe."""
    pointer = code.bitcast(code.at(span, index, 0), code.I8.as_pointer())
    code.external(
        "llvm.prefetch.p0", code.ir.VoidType(), pointer, code.I32(0), code.I32(3), code.I32(1)
    )


@_operation
def keep_rolled(code: _Code) -> None:
    """No instruction at all, but LLVM does not unroll a loop that holds it."""
    code.asm(code.ir.FunctionType(code.ir.VoidType(), []), "", "", [], side_effect=True)


@_operation
def likely(code: _Code, value: Any) -> Any:
    """Whether `value` is not 0, with the code laid out for a yes."""
    yes = code.icmp_unsigned("!=", value, code.I64(0))
    odds = code.ir.DoubleType()(0.7)
    return code.external("llvm.expect.with.probability.i1", code.I1, yes, code.I1(1), odds)


def _atomic_load(ordering: str) -> Callable[..., int]:
    def load(code: _Code, span: Any, index: Any) -> Any:
        pointer = code.at(span, index)
        return code.load_atomic(pointer, ordering, code.item_type(span).width // 8)

    return _operation(load)


def _atomic_store(ordering: str) -> Callable[..., int]:
    def store(code: _Code, span: Any, index: Any, value: Any) -> None:
        pointer = code.at(span, index)
        size = code.item_type(span).width // 8
        code.store_atomic(code.fit(value, span), pointer, ordering, size)

    return _operation(store)


#: A load and a store that may race. They cost no more than plain ones, and order nothing.
relaxed_load = _atomic_load("monotonic")
relaxed_store = _atomic_store("monotonic")
#: Whoever acquires a value sees all that its writer did before releasing it.
acquire = _atomic_load("acquire")
release = _atomic_store("release")


def _atomic_update(operation: str) -> Callable[..., int]:
    def update(code: _Code, span: Any, index: Any, value: Any) -> Any:
        pointer = code.at(span, index)
        return code.atomic_rmw(operation, pointer, code.fit(value, span), "acq_rel")

    return _operation(update)


#: Each is atomic, acquires and releases, and returns the old value.
fetch_add, swap = map(_atomic_update, ("add", "xchg"))


@_operation
def compare_and_swap(code: _Code, span: Any, index: Any, old: Any, new: Any) -> Any:
    """Replace `old` by `new` atomically, acquiring and releasing. Returns whether it did."""
    pointer = code.at(span, index)
    old = code.fit(old, span)
    new = code.fit(new, span)
    return code.extract_value(code.cmpxchg(pointer, old, new, "acq_rel", "acquire"), 1)


@_operation
def pause(code: _Code) -> None:
    """Tell the core that this is a spin loop."""
    architecture = cpu.architecture()  # the target's: under emulation, the machine's differs
    if architecture == "x86_64":
        code.external("llvm.x86.sse2.pause", code.ir.VoidType())
    elif architecture in ("aarch64", "arm64"):
        code.external("llvm.aarch64.hint", code.ir.VoidType(), code.I32(1))


@_operation
def yield_cpu(code: _Code) -> None:
    code.external("SwitchToThread" if sys.platform == "win32" else "sched_yield", code.I32)


@_operation
def sleep(code: _Code, microseconds: Any) -> None:
    if sys.platform == "win32":
        code.external("Sleep", code.ir.VoidType(), code.I32(1))
    else:
        code.external("usleep", code.I32, code.trunc(microseconds, code.I32))


@_operation
def nanoseconds(code: _Code) -> Any:
    """A clock that never goes back."""
    if sys.platform == "win32":
        return code.mul(code.external("GetTickCount64", code.I64), code.I64(10**6))
    reading = code.local(2)
    code.external("clock_gettime", code.I32, code.I32(time.CLOCK_MONOTONIC), reading)
    seconds = code.load(reading)
    rest = code.load(code.gep(reading, [code.I64(1)]))
    return code.add(code.mul(seconds, code.I64(10**9)), rest)


@_operation
def popcount(code: _Code, word: Any) -> Any:
    return code.ctpop(word)


@_operation
def lowest_bit(code: _Code, word: Any) -> Any:
    """The position of the lowest set bit; 64 if there is none."""
    return code.cttz(word, code.I1(0))


@_operation
def highest_bit(code: _Code, word: Any) -> Any:
    """The position of the highest set bit; -1 if there is none."""
    return code.sub(code.I64(63), code.ctlz(word, code.I1(0)))


@_operation
def without_lowest_bit(code: _Code, word: Any) -> Any:
    """`word & (word - 1)`, which numba would treat as an overflow at the sign bit."""
    return code.and_(word, code.sub(word, code.I64(1)))


@_operation
def or_pair(code: _Code, span: Any, at: Any, low: Any, high: Any) -> None:
    """`span[at] |= low` and `span[at + 1] |= high`, as one vector."""
    pointer = code.at(span, at, 2)
    pair = code.insert_element(code.splat(low, 2), high, code.I32(1))
    code.store(code.or_(code.load(pointer, align=1), pair), pointer, 1)


@_operation
def nonzero_bits(code: _Code, span: Any, at: Any) -> Any:
    """The word whose bit i says whether `span[at + i]` is not 0."""
    items = code.load(code.at(span, at, 64), align=1)
    return code.bitcast(code.icmp_unsigned("!=", items, items.type(None)), code.I64)


@_operation
def bits_below(code: _Code, span: Any, at: Any, limit: Any) -> Any:
    """The word whose bit i says whether `0 <= span[at + i] < limit`."""
    items = code.load(code.at(span, at, 64), align=1)
    limits = code.splat(code.trunc(limit, items.type.element), 64)
    return code.bitcast(code.icmp_unsigned("<", items, limits), code.I64)


def _blend(code: _Code, pointer: Any, word: Any, items: Any) -> None:
    # The empty instruction hides from LLVM that this is a masked store, which AMD's cores make
    # slowly, and where the word came from, which it would otherwise take apart lane by lane.
    old = code.load(pointer, align=1)
    word = code.asm(
        code.ir.FunctionType(code.I64, [code.I64]), "", "=r,0,~{memory}", [word], side_effect=True
    )
    code.store(
        code.select(code.bitcast(word, code.ir.VectorType(code.I1, 64)), items, old), pointer, 1
    )


@_operation
def fill_where(code: _Code, out: Any, at: Any, word: Any, value: Any) -> None:
    """`out[at + i] = value` for each set bit i. It rewrites all 64 items, so own them all."""
    pointer = code.at(out, at, 64)
    _blend(code, pointer, word, code.splat(code.fit(value, out), 64))


@_operation
def copy_where(code: _Code, out: Any, at: Any, word: Any, source: Any) -> None:
    """`out[at + i] = source[at + i]` for each set bit i. It too rewrites all 64 items."""
    _blend(code, code.at(out, at, 64), word, code.load(code.at(source, at, 64), align=1))


@_operation
def attempt(code: _Code, function: Any, state: Any, index: Any) -> Any:
    """Call a compiled entry by its address. Returns 0, or a fault for `reraise`."""
    result = code.local(1)
    fault = code.local(1)
    code.store(code.I64(0), fault)
    args = [result, fault, state, code.I64(1), index]  # numba's convention, for (span, int64)
    kind = code.ir.FunctionType(code.I32, [arg.type for arg in args])
    status = code.call(code.inttoptr(function, kind.as_pointer()), args)
    return code.fault_of(status, code.load(fault))


@_operation
def reraise(code: _Code, fault: Any) -> None:
    """Raise the exception that an `attempt` met. Unless Python raised it, any thread may."""
    with code.if_then(code.icmp_unsigned("!=", fault, code.I64(0))):
        code.raise_fault(fault)


@_operation
def copy_four(code: _Code, out: Any, at: Any, source: Any, start: Any, tag: Any) -> None:
    """`out[at + i] = tag << 32 | source[start + i]` for i below 4, as one vector."""
    items = code.load(code.at(source, start, 4), align=1)
    wide = code.ir.VectorType(code.I64, 4)
    items = items if items.type == wide else code.zext(items, wide)
    code.store(code.or_(items, code.splat(code.shl(tag, code.I64(32)), 4)), code.at(out, at, 4), 1)


@_operation
def or_line(code: _Code, out: Any, at: Any, source: Any, start: Any) -> None:
    """`out[at + i] |= source[start + i]` for i below 8, in vectors as wide as the CPU has."""
    pointer = code.at(out, at, 8)
    added = code.load(code.at(source, start, 8), align=1)
    code.store(code.or_(code.load(pointer, align=1), added), pointer, 1)


@_operation
def take_line(code: _Code, fresh: Any, seen: Any, offered: Any, at: Any) -> Any:
    """In 8 words: `fresh = offered & ~seen`, and `seen = offered`. Returns whether any is fresh."""
    now, before = (code.load(code.at(span, at, 8), align=1) for span in (offered, seen))
    new = code.and_(now, code.not_(before))
    code.store(new, code.at(fresh, at, 8), 1)
    code.store(now, code.at(seen, at, 8), 1)
    lanes = code.bitcast(code.icmp_unsigned("!=", new, new.type(None)), code.I8)
    return code.icmp_unsigned("!=", lanes, code.I8(0))


@_operation
def count_bits(code: _Code, counts: Any, at: Any, word: Any) -> None:
    """Add each of a word's 64 bits to its own item, from `counts[at]` on."""
    pointer = code.at(counts, at, 64)
    items = code.load(pointer, align=1)
    bits = code.bitcast(word, code.ir.VectorType(code.I1, 64))
    code.store(code.add(items, code.zext(bits, items.type)), pointer, 1)


@_operation
def address_at(code: _Code, span: Any, index: Any) -> Any:
    return code.ptrtoint(code.at(span, index), code.I64)


def _by_size(code: _Code, address: Any, size: Any, emit: Callable[[Any, Any], Any]) -> Any:
    """Emit one branch for each size of item. `emit` gets a pointer and its type."""
    result = code.local(1)
    for width in (1, 2, 4, 8):
        with code.if_then(code.icmp_unsigned("==", size, code.I64(width))):
            kind = code.ir.IntType(8 * width)
            value = emit(code.inttoptr(address, kind.as_pointer()), kind)
            code.store(value if value.type == code.I64 else code.zext(value, code.I64), result)
    return code.load(result)


@_operation
def bits_at(code: _Code, address: Any, size: Any) -> Any:
    """The item of 1, 2, 4 or 8 bytes at an address, whatever its type."""
    return _by_size(
        code, address, size, lambda at, kind: code.load_atomic(at, "acquire", kind.width // 8)
    )


@_operation
def replace_bits(code: _Code, address: Any, size: Any, old: Any, new: Any) -> Any:
    """`compare_and_swap`, on such an item."""

    def emit(at: Any, kind: Any) -> Any:
        cut = (word if kind == code.I64 else code.trunc(word, kind) for word in (old, new))
        return code.extract_value(code.cmpxchg(at, *cut, "acq_rel", "acquire"), 1)

    return _by_size(code, address, size, emit)
