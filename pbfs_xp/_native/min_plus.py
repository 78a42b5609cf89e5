"""Sums and minima of vectors of distances, which have one lane for each source.

A span of them is indexed by vectors. Its items are int32 or float64.
"""

from typing import Any, TypeAlias

from .kernels import operation

_Code: TypeAlias = Any
#: A vector fills half of the registers of AVX2.
VECTOR_BYTES = 256
#: The lanes of a vector of doubles.
LANES = VECTOR_BYTES // 8
#: Infinity in a lane of int32. The sum of `TILE` lesser distances cannot overflow.
UNREACHED = 1 << 25
TILE = 64


def _holds_integers(code: _Code, span: Any) -> bool:
    return isinstance(code.item_type(span), code.ir.IntType)


def _lanes(code: _Code, span: Any) -> int:
    return 2 * LANES if _holds_integers(code, span) else LANES


def _vector_at(code: _Code, span: Any, index: Any) -> Any:
    lanes = _lanes(code, span)
    return code.at(span, code.mul(index, code.I64(lanes)), lanes)


def _less(code: _Code, a: Any, b: Any) -> Any:
    is_integer = isinstance(a.type.element, code.ir.IntType)
    return (code.icmp_signed if is_integer else code.fcmp_ordered)("<", a, b)


def _minimum(code: _Code, a: Any, b: Any) -> Any:
    return code.select(_less(code, a, b), a, b)


def _sum(code: _Code, a: Any, b: Any) -> Any:
    return (code.add if isinstance(a.type.element, code.ir.IntType) else code.fadd)(a, b)


def _extended(code: _Code, vectors: Any, u: Any, lengths: Any, edge: Any) -> Any:
    """`vectors[u] + lengths[edge]`"""
    length = code.splat(code.load(code.at(lengths, edge)), _lanes(code, vectors))
    return _sum(code, code.load(_vector_at(code, vectors, u), align=4), length)


@operation
def lanes_of(code: _Code, vectors: Any) -> Any:
    return code.I64(_lanes(code, vectors))


@operation
def copy_vector(code: _Code, out: Any, v: Any, vectors: Any, u: Any) -> None:
    code.store(code.load(_vector_at(code, vectors, u), align=4), _vector_at(code, out, v), 4)


@operation
def relax(code: _Code, vectors: Any, v: Any, u: Any, lengths: Any, edge: Any) -> None:
    """`vectors[v] = min(vectors[v], vectors[u] + lengths[edge])`"""
    head = _vector_at(code, vectors, v)
    sums = _extended(code, vectors, u, lengths, edge)
    code.store(_minimum(code, sums, code.load(head, align=4)), head, 4)


@operation
def relax_lanes(code: _Code, vectors: Any, v: Any, u: Any, lengths: Any, edge: Any) -> Any:
    """The same for doubles. Returns the bits of the least lane that fell, or -1."""
    head = _vector_at(code, vectors, v)
    old = code.load(head, align=8)
    sums = _extended(code, vectors, u, lengths, edge)
    fallen = _less(code, sums, old)
    result = code.variable(code.I64(-1))
    bits = code.bitcast(fallen, code.ir.IntType(LANES))
    with code.if_then(code.icmp_unsigned("!=", bits, bits.type(0))):
        code.store(_minimum(code, sums, old), head, 8)
        least = code.select(fallen, sums, sums.type([float("inf")] * LANES))
        while (half := least.type.count // 2) > 0:
            places = code.ir.VectorType(code.I32, half)
            parts = (places([*range(start, start + half)]) for start in (0, half))
            least = _minimum(code, *(code.shuffle_vector(least, least, x) for x in parts))
        code.store(code.bitcast(code.extract_element(least, code.I32(0)), code.I64), result)
    return code.load(result)


@operation
def pull(
    code: _Code,
    vectors: Any,
    v: Any,
    tails: Any,
    lengths: Any,
    known: Any,
    k: Any,
    out: Any,
    w: Any,
) -> None:
    """`vectors[v]` and `out[w]` get the least of `known[k]` and each `vectors[tail] + length`."""
    least = code.variable(code.load(_vector_at(code, known, k), align=4))
    count = code.extract_value(tails, 1)
    # Two at a time: the usual row then takes one turn of the loop, and no branch mispredicts.
    with code.loop(code.lshr(code.add(count, code.I64(1)), code.I64(1))) as turn:
        first = code.add(turn, turn)
        second = code.add(first, code.I64(1))
        for edge in (first, code.select(code.icmp_signed("<", second, count), second, first)):
            tail = code.widen(code.load(code.at(tails, edge)))
            sums = _extended(code, vectors, tail, lengths, edge)
            code.store(_minimum(code, sums, code.load(least)), least)
        code.keep_rolled()
    code.store(code.load(least), _vector_at(code, vectors, v), 4)
    code.store(code.load(least), _vector_at(code, out, w), 4)


@operation
def add_up(code: _Code, out: Any, vectors: Any, count: Any) -> None:
    """Write three vectors: the number, the sum and the greatest of each lane's finite distances."""
    lanes = _lanes(code, vectors)
    width = lanes // 4  # so that the three stay in registers
    kind = code.ir.VectorType(code.item_type(vectors), width)
    infinity = kind([UNREACHED if _holds_integers(code, vectors) else float("inf")] * width)
    for first in range(0, lanes, width):
        number, total, greatest = (code.variable(kind(None)) for _ in range(3))
        with code.loop(count) as i:
            at = code.add(code.mul(i, code.I64(lanes)), code.I64(first))
            distances = code.load(code.at(vectors, at, width), align=4)
            is_finite = _less(code, distances, infinity)
            ones = code.select(is_finite, kind([1] * width), kind(None))
            finite = code.select(is_finite, distances, kind(None))
            code.store(_sum(code, code.load(number), ones), number)
            code.store(_sum(code, code.load(total), finite), total)
            old = code.load(greatest)
            code.store(code.select(_less(code, old, finite), finite, old), greatest)
        for index, result in enumerate([number, total, greatest]):
            code.store(code.load(result), code.at(out, code.I64(index * lanes + first), width), 4)
