"""All that numba would freeze into a function's machine code, as a value that can be compared."""

import hashlib
from collections.abc import Hashable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pbfs_xp._native.compiler.internals import copies_array, jitable_templates

_BY_VALUE = (bool, int, float, complex, str, bytes, type(None))


class _Identity:
    """Equal only for the very same object, which it keeps alive so that no other gets its id."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.value is self.value


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


class Snapshot:
    """Two functions with the same `key` compile to the same machine code."""

    def __init__(self, function: Any) -> None:
        #: The function and its `register_jitable` helpers, unless numba has compiled it already.
        self.sources: list[FunctionType] = []
        is_plain = isinstance(function, FunctionType)
        self.key = self._of_function(function) if is_plain else _Identity(function)

    def _of_function(self, function: FunctionType) -> Hashable:
        if function in self.sources:
            return self.sources.index(function)
        self.sources.append(function)
        code = function.__code__
        words = (word for part in nested_code(code) for word in (*part.co_names, *part.co_consts))
        names = sorted({word for word in words if isinstance(word, str)})  # `getattr` takes text
        values = [function.__defaults__, tuple((function.__kwdefaults__ or {}).items())]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it has no value yet, and numba will say so
                values.append(cell.cell_contents)
        frozen = self._of_value(tuple(values), names, ())
        return code, code.co_filename, frozen, self._of_names(function.__globals__, names, ())

    def _of_names(self, space: dict[str, Any], names: list[str], path: tuple[int, ...]) -> Hashable:
        """Those of a module's variables that the code may name. `path` ends cycles of imports."""
        if id(space) in path:
            return None
        path = (*path, id(space))
        found = [
            (name, self._of_value(space[name], names, path)) for name in names if name in space
        ]
        return _Identity(space), *found

    def _of_value(self, value: Any, names: list[str], path: tuple[int, ...]) -> Hashable:
        if isinstance(value, np.generic):
            return value.dtype, value.tobytes()
        if isinstance(value, _BY_VALUE):
            return _Identity(type(value)), repr(value)  # 0.0 is not -0.0, and NaN is NaN
        if isinstance(value, tuple):
            return type(value), *(self._of_value(item, names, path) for item in value)
        if isinstance(value, np.ndarray):
            copied = hashlib.sha256(value.tobytes()).digest() if copies_array(value) else None
            layout = value.ctypes.data, value.dtype, value.shape, value.strides
            return _Identity(value), layout, copied
        if isinstance(value, ModuleType):
            return self._of_names(vars(value), names, path)
        if isinstance(value, FunctionType) and jitable_templates(value):
            return self._of_function(value)
        return _Identity(value)
