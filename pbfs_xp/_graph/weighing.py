"""Giving a graph its lengths, from arrays and matrices, and checking them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._backends.offers import Summary
from .._base import patterns
from .._base.checks import first_fault
from .._base.patterns import CSR, Array
from .._labels import Labels
from ..frontier import Adjacency, with_lengths
from . import matrices
from .building import marked, narrow_copy, passes

SUMMARY = "summary"


def as_doubles(values: Any, count: int, what: str = "edges") -> Array:
    """One for each of `count` edges. A missing one becomes NaN."""
    array = patterns.on_host(values)
    if array.dtype.kind in "mM":
        raise ValueError("weights must be numbers, not times; divide them by a unit of time")
    if array.shape != (count,):
        raise ValueError(
            f"weights must hold one number for each of {count} {what}, not {array.shape}"
        )
    if array.dtype.kind not in "biuf":
        for place, value in enumerate(array.tolist()):
            if isinstance(value, str | bytes | complex) or not hasattr(value, "__float__"):
                raise ValueError(f"weights[{place}] is {value!r}, which is no length")
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.require(array, np.float64, ["C", "A"])


def summary_of(graph: Adjacency, threads: int | None = None) -> Summary:
    """Of its lengths, which are 1 if it has none."""
    lengths = graph.lengths
    if lengths is None:
        return Summary(1.0, 1.0, graph.n_vertices)
    return graph.aid(SUMMARY, lambda: passes(len(lengths)).summary(lengths, threads))


def are_lengths(summary: Summary) -> bool:
    """Whether a search can take them as they are."""
    return summary.least >= 0 and summary.greatest < math.inf


def sums_are_exact(graph: Adjacency, threads: int | None) -> bool:
    """Whether a path's length is the same in whatever order its edges are added."""
    return summary_of(graph, threads).whole_total < 2**53


def common_length(graph: Adjacency, threads: int | None) -> float | None:
    """The length of every edge, if they are equal, and counting hops finds the same paths."""
    least, greatest, _ = summary_of(graph, threads)
    sums_rise = least > 0 and greatest * graph.n_vertices < 1e308
    return least if least == greatest and sums_rise else None


def ends_of(csr: CSR, place: int) -> tuple[int, int]:
    return int(csr.indptr.searchsorted(place, "right")) - 1, int(csr.indices[place])


def refuse(weights: Array, ends: Callable[[int], tuple[int, int]], labels: Labels | None) -> None:
    if fault := first_fault(weights):
        place, cause = fault
        tail, head = labels.of(ends(place)) if labels else map(int, ends(place))
        raise ValueError(f"the edge from {tail!r} to {head!r} {cause}")


def checked(
    graph: Adjacency, labels: Labels | None = None, threads: int | None = None
) -> Adjacency:
    """And without the edges that an infinite length closes."""
    if graph.lengths is None or are_lengths(summary_of(graph, threads)):
        return graph
    refuse(graph.lengths, lambda place: ends_of(graph.csr, place), labels)
    return marked(passes(graph.n_edges).filtered(graph, None, threads), graph.symmetric, graph.kept)


def checked_edges(tails: Array, heads: Array, values: Any) -> Array:
    """The lengths of these edges."""
    lengths = as_doubles(values, len(tails))
    if not are_lengths(passes(len(lengths)).summary(lengths, None)):
        refuse(lengths, lambda place: (tails[place], heads[place]), None)
    return lengths


def of_objects(values: list[Any], ends: Callable[[int], tuple[int, int]], labels: Labels) -> Array:
    """The lengths of some edges, from Python objects that have yet to be checked."""
    weights = np.empty(len(values))
    for i, value in enumerate(values):
        if isinstance(value, str | bytes | complex) or not (
            value is None or hasattr(value, "__float__")
        ):
            tail, head = labels.of(ends(i))
            raise ValueError(f"the edge from {tail!r} to {head!r} has {value!r} for its length")
        weights[i] = math.nan if value is None else value
    refuse(weights, ends, labels)
    return weights


def of_entries(csr: CSR, places: list[int], values: list[Any], labels: Labels) -> Array:
    """The least of each entry's values."""
    least = np.full(len(csr.indices), np.inf)
    np.minimum.at(least, places, of_objects(values, lambda i: ends_of(csr, places[i]), labels))
    return least


def of_matrix(matrix: Any, threads: int | None = None, copy: bool = False) -> Adjacency:
    """Unchecked: the edges that `pattern_of` finds, with the matrix's values."""
    if matrices.on_device(matrix):
        matrix = matrix.get()
    if hasattr(matrix, "to_scipy_sparse"):
        matrix = matrices.from_pydata(matrix)
    if not sparse.issparse(matrix):
        csr = matrices.pattern_of(matrix, threads)
        values = np.asarray(patterns.on_host(matrix))[patterns.tails_of(csr), csr.indices]
        return with_lengths(Adjacency(csr), _real(values))
    if matrix.format == "csc":
        return _of_columns(matrix, threads)
    if matrix.format != "csr":
        matrices.check_sparse(matrix, threads)
        is_summed = matrix.format == "coo" and not matrix.has_canonical_format
        matrix = matrices.as_csr(matrix.astype(_summing(matrix.dtype)) if is_summed else matrix)
        copy = False
    csr = matrices.pattern_of(matrix, threads)
    graph = with_lengths(Adjacency(csr), _real(matrix.data[: len(csr.indices)]))
    return narrow_copy(graph, threads) if copy else graph


def _of_columns(matrix: Any, threads: int | None) -> Adjacency:
    """Of a CSC matrix, whose arrays are those of its transpose."""
    matrices.check_sparse(matrix, threads)
    turned = of_matrix(matrix.T, threads)
    team = passes(turned.n_edges)
    return team.transposed(team.narrowed(turned, False, threads), threads)


def _summing(dtype: Any) -> Any:
    """Repeats in small integers would wrap round."""
    return np.float64 if dtype.kind in "iu" else dtype


def _real(values: Array) -> Array:
    if values.dtype.kind == "c":
        raise ValueError("the matrix holds complex numbers, which are no lengths")
    return np.require(values, np.float64, ["C", "A"])
