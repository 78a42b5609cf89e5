"""`Span`: how a kernel sees an array. It is an address and a length, and nothing else.

Unlike a numba array, a span has no reference count, no wraparound of negative indices, and no
read-only or strided twin to compile again. Integers of every width are read as int64, so kernels
never mix types. NUMBA_BOUNDSCHECK=1 checks every access.

In an entry's state, each span is annotated with the type of its items.
"""

from typing import Annotated, Any, Protocol, TypeAlias, overload

import numpy as np


class Span(Protocol):
    """An integer vector outside a kernel; inside, a span of it."""

    def __len__(self) -> int: ...

    @overload
    def __getitem__(self, index: int, /) -> int: ...

    @overload
    def __getitem__(self, index: slice, /) -> "Span": ...

    def __getitem__(self, index: Any, /) -> Any: ...

    def __setitem__(self, index: Any, value: Any, /) -> None: ...


class OneOf:
    """A choice among types of item. All the spans of a state that name it have the same one."""

    def __init__(self, *dtypes: Any) -> None:
        self.dtypes = [np.dtype(dtype) for dtype in dtypes]


Choices: TypeAlias = dict[OneOf, np.dtype[Any]]

#: The two arrays of a graph.
OFFSET = OneOf(np.int32, np.int64)
INDEX = OneOf(np.int32, np.int64)

Bytes: TypeAlias = Annotated[Span, np.uint8]
UInt16s: TypeAlias = Annotated[Span, np.uint16]
Int32s: TypeAlias = Annotated[Span, np.int32]
Int64s: TypeAlias = Annotated[Span, np.int64]
Floats: TypeAlias = Annotated[Any, np.float64]
Offsets: TypeAlias = Annotated[Span, OFFSET]
Indices: TypeAlias = Annotated[Span, INDEX]
#: A span of records, whose fields kernels read and write in place: `Annotated[Records, dtype]`.
Records: TypeAlias = Any
