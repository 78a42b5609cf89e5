"""A set of vertices as a bit for each, 64 to an int64 word."""

from .intrinsics import lowest_bit, without_lowest_bit
from .kernels import kernel
from .span import Span


@kernel
def bit(bitmap: Span, v: int) -> int:
    return bitmap[v >> 6] >> (v & 63) & 1


@kernel
def set_bit(bitmap: Span, v: int) -> int:
    """Returns 1 if it was not set yet. It is not atomic, so the caller must own the word."""
    word = bitmap[v >> 6]
    bitmap[v >> 6] = word | 1 << (v & 63)
    return ~word >> (v & 63) & 1


@kernel
def append_bits(vertices: Span, held: int, first: int, bits: int) -> int:
    """Append the vertices of a word's set bits, counted from `first`. Returns the new count."""
    while bits:
        vertices[held] = first + lowest_bit(bits)
        held += 1
        bits = without_lowest_bit(bits)
    return held
