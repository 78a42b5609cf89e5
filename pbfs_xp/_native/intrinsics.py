"""Scalar LLVM operations that numba lacks, each behind a plain name."""

import time
from collections.abc import Callable
from typing import Any, TypeAlias

from . import cpu
from .kernels import operation

#: A `compiler.builder.Code`. Each function here is called with one, to write its instructions.
_Code: TypeAlias = Any


@operation
def prefetch(code: _Code, span: Any, index: Any) -> None:
    """Start to load `span[index]` into the cache. Any index is safe."""
    pointer = code.bitcast(code.at(span, index, 0), code.I8.as_pointer())
    code.external(
        "llvm.prefetch.p0", code.ir.VoidType(), pointer, code.I32(0), code.I32(3), code.I32(1)
    )


@operation
def keep_rolled(code: _Code) -> None:
    """No instruction at all, but LLVM does not unroll a loop that holds it."""
    code.keep_rolled()


@operation
def likely(code: _Code, value: Any) -> Any:
    """Whether `value` is not 0, with the code laid out for a yes."""
    yes = code.icmp_unsigned("!=", value, code.I64(0))
    odds = code.ir.DoubleType()(0.7)
    return code.external("llvm.expect.with.probability.i1", code.I1, yes, code.I1(1), odds)


def _atomic_load(ordering: str) -> Callable[..., int]:
    def load(code: _Code, span: Any, index: Any) -> Any:
        pointer = code.at(span, index)
        return code.load_atomic(pointer, ordering, code.item_type(span).width // 8)

    return operation(load)


def _atomic_store(ordering: str) -> Callable[..., int]:
    def store(code: _Code, span: Any, index: Any, value: Any) -> None:
        pointer = code.at(span, index)
        size = code.item_type(span).width // 8
        code.store_atomic(code.fit(value, span), pointer, ordering, size)

    return operation(store)


#: A load and a store that may race. They cost no more than plain ones, and order nothing.
relaxed_load = _atomic_load("monotonic")
relaxed_store = _atomic_store("monotonic")
#: Whoever acquires a value sees all that its writer did before releasing it.
acquire = _atomic_load("acquire")
release = _atomic_store("release")


def _atomic_update(name: str) -> Callable[..., int]:
    def update(code: _Code, span: Any, index: Any, value: Any) -> Any:
        pointer = code.at(span, index)
        return code.atomic_rmw(name, pointer, code.fit(value, span), "acq_rel")

    return operation(update)


#: Each is atomic, acquires and releases, and returns the old value.
fetch_add = _atomic_update("add")
fetch_or = _atomic_update("or")
fetch_min = _atomic_update("min")
swap = _atomic_update("xchg")


@operation
def compare_and_swap(code: _Code, span: Any, index: Any, old: Any, new: Any) -> Any:
    """Replace `old` by `new` atomically, acquiring and releasing. Returns whether it did."""
    pointer = code.at(span, index)
    old = code.fit(old, span)
    new = code.fit(new, span)
    return code.extract_value(code.cmpxchg(pointer, old, new, "acq_rel", "acquire"), 1)


@operation
def pause(code: _Code) -> None:
    """Tell the core that this is a spin loop."""
    if cpu.architecture() == "x86_64":
        code.external("llvm.x86.sse2.pause", code.ir.VoidType())
    elif cpu.architecture() == "aarch64":
        code.external("llvm.aarch64.hint", code.ir.VoidType(), code.I32(1))


@operation
def yield_cpu(code: _Code) -> None:
    code.external("SwitchToThread" if cpu.system() == "windows" else "sched_yield", code.I32)


@operation
def sleep(code: _Code, microseconds: Any) -> None:
    if cpu.system() == "windows":
        code.external("Sleep", code.ir.VoidType(), code.I32(1))
    else:
        code.external("usleep", code.I32, code.trunc(microseconds, code.I32))


@operation
def nanoseconds(code: _Code) -> Any:
    """A clock that never goes back."""
    return _read_clock(code, coarse=False)


@operation
def coarse_nanoseconds(code: _Code) -> Any:
    """Another, which is good to some milliseconds, and takes a fifth of the time to read."""
    return _read_clock(code, coarse=True)


#: The numbers of the exact clock and of the coarse one. macOS's CLOCK_MONOTONIC is neither.
_CLOCKS = {"linux": (1, 6), "darwin": (8, 9)}


def _read_windows_counter(code: _Code) -> Any:
    count, frequency = code.local(1), code.local(1)
    code.external("QueryPerformanceCounter", code.I32, count)
    code.external("QueryPerformanceFrequency", code.I32, frequency)
    ticks, per_second = code.load(count), code.load(frequency)
    whole = code.mul(code.udiv(ticks, per_second), code.I64(10**9))
    rest = code.mul(code.urem(ticks, per_second), code.I64(10**9))
    return code.add(whole, code.udiv(rest, per_second))


def _read_clock(code: _Code, coarse: bool) -> Any:
    if cpu.system() == "windows" and coarse:
        return code.mul(code.external("GetTickCount64", code.I64), code.I64(10**6))
    if cpu.system() == "windows":
        return _read_windows_counter(code)
    clock = _CLOCKS[cpu.system()][coarse] if cpu.system() else time.CLOCK_MONOTONIC
    reading = code.local(2)
    code.external("clock_gettime", code.I32, code.I32(clock), reading)
    seconds = code.load(reading)
    rest = code.load(code.gep(reading, [code.I64(1)]))
    return code.add(code.mul(seconds, code.I64(10**9)), rest)


@operation
def popcount(code: _Code, word: Any) -> Any:
    return code.ctpop(word)


@operation
def lowest_bit(code: _Code, word: Any) -> Any:
    """The position of the lowest set bit; 64 if there is none."""
    return code.cttz(word, code.I1(0))


@operation
def highest_bit(code: _Code, word: Any) -> Any:
    """The position of the highest set bit; -1 if there is none."""
    return code.sub(code.I64(63), code.ctlz(word, code.I1(0)))


@operation
def without_lowest_bit(code: _Code, word: Any) -> Any:
    """`word & (word - 1)`, which numba would treat as an overflow at the sign bit."""
    return code.and_(word, code.sub(word, code.I64(1)))


@operation
def high_product(code: _Code, a: Any, b: Any) -> Any:
    """The upper 64 bits of an unsigned product."""
    wide = code.ir.IntType(128)
    product = code.mul(code.zext(a, wide), code.zext(b, wide))
    return code.trunc(code.lshr(product, wide(64)), code.I64)


def _call_entry(code: _Code, result: Any, function: Any, state: Any, *integers: Any) -> Any:
    fault = code.local(1)
    code.store(code.I64(0), fault)
    unused = [code.I64(0)] * (3 - len(integers))
    args = [result, fault, state, code.I64(1), *integers, *unused]  # numba's convention
    kind = code.ir.FunctionType(code.I32, [arg.type for arg in args])
    status = code.call(code.inttoptr(function, kind.as_pointer()), args)
    return code.fault_of(status, code.load(fault))


@operation
def attempt(code: _Code, function: Any, state: Any, *integers: Any) -> Any:
    """Call a compiled entry by its address. Returns 0, or a fault for `reraise`."""
    return _call_entry(code, code.local(1), function, state, *integers)


@operation
def attempt_into(code: _Code, results: Any, index: Any, *call: Any) -> Any:
    """The same, and `results[index]` gets what the entry returns."""
    return _call_entry(code, code.at(results, index), *call)


@operation
def reraise(code: _Code, fault: Any) -> None:
    """Raise the exception that an `attempt` met. Unless Python raised it, any thread may."""
    with code.if_then(code.icmp_unsigned("!=", fault, code.I64(0))):
        code.raise_fault(fault)


@operation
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


@operation
def bits_at(code: _Code, address: Any, size: Any) -> Any:
    """The item of 1, 2, 4 or 8 bytes at an address, whatever its type."""
    return _by_size(
        code, address, size, lambda at, kind: code.load_atomic(at, "acquire", kind.width // 8)
    )


@operation
def replace_bits(code: _Code, address: Any, size: Any, old: Any, new: Any) -> Any:
    """`compare_and_swap`, on such an item."""

    def emit(at: Any, kind: Any) -> Any:
        cut = (word if kind == code.I64 else code.trunc(word, kind) for word in (old, new))
        return code.extract_value(code.cmpxchg(at, *cut, "acq_rel", "acquire"), 1)

    return _by_size(code, address, size, emit)
