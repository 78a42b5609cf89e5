"""The native types of laid-out states."""

import functools
from array import array
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import models, register_model

from ..layout import Part
from .spans import SpanType


@dataclass
class AsGiven(Part):
    """A user's array, number or tuple of these, which kernels see with numba's own types."""

    value: Any

    def lay_out(self, words: list[int]) -> Any:
        data, _, kind = _packed(self.value)
        words += array("q", _padded(data, 8))
        return kind


def _padded(data: bytes, alignment: int) -> bytes:
    return data + bytes(-len(data) % alignment)


def _packed(value: Any) -> tuple[bytes, int, Any]:
    """A value's bytes and alignment as C would have them, and its numba type."""
    if isinstance(value, tuple):
        data = b""
        widest = 1
        kinds = []
        for field, alignment, kind in map(_packed, value):
            data = _padded(data, alignment) + field
            widest = max(widest, alignment)
            kinds.append(kind)
        return _padded(data, widest), widest, types.BaseTuple.from_types(kinds, type(value))
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        # Its owner is left null, so that threads do not fight over its reference count.
        fields = 0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides
        return array("q", fields).tobytes(), 8, numba.typeof(value)
    if isinstance(value, int) and not isinstance(value, bool):
        if not -(2**63) <= value < 2**64:
            raise ValueError(f"the state holds {value}, which does not fit in 64 bits")
        value = (np.int64 if value < 2**63 else np.uint64)(value)
    if isinstance(value, bool | float | complex | np.generic):
        number = np.asarray(value)
        if number.dtype.char in "?bBhHiIlLqQfdFDmM":
            return number.tobytes(), number.dtype.alignment, numba.from_dtype(number.dtype)
    raise TypeError(f"state may hold NumPy arrays, numbers and tuples, not {type(value).__name__}")


class Whole(types.NamedTuple):  # type: ignore[misc]
    """A named tuple that is passed as one value. numba would write the IR to take a state apart
    and put it together at every call, a third of the compile time. It costs a search about 2%."""


@register_model(Whole)
class WholeModel(models.TupleModel):  # type: ignore[misc]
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
    fields = [native_type(field) for field in shape[1:]]
    return types.Tuple(fields) if shape[0] is tuple else Whole(fields, shape[0])


def entry_signature(shape: Any) -> Any:
    return types.int64(SpanType(native_type(shape)), *[types.int64] * 3)
