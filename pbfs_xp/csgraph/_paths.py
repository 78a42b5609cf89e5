"""SciPy's shortest paths: which calls are ours, and their questions for the planner."""

import math
import operator
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .. import _tuning
from .._backends import auto
from .._backends.offers import BareQuestion
from .._base.devices import fetched
from .._base.originals import scipys
from .._base.patterns import Array
from .._graph.building import passes
from .._graph.weighing import are_lengths, summary_of
from .._tuning import TINY
from ..frontier import Adjacency
from ._input import Input, is_tiny_and_sound


def shortest_path(
    csgraph: Any,
    method: str = "auto",
    directed: bool = True,
    return_predecessors: bool = False,
    unweighted: bool = False,
    overwrite: bool = False,
    indices: Any = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> Any:
    """As `scipy.sparse.csgraph.shortest_path`.

    Methods "auto" and "D" are ours, as `dijkstra` is. Where SciPy would use Floyd-Warshall, they
    are ours only if every edge counts 1: the distances are then equal, and the predecessors valid.

    >>> matrix = Graph.from_edges([0, 1], [1, 2], weights=[1.5, 2]).to_scipy()
    >>> csgraph.shortest_path(matrix, unweighted=True, indices=0).tolist()
    [0.0, 1.0, 2.0]
    """
    indices = indices if type(indices) is int else fetched(indices)
    rest = method, directed, return_predecessors, unweighted, overwrite, indices
    if is_tiny_and_sound(csgraph, backend, threads, TINY if indices is not None else TINY // 16):
        return scipys("shortest_path")(csgraph, *rest)
    given = Input(csgraph, directed, backend, threads)
    is_dense = _prefers_floyd_warshall(given, method, indices)
    found = None
    if method in ("auto", "D"):
        options = _Options(indices, bool(return_predecessors), bool(unweighted), progress=progress)
        found = _all_pairs(given, options) if is_dense else _dijkstra(given, options)
    if found is None:
        return scipys("shortest_path")(_for_any_method(given, method, indices), *rest)
    return found


def dijkstra(
    csgraph: Any,
    directed: bool = True,
    indices: Any = None,
    return_predecessors: bool = False,
    unweighted: bool = False,
    limit: float = np.inf,
    min_only: bool = False,
    *,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> Any:
    """As `scipy.sparse.csgraph.dijkstra`. Its results are SciPy's, bit for bit.

    SciPy answers for weights that are negative or not finite, and for predecessors over a length 0.

    >>> matrix = Graph.from_edges([0, 1], [1, 2], weights=[1.5, 2]).to_scipy()
    >>> csgraph.dijkstra(matrix, indices=0).tolist()
    [0.0, 1.5, 3.5]
    """
    indices = indices if type(indices) is int else fetched(indices)
    limit = limit if type(limit) is float else fetched(limit)
    rest = directed, indices, return_predecessors, unweighted, limit, min_only
    if is_tiny_and_sound(csgraph, backend, threads, TINY if indices is not None else TINY // 16):
        return scipys("dijkstra")(csgraph, *rest)
    given = Input(csgraph, directed, backend, threads)
    flags = bool(return_predecessors), bool(unweighted), bool(min_only)
    found = _dijkstra(given, _Options(indices, *flags, limit, progress))
    return scipys("dijkstra")(given.matrix, *rest) if found is None else found


class _Options(NamedTuple):
    indices: Any
    with_predecessors: bool
    unweighted: bool
    min_only: bool = False
    limit: Any = math.inf
    progress: bool = False


def _dijkstra(given: Input, options: _Options) -> Any:
    """What SciPy would return; or None, if SciPy is quicker, or only it can tell."""
    sources, shape = _sources(options.indices, given.n)
    if not hasattr(options.limit, "__float__"):
        raise TypeError(f"limit must be a number, not {options.limit!r}")
    if (limit := float(options.limit)) < 0:
        raise ValueError(f"limit must be at least 0, not {limit}")
    if options.min_only:
        sources, shape = np.unique(sources), ()
    searches = 1 if options.min_only else len(sources)
    if math.isnan(limit) or (options.min_only and not len(sources)) or given.suits_scipy(searches):
        return None
    options = options._replace(indices=sources, limit=limit)
    found = _unplanned(given, options)
    if found is None:
        edges = _edges(given, options, searches)
        found = None if edges is None else _planned(given, edges, options)
    if found is not None and options.unweighted:
        _warn_of_negative_weights(given)
    return found and _shaped(found, (*shape, given.n), options)


def _all_pairs(given: Input, options: _Options) -> Any:
    """The same, where SciPy would use Floyd-Warshall."""
    n = given.n
    edges = _edges(given, options, n)
    edges = edges and _as_floyd_warshall_sees(given, edges, options.unweighted)
    found = edges and _planned(given, edges, options._replace(indices=np.arange(n, dtype=np.int32)))
    return found and _shaped(found, (n, n), options)


def _shaped(found: tuple[Array, ...], shape: tuple[int, ...], options: _Options) -> Any:
    distances = found[0].reshape(shape)
    if not options.with_predecessors:
        return distances
    return found if options.min_only else (distances, found[1].reshape(shape))


def _unplanned(given: Input, options: _Options) -> tuple[Array, ...] | None:
    """A short search of a matrix takes less time than a plan would."""
    is_usual = (
        given.is_matrix and not given.named and given.threads is None and not options.progress
    )
    if not is_usual or not len(options.indices) or (matrix := given.unchecked_rows()) is None:
        return None
    if matrix.dtype.kind not in "biuf":
        return None
    question = BareQuestion(
        matrix.indptr,
        matrix.indices,
        None if options.unweighted else matrix.data[: len(matrix.indices)],
        options.indices,
        options.limit,
        not given.directed,
        options.min_only,
        options.with_predecessors,
    )
    return auto.if_compiled("bare_paths", operator.call, question)


def _planned(given: Input, edges: Adjacency, options: _Options) -> tuple[Array, ...] | None:
    from .._planner import Question, answer, sinks  # a traversal does not wait for this import

    direction: Any = "outward" if given.directed else "both"
    sources = options.indices
    question = Question(
        edges, sources, options.limit, direction, exact=True, together=options.min_only
    )
    rows = sinks.Rows(np.float64, options.with_predecessors)
    answer(question, rows, given.backend, given.threads, options.progress)
    if rows.has_ties:
        return None
    found = rows.distances.reshape(-1), rows.predecessors.reshape(-1)
    if options.min_only and options.with_predecessors:
        return *found, passes(given.n).roots(found[1], sources, given.threads)
    return found


def _edges(given: Input, options: _Options, searches: int) -> Adjacency | None:
    """What to search; or None, if SciPy is quicker, or must answer for the weights."""
    if given.suits_scipy(searches, TINY if options.unweighted else _tuning.SMALL_BY_LENGTH):
        return None
    if options.unweighted:
        return given.graph
    if (edges := given.with_lengths()) is None:
        return None
    summary = summary_of(edges, given.threads)
    may_tie = options.with_predecessors and summary.least == 0 and not given.named
    return edges if are_lengths(summary) and not (may_tie and _joins_by_zero(edges)) else None


def _joins_by_zero(edges: Adjacency) -> bool:
    """Whether an edge between two vertices has the length 0, so that only SciPy knows its tree."""
    zeros = np.flatnonzero(edges.lengths == 0)
    indptr, indices = edges.csr
    heads = indices[zeros]
    return not ((indptr[heads] <= zeros) & (zeros < indptr[heads + 1])).all()


def _prefers_floyd_warshall(given: Input, method: str, indices: Any) -> bool:
    return method == "auto" and indices is None and _stored(given) >= given.n**2 / 4


def _for_any_method(given: Input, method: str, indices: Any) -> Any:
    """SciPy's Floyd-Warshall takes only some sparse formats, where its other methods take all."""
    matrix = given.on_host()
    is_dense = method == "FW" or _prefers_floyd_warshall(given, method, indices)
    trips = sparse.issparse(matrix) and matrix.format not in ("csr", "csc", "lil")
    return matrix.tocsr() if is_dense and trips else matrix


def _stored(given: Input) -> int:
    """The count by which SciPy picks its method. It takes in entries too small to be edges."""
    if sparse.issparse(given.given):
        return int(given.given.nnz)
    if isinstance(given.given, np.ndarray) and not np.ma.isMaskedArray(given.given):
        return int(np.count_nonzero(given.given[np.isfinite(given.given)]))
    return given.entries


def _warn_of_negative_weights(given: Input) -> None:
    data = given.values().real
    if (
        data.size
        and np.fmin.reduce(data) < 0
        and (np.asarray(given.with_values().lengths) < 0).any()
    ):
        warnings.warn("Graph has negative weights; they count as 1 here.", stacklevel=4)


def _as_floyd_warshall_sees(given: Input, edges: Adjacency, unweighted: bool) -> Adjacency | None:
    """None unless every edge counts 1: it adds other lengths in an order of its own."""
    if summary_of(edges, given.threads)[:2] != (1, 1):
        return None
    if not (given.is_matrix and unweighted):
        return edges
    if (given.matrix.data == -np.inf).any():  # a negative cycle, even if unweighted
        return None
    # It works on a dense matrix, in which a stored infinity or NaN is no edge.
    entries = given.matrix.tocoo()
    kept = np.isfinite(entries.data)
    if np.ma.isMaskedArray(given.given):
        kept &= entries.data != 0
    matrix = sparse.coo_array((kept[kept], (entries.row[kept], entries.col[kept])), entries.shape)
    return Input(matrix, given.directed, given.backend, given.threads).graph


def _sources(indices: Any, n: int) -> tuple[Array, tuple[int, ...]]:
    """And the shape that they came in."""
    if type(indices) is int and 0 <= indices < n:
        return np.array([indices], np.int32), ()
    sources = np.arange(n, dtype=np.int64) if indices is None else np.array(indices, np.int64)
    if sources.size and not -n <= sources.min() <= sources.max() < n:
        raise ValueError(f"indices out of range for a graph of {n} vertices")
    return (sources.ravel() % max(n, 1)).astype(np.int32), sources.shape
