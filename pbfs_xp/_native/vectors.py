"""Vector operations, in LLVM's portable types. It lowers them to whatever the CPU has."""

from collections.abc import Callable
from typing import Any, TypeAlias

from .kernels import operation

_Code: TypeAlias = Any
#: The lengths in words that a set of lanes may have, each with code of its own.
WIDTHS = (8, 2, 1)


@operation
def nonzero_bits(code: _Code, span: Any, at: Any) -> Any:
    """The word whose bit i says whether `span[at + i]` is not 0."""
    items = code.load(code.at(span, at, 64), align=1)
    return code.bitcast(code.icmp_unsigned("!=", items, items.type(None)), code.I64)


@operation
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


@operation
def fill_where(code: _Code, out: Any, at: Any, word: Any, value: Any) -> None:
    """`out[at + i] = value` for each set bit i. It rewrites all 64 items, so own them all."""
    pointer = code.at(out, at, 64)
    _blend(code, pointer, word, code.splat(code.fit(value, out), 64))


@operation
def copy_where(code: _Code, out: Any, at: Any, word: Any, source: Any) -> None:
    """`out[at + i] = source[at + i]` for each set bit i. It too rewrites all 64 items."""
    _blend(code, code.at(out, at, 64), word, code.load(code.at(source, at, 64), align=1))


@operation
def copy_four(code: _Code, out: Any, at: Any, source: Any, start: Any, tag: Any) -> None:
    """`out[at + i] = tag << 32 | source[start + i]` for i below 4, as one vector."""
    items = code.load(code.at(source, start, 4), align=1)
    wide = code.ir.VectorType(code.I64, 4)
    items = items if items.type == wide else code.zext(items, wide)
    code.store(code.or_(items, code.splat(code.shl(tag, code.I64(32)), 4)), code.at(out, at, 4), 1)


@operation
def count_bits(code: _Code, counts: Any, at: Any, word: Any) -> None:
    """Add each of a word's 64 bits to its own item, from `counts[at]` on."""
    pointer = code.at(counts, at, 64)
    items = code.load(pointer, align=1)
    bits = code.bitcast(word, code.ir.VectorType(code.I1, 64))
    code.store(code.add(items, code.zext(bits, items.type)), pointer, 1)


def _by_width(code: _Code, words: Any, emit: Callable[[int], Any], widths: Any = WIDTHS) -> Any:
    """Emit one branch for each width. `emit` gives a truth value, which this returns."""
    if len(widths) == 1:
        return emit(widths[0])
    with code.if_else(code.icmp_unsigned("==", words, code.I64(widths[0]))) as (this, other):
        with this:
            first = emit(widths[0]), code.block
        with other:
            second = _by_width(code, words, emit, widths[1:]), code.block
    result = code.phi(code.I1)
    result.add_incoming(*first)
    result.add_incoming(*second)
    return result


def _lanes(code: _Code, span: Any, index: Any, width: int) -> Any:
    """A pointer to the set of lanes that has this index."""
    pointer = code.at(span, code.mul(index, code.I64(width)), width)
    return code.bitcast(pointer, code.ir.VectorType(code.I64, width).as_pointer())


def _any(code: _Code, lanes: Any) -> Any:
    nonzero = code.icmp_unsigned("!=", lanes, lanes.type(None))
    bits = code.bitcast(nonzero, code.ir.IntType(lanes.type.count))
    return code.icmp_unsigned("!=", bits, bits.type(0))


@operation
def add_lanes(code: _Code, words: Any, out: Any, v: Any, source: Any, u: Any) -> Any:
    """`out[v] |= source[u]`, where each item is so many words."""

    def emit(width: int) -> Any:
        pointer = _lanes(code, out, v, width)
        added = code.load(_lanes(code, source, u, width), align=1)
        code.store(code.or_(code.load(pointer, align=1), added), pointer, 1)
        return code.I1(0)

    return _by_width(code, words, emit)


@operation
def lacks_lanes(code: _Code, words: Any, have: Any, v: Any, wanted: Any, u: Any) -> Any:
    """Whether `wanted[u] & ~have[v]` is not 0."""

    def emit(width: int) -> Any:
        missing = code.not_(code.load(_lanes(code, have, v, width), align=1))
        return _any(code, code.and_(code.load(_lanes(code, wanted, u, width), align=1), missing))

    return _by_width(code, words, emit)


@operation
def take_lanes(code: _Code, words: Any, fresh: Any, seen: Any, reached: Any, v: Any) -> Any:
    """`fresh[v] = reached[v] & ~seen[v]`, and `seen[v] = reached[v]`. Whether any is fresh."""

    def emit(width: int) -> Any:
        now = code.load(_lanes(code, reached, v, width), align=1)
        new = code.and_(now, code.not_(code.load(_lanes(code, seen, v, width), align=1)))
        code.store(new, _lanes(code, fresh, v, width), 1)
        code.store(now, _lanes(code, seen, v, width), 1)
        return _any(code, new)

    return _by_width(code, words, emit)


@operation
def transpose_bytes(
    code: _Code, out: Any, at: Any, out_step: Any, source: Any, start: Any, step: Any
) -> None:
    """Transpose 16 rows of 16 bytes, which lie `step` apart, into rows `out_step` apart."""

    def row_at(span: Any, first: Any, distance: Any, row: int) -> Any:
        return code.at(span, code.add(first, code.mul(distance, code.I64(row))), 16)

    rows = [code.load(row_at(source, start, step, row), align=1) for row in range(16)]
    order = code.ir.VectorType(code.I32, 16)
    halves = [order([half + i // 2 + 16 * (i % 2) for i in range(16)]) for half in (0, 8)]
    for _ in range(4):  # four perfect shuffles make a transpose
        rows = [code.shuffle_vector(rows[i], rows[i + 8], x) for i in range(8) for x in halves]
    for row, items in enumerate(rows):
        code.store(items, row_at(out, at, out_step, row), 1)
