"""Checks of the arguments that several public functions share."""

import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .devices import as_cupy, fetched, is_on_gpu
from .patterns import Array, on_host

#: True for a format's own weights, or the only ones; else a name, or a column's number from 1.
Wanted = bool | str | int | None


def count(value: Any, name: str, least: int = 0) -> int:
    value = value if type(value) is int else fetched(value)
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return number


def optional_count(value: Any, name: str, least: int = 0) -> int | None:
    return None if value is None else count(value, name, least)


def flag(value: Any, name: str) -> bool:
    """Text is refused, since "False" and "no" would count as true."""
    if isinstance(value, str | bytes):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def limit(value: Any) -> float:
    """A greatest distance; infinite for None."""
    if value is None:
        return math.inf
    value = fetched(value)
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__float__"):
        raise TypeError(f"limit must be a number, not {value!r}")
    if not float(value) >= 0:
        raise ValueError(f"limit must be at least 0, not {value}")
    return float(value)


def choice(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def vertices(values: Any, n: int, name: str) -> Array:
    """One vertex index or several as an int32 vector, in the order given."""
    if type(values) is int and 0 <= values < n:  # the usual case, at a tenth of the cost
        return np.array([values], np.int32)
    if (
        isinstance(values, Iterable)
        and not hasattr(values, "shape")
        and not isinstance(values, str)
    ):
        values = list(values)
    array = np.atleast_1d(on_host(values))
    if array.ndim > 1:
        raise ValueError(f"{name} must be one vertex or a list of them, not of shape {array.shape}")
    huge = array.dtype == object and all(type(value) is int for value in array)
    if array.dtype == np.bool_ and array.size > 1:
        raise TypeError(
            f"{name} must be given as an integer index; of a mask, pass np.flatnonzero(mask)"
        )
    if array.dtype.kind not in "iu" and array.size and not huge:
        raise TypeError(
            f"{name} must be given as an integer index, not {array[:1].tolist()[0]!r}; "
            "Graph.index_of turns a label into an index"
        )
    outside = array[(array < 0) | (array >= n)]
    if outside.size:
        raise ValueError(f"{name} {outside[0]} is out of range for a graph of {n} vertices")
    return array.astype(np.int32)


def vertices_or_all(values: Any, n: int, name: str) -> Array:
    return np.arange(n, dtype=np.int32) if values is None else vertices(values, n, name)


def vertex(value: Any, n: int, name: str) -> int:
    if (type(value) is int or isinstance(value, np.integer)) and 0 <= value < n:
        return int(value)
    if on_host(value).ndim:
        raise TypeError(f"{name} must be one vertex, not {value!r}")
    return int(vertices(value, n, name)[0])


def barred_source(source: int) -> ValueError:
    return ValueError(f"source {source} is false in the mask")


def mask(values: Any, n: int, sources: Array) -> Array:
    """A read-only copy, so that the caller may go on changing theirs.

    One on a GPU stays there, and the search itself checks the sources.
    """
    on_gpu = is_on_gpu(values)
    array: Array = as_cupy(values).copy() if on_gpu else np.array(on_host(values), order="C")
    if array.dtype != np.bool_:
        raise TypeError(f"mask must hold booleans, not {array.dtype}")
    if array.shape != (n,):
        raise ValueError(
            f"mask must have one item for each of {n} vertices, not shape {array.shape}"
        )
    if on_gpu:
        return array
    allowed: Array = array.view(np.uint8) != 0  # a byte other than 0 or 1 would mislead a kernel
    if not allowed[sources].all():
        raise barred_source(sources[~allowed[sources]][0])
    allowed.flags.writeable = False
    return allowed


def is_wanted(wanted: Wanted) -> bool:
    return wanted is not None and wanted is not False


def first_fault(weights: Array) -> tuple[int, str] | None:
    """The place of the first that is no length, and the end of a sentence about its edge."""
    wrong = ~(weights >= 0)
    if not wrong.any():
        return None
    place = int(wrong.argmax())
    if np.isnan(weights[place]):
        return place, "has a length that is missing or NaN"
    return place, f"has the length {weights[place]:g}; a length cannot be negative"
